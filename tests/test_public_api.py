"""Programs written against a release keep working, so public_api.txt only ever grows.

After adding a name, an argument or a flag, run this file to add its line.
"""

import inspect
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.main import get_command

from ppa_cli.app import app

PINNED = Path(__file__).with_name("public_api.txt")
reference = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "docs/reference.py"))


def public_api():
    for package in reference.PACKAGES:
        names = reference.public_names(package)
        for name, value in names.items():
            heading = f"{package}.{reference.heading(name, value)}"
            if package == "ppa" and inspect.isfunction(value):  # too many options for one line
                first, *options = inspect.signature(value).parameters.values()
                yield f"ppa.{name}({first.name})"
                yield from (f"ppa.{name} {each.name} = {each.default!r}" for each in options)
            else:
                yield heading
            if inspect.isclass(value):
                members = dict(reference.members(value, list(names.values())))
                yield from (f"{package}.{name}.{m}" for m in [*reference.fields(value), *members])
    for name, command in get_command(app).commands.items():
        for option in command.params:
            default = "" if option.default is None else f" = {option.default}"
            yield f"ppa {name} {option.opts[0]}{default}"


def parts(line):
    """The name in a line, its positional parameters and its keywords, each with its default."""
    name, _, inner = line.removesuffix(")").partition("(")
    words = re.split(r", (?![^()]*\))", inner) if inner else []
    keywords = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
    return name, words[:keywords], set(words[keywords:]) - {"*"}


def serves(line, pinned):
    """Whether every call that was right for the `pinned` line is right for `line`."""
    (name, positional, keywords), (old, before, named) = parts(line), parts(pinned)
    added = {*positional[len(before) :], *(keywords - named)}
    kept = name == old and positional[: len(before)] == before and keywords >= named
    return kept and all("=" in word or word.startswith("*") for word in added)


def pinned_lines():
    return PINNED.read_text(encoding="utf-8").splitlines()


def test_every_pinned_name_signature_and_flag_still_serves():
    lines = set(public_api())
    changed = [pinned for pinned in pinned_lines() if pinned not in lines]
    assert [pinned for pinned in changed if not any(serves(line, pinned) for line in lines)] == []


def test_everything_public_is_pinned():
    assert set(public_api()) - set(pinned_lines()) == set()


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("f(a, b=(1, 2), *, c=3, d=4)", True),
        ("f(a, b=(1, 2), d=4, *, c=3)", True),
        ("f(a, d=4, b=(1, 2), *, c=3)", False),
        ("f(a, b=(1, 2), *, c=4)", False),
        ("f(a, b=(1, 2), *, c=3, d)", False),
        ("f(a, b=(1, 2))", False),
        ("g(a, b=(1, 2), *, c=3)", False),
    ],
)
def test_only_an_added_optional_argument_keeps_a_signature(line, kept):
    assert serves(line, "f(a, b=(1, 2), *, c=3)") == kept


def test_the_reference_is_that_of_the_docstrings():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page()
    assert reference.STUB.read_text(encoding="utf-8") == reference.stub()


if __name__ == "__main__":
    PINNED.write_text("\n".join(dict.fromkeys([*pinned_lines(), *public_api()])) + "\n", "utf-8")
