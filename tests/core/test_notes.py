"""Notes and errors are codes with values, and are worded for whoever reads them."""

import ast
import pickle
import re
import string
import threading
import tomllib
from pathlib import Path

import pytest

from ppa.options.fields import as_flag
from ppa_core import Note, PpaError, PpaWarning
from ppa_core.errors import collected_warnings, warn
from ppa_core.notes import templates

ROOT = Path(__file__).parents[2]
SOURCES = [*ROOT.glob("ppa*/**/*.py"), *ROOT.glob("validation/ppa_validation/**/*.py")]
TREES = {path: ast.parse(path.read_bytes()) for path in SOURCES}


@pytest.fixture
def outer(monkeypatch):
    monkeypatch.setitem(templates(), "inner", 'Give `unit="px"`, `skip_nan=True` or `pixel_size`.')
    monkeypatch.setitem(templates(), "outer", "{name}: {cause} {more} End.")
    return Note("outer", name="`label` {0}\n.csv", cause=Note("inner"), more=[])


def test_options_are_worded_for_python_or_the_command_and_values_stay_text(outer):
    assert outer == '`label` {0}\\n.csv: Give unit="px", skip_nan=True or pixel_size=. End.'
    assert outer.worded(as_flag).endswith(": Give --unit px, --skip-nan or --pixel-size. End.")
    assert outer.options == ["unit", "skip_nan", "pixel_size"]
    assert outer.renamed(pixel_size="voxel_size").options[-1] == "voxel_size"


def test_an_error_keeps_its_code_and_values_in_another_process(outer):
    error = pickle.loads(pickle.dumps(PpaError(outer)))
    assert (error.code, str(error), error.note.values["cause"].code) == ("outer", outer, "inner")
    assert str(PpaError("A {plain} `text`.")) == "A {plain} `text`."


def test_a_warning_is_collected_once_by_its_own_thread_or_else_raised(outer):
    other = threading.Thread(target=warn, args=[outer])
    with pytest.warns(PpaWarning) as raised, collected_warnings() as heard:  # noqa: PT031
        warn("inner")
        warn("inner")
        other.start()
        other.join()
    assert [note.code for note in heard] == ["inner"]
    assert [each.message.code for each in raised] == ["outer"]


def makers():
    """The names of all that takes a code and its values."""
    names = {"Note", "warn", "PpaError"}
    classes = [n for tree in TREES.values() for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    for _ in range(3):
        names |= {each.name for each in classes if names & set(map(ast.unparse, each.bases))}
    return names


def calls():
    """Each place that makes a note of a literal, with that literal and the names of its values."""
    names = makers()
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in names and node.args:
                first, given = node.args[0], {each.arg for each in node.keywords}
                for each in (first.body, first.orelse) if isinstance(first, ast.IfExp) else [first]:
                    if isinstance(each, ast.Constant | ast.JoinedStr | ast.BinOp):
                        place = f"{path.relative_to(ROOT)}:{node.lineno}"
                        yield place, getattr(each, "value", None), given


def test_every_note_and_error_is_a_code_with_the_values_that_its_words_need():
    found, faulty = list(calls()), []
    for place, code, given in found:
        parts = string.Formatter().parse(templates().get(code, "{no such code}"))
        needed = {re.split(r"[.[]", name)[0] for _, name, *_ in parts if name}
        if not needed <= given and None not in given:
            faulty.append(place)
    assert len(found) > 100
    assert faulty == []


def test_every_code_has_one_wording_and_a_use():
    files = ROOT.glob("ppa_core/wording/*.toml")
    codes = [code for file in files for code in tomllib.loads(file.read_text("utf-8"))]
    assert sorted(codes) == sorted(set(codes))
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    assert set(codes) - {node.value for node in nodes if isinstance(node, ast.Constant)} == set()


def test_the_lower_packages_name_no_flag():
    lower = [p for p in SOURCES if p.relative_to(ROOT).parts[0] not in ("ppa", "ppa_cli")]
    flag = re.compile(r"(?<![\w-])--(?!quiet)[a-z]{2,}")  # the code generator runs ruff --quiet
    files = [*lower, *ROOT.glob("ppa_core/wording/*.toml")]
    assert [path for path in files if flag.search(path.read_text("utf-8"))] == []
