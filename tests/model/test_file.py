"""The model file: its documented format, the promise on stored files, refusals and atomic saves."""

import errno
import json
import os
import pickle
import signal
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import format_reader
import hypercross as hc

FIXTURES = Path(__file__).parents[1] / "fixtures"
KINDS = ["degree0", "degree1", "named_outputs", "spin_cycled", "learned_scales"]

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and limits")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on memory")


def stored(kind):
    return (FIXTURES / f"{kind}.hcx").read_bytes()


def run_python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.hcx"


@pytest.fixture
def load(path):
    def load_bytes(data):
        path.write_bytes(data)
        return hc.load(path)

    return load_bytes


@pytest.fixture
def model():
    return hc.load(FIXTURES / "degree0.hcx")


@pytest.mark.parametrize("kind", KINDS)
def test_stored_files_give_their_answers(kind, path):
    model = hc.load(FIXTURES / f"{kind}.hcx")
    expected = json.loads((FIXTURES / f"{kind}.json").read_text())
    assert model(expected["X"]).shape == np.shape(expected["y"])
    assert_allclose(model(expected["X"]), expected["y"], rtol=1e-11, atol=1e-13)
    assert_allclose(model.integral(), expected["integral"], rtol=1e-11)
    assert_allclose(model.mean(), expected["mean"], rtol=1e-11)
    assert np.asarray(model.rms_error).tolist() == expected["rms_error"]
    model.save(path)
    assert path.read_bytes() == stored(kind)


@pytest.mark.parametrize("kind", KINDS)
def test_the_documented_format_gives_the_same_answers(kind):
    fields = format_reader.read(stored(kind))
    expected = json.loads((FIXTURES / f"{kind}.json").read_text())
    values = [format_reader.value(fields, x) for x in expected["X"]]
    assert_allclose(np.squeeze(values), expected["y"], rtol=1e-11, atol=1e-13)
    assert format_reader.write(fields) == stored(kind)


@pytest.mark.parametrize("seed", range(16))
def test_random_models_follow_the_documented_format(seed, path):
    rng = np.random.default_rng(seed)
    dim, level, order, outputs = rng.integers(1, [6, 5, 5, 4])
    bounds = np.sort(rng.normal(size=(dim, 2)))
    space = hc.Space(dim, level, degree=seed % 2, max_order=order, bounds=bounds)
    model = hc.Model(space, rng.normal(size=(space.size, outputs)))
    model.save(path)
    fields, X = format_reader.read(path.read_bytes()), rng.uniform(*bounds.T, (3, dim))
    assert_allclose([format_reader.value(fields, x) for x in X], model(X), atol=1e-11)
    assert np.array_equal(hc.load(path)(X), model(X))

    def key(block):
        others = [pair for pair in block if pair[0]]
        return len(others), *zip(*others, strict=True), dict(block).get(0, 0)

    assert fields["blocks"] == sorted(fields["blocks"], key=key)


def test_names_are_stored_and_matched():
    import pandas as pd

    fields = format_reader.read(stored("named_outputs"))
    assert [name.decode() for name in fields["inputs"]] == ["größe", "温度"]
    assert fields["outputs"] == [b"sum", b"product"]
    model = hc.load(FIXTURES / "named_outputs.hcx")
    assert_allclose(model(pd.DataFrame({"温度": [0.25], "größe": [0.75]})), model([[0.75, 0.25]]))


def test_a_learned_box_is_stored_with_its_marginals():
    fields = format_reader.read(stored("learned_scales"))
    assert [len(knots) for knots in fields["scales"]] == [33, 2]
    assert_allclose([np.sum(np.dot(cells, [1, 2, 1])) for cells in fields["marginals"]], [1, 1])
    model = hc.load(FIXTURES / "learned_scales.hcx")
    assert model([1e9, 1e9]) == model(model.space.bounds[:, 1])


def test_every_truncation_is_refused(load):
    data = stored("named_outputs")
    for size in range(len(data)):
        with pytest.raises(ValueError, match="is truncated" if size else "is empty"):
            load(data[:size])


def test_every_altered_byte_is_refused(load):
    data = stored("named_outputs")
    for at in range(len(data)):
        altered = bytearray(data)
        altered[at] ^= 1 << at % 8
        with pytest.raises(ValueError, match="checksum" if at >= 24 else "cannot load"):
            load(altered)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: b"x,y\n1,2\n", "not a hypercross model"),
        (lambda data: pickle.dumps(data), "not a hypercross model"),
        (lambda data: b"\x89PNG" + data[4:], "not a hypercross model"),
        (lambda data: data.replace(b"\r\n", b"\n"), "not a hypercross model"),
        (lambda data: format_reader.framed(b"anything", version=3), "version 3.*upgrade"),
        (lambda data: format_reader.framed(data[24:-4], version=0), "damaged"),
        (lambda data: format_reader.framed(data[24:-4], kind=2), "another kind"),
        (lambda data: format_reader.framed(data[24:-4] + b"\0"), "left over"),
        (lambda data: format_reader.framed(data[24:-5]), "runs past"),
        (lambda data: data + b"\n", "damaged: it has"),
    ],
)
def test_foreign_and_newer_files_are_refused(change, words, load):
    with pytest.raises(ValueError, match=rf"model\.hcx: .*{words}"):
        load(change(stored("degree0")))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"degree": 2}, "degree"),
        ({"scales": []}, "dimension"),
        ({"scales": [[0, 1], [1, 0]]}, "increase"),
        ({"scales": [[0, 1], [0, np.inf]]}, "finite"),
        ({"scales": [[0, 1], [0, 1, 2, 3]]}, "knots"),
        ({"marginals": [[(0.5, 0, 0.5)]]}, "each axis needs a marginal"),
        ({"marginals": [[(0.5, 0, 0.5)]] * 2}, "finer"),
        ({"marginals": [[(1, 1, 1)]] * 2}, "mass"),
        ({"blocks": []}, "at least one block"),
        ({"blocks": [[], []]}, "twice"),
        ({"blocks": [[(0, 1)], []]}, "out of order"),
        ({"blocks": [[], [(0, 2)]]}, "downward closed"),
        ({"blocks": [[], [(2, 1)]]}, "wrong axis"),
        ({"blocks": [[], [(0, 2**32 - 1)]]}, "wrong level"),
        ({"inputs": [b"one"]}, "one name"),
        ({"rms_error": [-1, 1]}, "negative"),
        ({"dependence": np.nan}, "dependence"),
        ({"flags": 2}, "flag"),
        ({"shifts": [0.5, 1]}, "shifts"),
        ({"weights": []}, "weights"),
        ({"blocks": [[]], "weights": [1, np.nan]}, "not finite"),
    ],
)
def test_broken_rules_are_refused_despite_a_sound_checksum(changes, words, load):
    with pytest.raises(ValueError, match=f"damaged: .*{words}"):
        load(format_reader.write(format_reader.read(stored("named_outputs")) | changes))


def test_names_are_refused_just_where_python_could_not_decode_them(load):
    fields = format_reader.read(stored("spin_cycled"))
    leads = b"\x7f\x80\xc1\xc2\xdf\xe0\xed\xef\xf0\xf4\xf5\xf8"
    seconds = b"\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0"
    for name in {bytes([a, b, 128, 128])[:n] for a in leads for b in seconds for n in range(5)}:
        data = format_reader.write(fields | {"outputs": [name]})
        if name.decode(errors="ignore").encode() == name:
            assert load(data).outputs == (name.decode(),)
        else:
            with pytest.raises(ValueError, match=r"^the file is damaged: a name is not UTF-8"):
                hc._core.Model.from_bytes(data)


LOAD_IN_LITTLE_MEMORY = """
import pathlib, resource, sys
import hypercross as hc

used = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (32 << 20),) * 2)
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        hc.load(path)
    except ValueError:
        print(path.name)
"""


@linux
def test_a_refusal_allocates_little(tmp_path):
    data = stored("named_outputs")
    body, fields = data[24:-4], format_reader.read(data)
    for at in range(len(body) - 7):  # a huge count, in every place where one could be
        forged = body[:at] + struct.pack("<Q", 1 << 27) + body[at + 8 :]
        (tmp_path / f"count{at}").write_bytes(format_reader.framed(forged))
    deep = fields | {"blocks": [[]] + [[(0, j)] for j in range(1, 31)]}
    files = {
        "deep": format_reader.write(deep),
        "long": data[:16] + struct.pack("<Q", 1 << 40) + data[24:],
        "large-foreign": b"foreign",
        "large-padded": data,
    }
    for name, contents in files.items():
        (tmp_path / name).write_bytes(contents)
        if name.startswith("large"):
            os.truncate(tmp_path / name, 1 << 30)
    done = run_python(LOAD_IN_LITTLE_MEMORY, tmp_path)
    assert done.returncode == 0, done.stderr  # a MemoryError is not caught
    assert {*files, "count4"} <= set(done.stdout.split())


# Past the limit a write fails as on a full disk, or the signal ends the process with no clean-up.
SAVE_PAST_A_LIMIT = """
import resource, signal, sys
import numpy as np
import hypercross as hc

space = hc.Space(1, 20)
model = hc.Model(space, np.ones(space.size))
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[3]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
try:
    model.save(sys.argv[1])
except OSError as error:
    print(error.errno, error.filename)
"""


@posix
@pytest.mark.parametrize("room", [0, 5_000_000, 8 << 20])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(room, path):
    path.write_bytes(stored("degree0"))
    done = run_python(SAVE_PAST_A_LIMIT, path, room, "SIG_IGN")
    assert done.stdout == f"{errno.EFBIG} {path}\n", done.stderr
    assert path.read_bytes() == stored("degree0")
    assert list(path.parent.iterdir()) == [path]


@posix
def test_a_kill_in_mid_save_leaves_the_old_file(path):
    path.write_bytes(stored("degree0"))
    assert run_python(SAVE_PAST_A_LIMIT, path, 5_000_000, "SIG_DFL").returncode == -signal.SIGXFSZ
    assert path.read_bytes() == stored("degree0")
    assert [left.stat().st_size for left in path.parent.glob(".hypercross-*.tmp")] == [5_000_000]


@posix
def test_readers_see_whole_files_while_two_threads_save(path):
    models = [hc.Model(hc.Space(1, level), np.full(2**level, level)) for level in (10, 14)]
    models[0].save(path)
    with ThreadPoolExecutor(2) as pool:
        saves = [pool.submit(model.save, path) for model in models * 15]
        while True:
            model = hc.load(path)
            assert np.all(model.weights == model.space.level)
            if all(save.done() for save in saves):
                break
    assert not any(save.exception() for save in saves)
    assert list(path.parent.iterdir()) == [path]


@posix
def test_a_save_keeps_links_and_permissions(model, path):
    path.write_bytes(b"old")
    path.chmod(0o640)
    link = path.with_name("latest")
    link.symlink_to(path.name)
    model.save(link)
    assert link.is_symlink() and path.read_bytes() == stored("degree0")
    assert path.stat().st_mode & 0o777 == 0o640


@posix
def test_a_model_passes_through_a_pipe(model, path):
    os.mkfifo(path)
    with ThreadPoolExecutor(1) as pool:
        loaded = pool.submit(hc.load, path)
        model.save(path)
    assert np.array_equal(loaded.result().weights, model.weights)
    assert path.is_fifo()


def test_any_name_will_do(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("plain", "größe 温度.bin", "n" * 250):
        model.save(name)
        assert np.array_equal(hc.load(name).weights, model.weights)


@posix
def test_faults_of_the_file_system_name_the_path(model, tmp_path):
    absent = tmp_path / "absent" / "model.hcx"
    for call in (hc.load, model.save):
        for place, error in ((absent, FileNotFoundError), (tmp_path, IsADirectoryError)):
            with pytest.raises(error) as caught:
                call(place)
            assert caught.value.filename == str(place)
    assert not list(tmp_path.iterdir())
