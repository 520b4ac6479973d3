"""Turning results into files: tables, pictures and HTML pages."""

from __future__ import annotations

import base64
import io
import shlex
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from ppa_core.io.output import write_atomically

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write `table` as CSV."""
    write_atomically(path, table.to_csv(index=False, lineterminator="\n"))


def png(figure: Figure) -> bytes:
    """`figure` as a PNG image."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def embedded(image: bytes) -> str:
    """A PNG `image` as an address that needs no file."""
    return "data:image/png;base64," + base64.b64encode(image).decode()


def command_line(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """The `ppa` command with these `words`, and those `options` that have a value."""
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, value in options.items()
        if value is not None and value is not False
    ]
    return shlex.join(["ppa", *words, *flags])


def write_page(path: Path, template: str, **content: Any) -> None:
    """Write the page that `template` makes of `content`."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("ppa_cli"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = pages.get_template(template).render(version=version("ppa-toolkit"), **content)
    write_atomically(path, page + "\n")
