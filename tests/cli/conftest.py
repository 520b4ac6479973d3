import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from ppa_cli.app import main


@dataclass
class Run:
    status: int
    out: str
    err: str

    def result(self, folder):
        assert self.status == 0, self.err
        return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))

    def assert_refused(self, message):
        assert (self.status, self.err.count("\n")) == (2, 1)
        assert message in self.err


@pytest.fixture
def ppa(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["ppa", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run
