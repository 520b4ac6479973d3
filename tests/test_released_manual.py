"""A program that follows the manual of 169af70 keeps working. Its defaults may change."""

import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from ppa_cli.app import app

ROOT = Path(__file__).parents[1]
MANUAL = ROOT / "tests/released/169af70/manual"
COMMANDS = get_command(app).commands
CODE = r"```python\n(.*?)```"
EXAMPLES = dict(
    re.findall(rf"## (\S+)\n\n{CODE}", (MANUAL / "examples.md").read_text("utf-8"), re.DOTALL)
)


def lines(name):
    return (MANUAL / name).read_text(encoding="utf-8").splitlines()


def takes(function, parameters):
    """Whether every call that suits `parameters`, such as "a, b=, *, c=", suits `function`."""
    words = parameters.split(", ") if parameters else []
    star = next((k for k, word in enumerate(words) if word.startswith("*")), len(words))
    positional = [word.removesuffix("=") for word in words[:star]]
    named = [word for word in words if not word.startswith("*")]
    today = inspect.signature(function)
    today = today.replace(parameters=[p for p in today.parameters.values() if p.name != "self"])
    try:
        today.bind_partial(*positional)
        today.bind(**{word.removesuffix("="): None for word in named})
        today.bind(**{word: None for word in named if not word.endswith("=")})
    except TypeError:
        return False
    return list(today.parameters)[:star] == positional


def has(owner, shown):
    """Whether `owner` has what is `shown`: an attribute, a field, or a call with its parameters."""
    name, bracket, parameters = shown.removesuffix(")").partition("(")
    if not hasattr(owner, name):
        bases = getattr(owner, "__mro__", ())
        return not bracket and any(name in inspect.get_annotations(base) for base in bases)
    return not bracket or takes(getattr(owner, name), parameters)


@pytest.mark.parametrize("line", lines("names.txt"), ids=lambda line: re.match(r"[\w.]+", line)[0])
def test_each_name_is_there_with_its_members_and_arguments(line):
    head, *members = line.split(" .")
    package, _, shown = head.partition(".")
    value = pkgutil.resolve_name(head.partition("(")[0])
    name = shown.partition("(")[0]
    assert has(pkgutil.resolve_name(package), shown)
    assert [member for member in members if not has(value, member)] == []
    if not inspect.ismodule(value):
        assert pkgutil.resolve_name(f"ppa.{name}") is value


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        (lambda a, b=9, *, c=9: 0, True),
        (lambda a, b=1, d=4, *, c=3, e=5: 0, True),
        (lambda a, d=4, b=1, *, c=3: 0, False),
        (lambda a, *, b=1, c=3: 0, False),
        (lambda a, b, *, c=3: 0, False),
        (lambda a, b=1, *, c=3, d: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_new_defaults_and_optional_arguments_keep_a_call(today, kept):
    assert takes(today, "a, b=, *, c=") == kept


@pytest.mark.parametrize("line", lines("flags.txt"), ids=lambda line: line.split()[0])
def test_each_command_has_its_flags(line):
    name, *flags = line.split()
    today = {flag for each in COMMANDS[name].params for flag in (*each.opts, *each.secondary_opts)}
    assert set(flags) - today == set()


@pytest.mark.parametrize("line", lines("commands.txt"))
def test_each_command_line_parses(line):
    _, name, *words = shlex.split(line)
    assert COMMANDS[name].make_context(name, words).args == []


@pytest.mark.docs
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_of_each_page_run(page, tmp_path, monkeypatch):
    today = (ROOT / page).read_text(encoding="utf-8") if (ROOT / page).exists() else ""
    if "\n".join(re.findall(CODE, today, re.DOTALL)).startswith(EXAMPLES[page]):
        pytest.skip("today's page has the same code, which test_docs.py runs")
    monkeypatch.chdir(tmp_path)
    exec(compile(EXAMPLES[page], page, "exec"), {})
