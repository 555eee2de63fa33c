"""Fixtures that several topics share."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest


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
