"""Fixtures that several topics share."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

# The tests run side by side, so threads that wait must leave their cores to the others.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")

# These measure errors at new points, of which many may pass the range of the training rows.
MAY_CLAMP = ("tests/fit/", "tests/test_uncertainty.py", "tests/test_bench.py")


def pytest_collection_modifyitems(items):
    for item in items:
        if any(name in item.path.as_posix() for name in MAY_CLAMP):
            item.add_marker(pytest.mark.filterwarnings("ignore:.* of the points lie outside the"))
    # The builds of C++ take longest, so they start first.
    items.sort(key=lambda item: item.path.name != "test_cpp.py")


@pytest.fixture
def rng():
    return np.random.default_rng(2019)


@pytest.fixture
def run_python(tmp_path):
    """Run a script in a new interpreter, with extra environment variables, and give its output."""

    def run(script, **variables):
        path = tmp_path / "script.py"
        path.write_text(textwrap.dedent(script), encoding="utf-8")
        environment = {k: v for k, v in (os.environ | variables).items() if v is not None}
        done = subprocess.run(
            [sys.executable, str(path)],
            env=environment,
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=240,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run
