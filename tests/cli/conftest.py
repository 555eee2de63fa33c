"""What the tests of the command share."""

import pytest

from hypercross._cli import main


@pytest.fixture
def run(folder, capsys, monkeypatch):
    """Runs a command line in the module's `folder`, and gives its output and its errors."""
    monkeypatch.chdir(folder)

    def run(line, status=0):
        returned, (out, err) = main(line.split()), capsys.readouterr()
        assert returned == status, err
        return out, err

    return run
