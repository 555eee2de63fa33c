"""Reads and writes version 2 of the model file by docs/format.md alone."""

import io
import zlib

import numpy as np
from scipy.optimize import brentq

from bases import Axis, embedding
from format_reader import FIELDS, MAGIC, _put, _take, framed

KINDS = ["haar", "linear", "legendre", "fourier", "periodic_linear", "category"]
ORIGIN = ["inputs", "outputs", "rms_error", "deviation", "samples", "dependence", "flags"]
# As in format_reader, and a tuple is its fields in turn.
SECTIONS = {
    b"AXES": [("IIII", ["d"])],
    b"MARG": [["d"]],
    b"BLKS": FIELDS["blocks"],
    b"ORIG": tuple(FIELDS[name] for name in ORIGIN),
    b"EDGE": "IdI",
    b"COLS": [("I", [bytes], bytes)],
    b"dsgn": (["d"], [bytes]),
    b"rltn": [(["Id"], "d", "d")],
    b"diag": [("I", ["Q"], ["Q"], "d")],
    b"attr": [(bytes, bytes)],
    b"WGHT": (["d"], ["d"]),
}


def take(stream, kind):
    if isinstance(kind, tuple):
        return [take(stream, each) for each in kind]
    if isinstance(kind, list):
        return [take(stream, kind[0]) for _ in range(_take(stream, "Q"))]
    return _take(stream, kind)


def split(body):
    stream = io.BytesIO(body)
    return {tag: _take(stream, bytes) for tag in iter(lambda: stream.read(4), b"")}


def sections(data):
    assert _take(io.BytesIO(data), "8sIIQ") == (MAGIC, 2, 1, len(data))
    assert data[-4:] == _put(zlib.crc32(data[:-4]), "I")
    return split(data[24:-4])


def write(pairs):
    return framed(b"".join(tag + _put(contents, bytes) for tag, contents in pairs), version=2)


def parsed(sections):
    fields = {}
    for tag in sections.keys() & SECTIONS.keys():
        stream = io.BytesIO(sections[tag])
        fields[tag] = take(stream, SECTIONS[tag])
        assert not stream.read()
    return fields


def values(fields, X):
    """At points inside a box with straight scales."""
    axes = [Axis(KINDS[k], labels, gap, *knots) for (k, labels, gap, _), knots in fields[b"AXES"]]
    blocks = [[dict(block).get(axis, 0) for axis in range(len(axes))] for block in fields[b"BLKS"]]
    A = embedding(axes, blocks, np.array(X))
    return A @ np.reshape(fields[b"WGHT"][1], (A.shape[1], -1))


WARP = ("I", ["d"], ["d"], ["d"])


def outer(warp, t):
    sign, knots, levels, bends = warp
    if knots:
        i = np.clip(np.searchsorted(knots, t) - 1, 0, len(bends) - 1)
        place, b = (t - knots[i]) / (knots[i + 1] - knots[i]), bends[i] or 1e-100
        s = np.clip(place, 0, 1)
        rise = (np.expm1(b * s) + (place - s) * b * np.exp(b * s)) / np.expm1(b)
        t = levels[i] + rise * (levels[i + 1] - levels[i])
    return t if sign == 0 else np.exp(t) if sign == 1 else -np.exp(-t)


def warped_values(sections, X):
    """Of a model with one output, which has a transform."""
    fields, inner = parsed(sections), np.array(X)
    stream = io.BytesIO(sections.get(b"WARP", b""))
    for axis, (_, knots) in enumerate(fields[b"AXES"] if b"WARP" in sections else ()):
        warp, _ = take(stream, (WARP, "dd"))
        for row in inner:
            found = brentq(lambda t: outer(warp, t) - row[axis], -50, 50, xtol=1e-14)  # noqa: B023
            row[axis] = np.clip(found, knots[0], knots[-1])
    warp, _ = take(io.BytesIO(sections[b"TRAN"]), (WARP, "d"))
    return [outer(warp, t) for t in values(fields, inner)[:, 0]]


def uncertainty(contents, dim, outputs):
    stream = io.BytesIO(contents)

    def nested(tag):
        assert stream.read(4) == tag
        return parsed(split(_take(stream, bytes)))

    def optional(*kinds):
        return [nested(b"SPCE"), *take(stream, kinds)] if _take(stream, "I") else None

    def posterior():
        return {
            "unit": _take(stream, "d"),
            "prior": optional(["d"], ["d"], ["d"], "d"),
            "draws": nested(b"MODL"),
            "rest": optional(["d"]),
            "floor": _take(stream, "d"),
            "calibration": nested(b"MODL"),
        } | {name: take(stream, ["d"]) for name in ("drift", "between", "quantiles", "pairs")}

    design = take(stream, (["d"],) * (3 + dim))
    posteriors = [posterior() for _ in range(outputs)]
    assert not stream.read()
    return design, posteriors
