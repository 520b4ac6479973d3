import io
import time
from functools import cache
from itertools import count
from types import SimpleNamespace

import numba
import pytest

from ppa_core import Note
from ppa_core.io.output import progress
from ppa_core.io.output.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, patience, steps):
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("ppa_core.io.output.progress._PATIENCE_SECONDS", patience)
    with progress_bar("Working", True) as advance:
        time.sleep(0.5)
        for step in steps:
            time.sleep(0.2)
            advance(step, 4)
    return stream.getvalue()


@pytest.mark.parametrize(("stream", "patience"), [(io.StringIO, 0.1), (Terminal, 1000)])
def test_a_pipe_and_short_work_show_nothing(monkeypatch, stream, patience):
    assert shown(monkeypatch, stream(), patience, [1]) == ""


@pytest.mark.parametrize(("steps", "share"), [([], " 0%"), ([1], "25%")])
def test_long_work_shows_its_share_even_before_it_reports_any(monkeypatch, steps, share):
    assert share in shown(monkeypatch, Terminal(), 0.2, steps)


@pytest.fixture
def told(monkeypatch):
    """The notes that long work prints."""
    notes = []
    monkeypatch.setattr(progress._Forecast, "_say", lambda _, note: notes.append(note))
    return notes


@pytest.mark.parametrize(
    ("total", "times"), [(20, []), (201, ["10 minutes"]), (12_001, ["10 hours"])]
)
def test_work_of_minutes_is_announced_once_from_its_pace(monkeypatch, told, total, times):
    clock = SimpleNamespace(monotonic=count(500, 3).__next__)  # each step takes 3 s
    monkeypatch.setattr(progress, "time", clock)
    with progress_bar("Working", True) as advance:
        for step in range(1, 6):
            advance(step, total)
    assert [note.values["time"] for note in told] == times


@pytest.mark.parametrize("watch", [progress_bar, progress.watched])
@pytest.mark.parametrize(("wanted", "expected"), [(True, ["still-working"]), (False, [])])
def test_work_that_shows_no_pace_says_so_unless_silenced(
    monkeypatch, told, watch, wanted, expected
):
    monkeypatch.setattr(progress, "_SILENT_SECONDS", 0)
    with watch("Working", wanted):
        time.sleep(0.2)
    assert [note.code for note in told] == expected


@pytest.mark.parametrize("wanted", [True, False])
def test_compiling_is_announced_once_if_progress_is_wanted(wanted, capsys, monkeypatch):
    monkeypatch.setattr(
        progress, "_say_why_it_waits", cache(progress._say_why_it_waits.__wrapped__)
    )
    known = numba.njit(lambda x: x)
    known(1)
    with progress.told_of_compiling(wanted):
        known(2)
        assert not capsys.readouterr().err
        for _ in range(2):
            numba.njit(lambda x: x)(1)
    assert capsys.readouterr().err.splitlines() == [Note("compiling")] * wanted
