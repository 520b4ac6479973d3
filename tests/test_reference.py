"""What editors and the manual's reference show of the public names."""

import doctest
import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import ppa

DOCS = Path(__file__).parents[1] / "docs"
REFERENCE = runpy.run_path(DOCS / "reference.py")
PUBLIC = {name: getattr(ppa, name) for name in ppa.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isroutine(value)]


def test_the_stub_is_that_of_the_declared_options():
    """If not, run `python docs/signatures.py`."""
    script = runpy.run_path(DOCS / "signatures.py")
    assert script["STUB"].read_text(encoding="utf-8") == script["stub"]()


def test_the_reference_lists_every_public_name_once():
    listed = REFERENCE["LISTED"].findall((DOCS / "api.md").read_text(encoding="utf-8"))
    assert sorted(name for name, _ in listed) == ppa.__all__


def test_the_reference_has_the_summaries_of_the_docstrings():
    """If not, run `python docs/reference.py`."""
    assert (DOCS / "api.md").read_text(encoding="utf-8") == REFERENCE["index"]()


@pytest.mark.parametrize("package", ["core", "theory", "sim", "estimators", "validation"])
def test_ppa_has_every_public_name_of_the_other_packages(package):
    assert set(import_module(f"ppa_{package}").__all__) - set(ppa.__all__) == set()


def own_members(cls):
    """The public methods and properties that a class has from the toolkit's own classes."""
    return {
        name: getattr(cls, name)
        for base in cls.__mro__
        if base.__module__.startswith("ppa")
        for name, member in vars(base).items()
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property))
    }


def docstrings_with_examples():
    """Each docstring once, under the first public name that has it."""
    objects = dict(PUBLIC)
    for name, cls in PUBLIC.items():
        if inspect.isclass(cls):
            objects |= {f"{name}.{key}": member for key, member in own_members(cls).items()}
    names = {}
    for name, value in objects.items():
        if ">>>" in (docstring := inspect.getdoc(value) or ""):
            names.setdefault(docstring, name)
    return [pytest.param(name, docstring, id=name) for docstring, name in names.items()]


@pytest.mark.docs
@pytest.mark.parametrize(("name", "docstring"), docstrings_with_examples())
def test_the_example_prints_what_it_shows(name, docstring, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(docstring, {"ppa": ppa, "np": np}, name, None, 0)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
    assert runner.run(example, out=report.append).failed == 0, "".join(report)


def sections(docstring):
    """The text under each heading of a NumPy-style docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_the_parameters_the_result_and_an_example(name):
    signature, found = inspect.signature(PUBLIC[name]), sections(inspect.getdoc(PUBLIC[name]))
    # An entry is a line that is not indented, with one name or several.
    entries = re.findall(r"^\S[^:\n]*", found.get("Parameters", ""), re.MULTILINE)
    assert set(signature.parameters) - set(re.findall(r"\w+", " ".join(entries))) == set()
    assert signature.return_annotation in (None, "None") or found.keys() & {"Returns", "Yields"}
    assert ">>>" in found.get("Examples", "")
