import logging
import signal
import sys
from types import SimpleNamespace

import pytest
from hypothesis import settings
from support import SHAFT

from drawbar import problems
from drawbar.cli.app import main

settings.register_profile("drawbar", derandomize=True, deadline=None, max_examples=40, database=None)
settings.register_profile("thorough", deadline=None, max_examples=1000, database=None)
settings.load_profile("drawbar")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / "state"))
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture
def shaft():
    return problems.get(SHAFT)


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def drawbar(monkeypatch, capsys):
    """Run the command in this process, and check its exit status."""

    def run(*arguments, status=0):
        logger = logging.getLogger("drawbar")
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", ["drawbar", *map(str, arguments)])
            patch.setattr(signal, "signal", lambda *_: None)
            patch.setattr(logger, "handlers", [])
            patch.setattr(logger, "propagate", True)
            main()
        out, err = capsys.readouterr()
        assert (stop.value.code or 0) == status, out + err
        return SimpleNamespace(out=out, err=err)

    return run
