import sys
from dataclasses import dataclass

import pytest

from cdsim.cli.app import main
from tests.pipeline.test_runner import BOOK, PANEL, write_inputs


@dataclass
class Result:
    code: int
    out: str
    err: str


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The working directory, with `book.yaml`, `panel.yaml` and their files."""
    write_inputs(tmp_path)
    (tmp_path / "book.yaml").write_text(BOOK)
    (tmp_path / "panel.yaml").write_text(PANEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CDSIM_RUNS_DIR", raising=False)
    return tmp_path


@pytest.fixture
def cdsim(project, monkeypatch, capsys):
    """Run the command line in this process."""

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["cdsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_:
            main()
        return Result(exit_.value.code or 0, *capsys.readouterr())

    return invoke
