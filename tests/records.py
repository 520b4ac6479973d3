"""Comparing results, notes and errors."""

from pathlib import Path

import pytest

from ppa import load
from ppa.image import read_image
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.report import show
from ppa_core import Note, PpaError


def codes(*notes):
    """The codes of these notes, and of the notes among their values."""
    found = []
    for note in notes:
        values = [
            v for each in note.values.values() for v in (each if type(each) is list else [each])
        ]
        found += [note.code, *codes(*(value for value in values if isinstance(value, Note)))]
    return found


def refused(code):
    """A block that raises an error with this code, be it as the cause within another."""
    return pytest.raises(PpaError, check=lambda error: code in codes(error.note))


def contents(folder):
    """The bytes of every file below `folder`, by its path from there."""
    files = (path for path in sorted(Path(folder).rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def assert_holds(record, other, place="result"):
    """`record` has every key of `other`, with its value but for rounding."""
    if isinstance(other, dict):
        for key in other:
            assert_holds(record[key], other[key], f"{place}.{key}")
    elif isinstance(other, list):
        for k, pair in enumerate(zip(record, other, strict=True)):
            assert_holds(*pair, f"{place}[{k}]")
    elif isinstance(other, float):
        assert record == pytest.approx(other, rel=1e-4, abs=1e-12), place
    else:
        assert record == other, place


def numbers(result):
    """A record, less what says where the data came from."""
    record, origin = result.to_dict(), {"parameters", "inputs", "notes", "sections"}
    return {key: record[key] for key in record.keys() - origin}


def answer_of(result):
    """The `Answer` of a result, or of the one that is saved in this folder."""
    return show.answer((load(result) if isinstance(result, str | Path) else result)._findings)


def figures_of(result):
    """The rows of that answer's figures, by their names."""
    return {row.name: row for row in answer_of(result).figures}


def observed(points, **options):
    """The image that an analysis would read."""
    given = AnalyzeOptions(points, **options)
    return read_image(given.points, given)
