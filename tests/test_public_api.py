"""Programs written against a release keep working, so public_api.txt only ever grows.

After adding a name, an argument or a flag, run this file to write it again, and read the diff.
"""

import inspect
import runpy
from pathlib import Path
from types import SimpleNamespace

from typer.main import get_command

from ppa_cli.app import app

PINNED = Path(__file__).with_name("public_api.txt")
reference = SimpleNamespace(**runpy.run_path(Path(__file__).parents[1] / "docs/reference.py"))


def public_api():
    for package in reference.PACKAGES:
        names = reference.public_names(package)
        for name, value in names.items():
            yield f"{package}.{reference.heading(name, value)}"
            if inspect.isclass(value):
                members = dict(reference.members(value, list(names.values())))
                yield from (f"{package}.{name}.{m}" for m in [*reference.fields(value), *members])
    for name, command in get_command(app).commands.items():
        for option in command.params:
            default = "" if option.default is None else f" = {option.default}"
            yield f"ppa {name} {option.opts[0]}{default}"


def test_the_public_names_signatures_and_flags_are_the_pinned_ones():
    assert list(public_api()) == PINNED.read_text(encoding="utf-8").splitlines()


def test_the_reference_is_that_of_the_docstrings():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page()


if __name__ == "__main__":
    PINNED.write_text("\n".join(public_api()) + "\n", encoding="utf-8")
