"""Comparing results, notes and errors."""

from pathlib import Path

import pytest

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


def assert_holds(record, earlier, place="result"):
    """`record` has every key of `earlier`, with its value as far as two processors agree."""
    if isinstance(earlier, dict):
        for key in earlier.keys() - {"version", "sha256", "message"}:
            assert_holds(record[key], earlier[key], f"{place}.{key}")
    elif isinstance(earlier, list):
        assert len(record) == len(earlier), place
        for k, (new, old) in enumerate(zip(record, earlier, strict=True)):
            assert_holds(new, old, f"{place}[{k}]")
    elif isinstance(earlier, float):
        assert record == pytest.approx(earlier, rel=1e-4, abs=1e-12), place
    else:
        assert record == earlier, place


def numbers(result):
    """A record, less what says where the data came from."""
    record = result.to_dict()
    return {
        key: record[key] for key in record.keys() - {"parameters", "inputs", "notes", "sections"}
    }
