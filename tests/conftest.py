import gc
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

from ppa.report.pages import Picture, embedded
from ppa.shape import NO_SHAPE
from ppa_cli.app import main
from ppa_core.io.output.progress import _say_why_it_waits

gc.set_threshold(50_000)  # as the command does
matplotlib.use("agg")
_say_why_it_waits()  # now, and not in whichever test is the first to compile
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def shared():
    """The folder of public data and reference values, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the public data in ../shared are absent")
    return folder


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(autouse=True)
def forget_scripts(tmp_path_factory):
    """Many tests write a module of the same name, as a user would."""
    known = set(sys.modules)
    yield
    for name in set(sys.modules) - known:
        if str(tmp_path_factory.getbasetemp()) in (vars(sys.modules[name]).get("__file__") or ""):
            del sys.modules[name]


@dataclass
class Run:
    status: int
    out: str
    err: str

    def result(self, folder):
        assert self.status == 0, self.err
        return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))

    def assert_refused(self, message):
        *progress, error = self.err.splitlines()
        assert (self.status, error[:7]) == (2, "Error: ")
        assert message in error
        assert all("saved" in line for line in progress)  # what a study reuses or replaces


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["ppa", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Reports without their pictures, which take longer to draw than small data to analyse."""
    monkeypatch.setattr(Picture, "of", lambda figure: Picture(embedded(b""), 0))


@pytest.fixture
def unshaped(monkeypatch):
    """Analyses without the chains that fit shapes, which take longer than all the rest."""
    monkeypatch.setattr("ppa.examine.shape_section", lambda *_: NO_SHAPE)


@pytest.fixture(name="ppa")
def command_by_its_name(command):
    return command
