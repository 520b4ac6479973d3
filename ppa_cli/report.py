"""Turning results into files: tables, pictures and HTML pages."""

from __future__ import annotations

import base64
import io
import re
import shlex
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from ppa_core.io.names import printable
from ppa_core.io.output.files import release, write_atomically

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# What a spreadsheet would run: text that starts as a formula does, and is not just a number.
_FORMULA = re.compile(r"(?![-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)(\s*[-+=@]|[\t\r])")
# What HTML forbids, and a name that is not valid Unicode leaves behind.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_LONG_TABLE = 20_000


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write `table` as CSV. Text that a spreadsheet would run as a formula gets a leading '."""
    if len(table) >= _LONG_TABLE and all(_is_plain(column) for _, column in table.items()):
        write_atomically(path, _numeric_lines(table))
        return
    safe = table.rename(columns=_inert)
    for k, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufcmM":
            safe.isetitem(k, table.iloc[:, k].astype(object).map(_inert).to_numpy())
    write_atomically(path, safe.to_csv(index=False, lineterminator="\n"))


def _is_plain(column: pd.Series[Any]) -> bool:
    import numpy as np

    plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    return plain and not np.isinf(column.to_numpy()).any()


def _numeric_lines(table: pd.DataFrame) -> Iterator[bytes]:
    """The same numbers as from pandas, which takes longer to print them than we to compute them."""
    import numpy as np
    import orjson

    yield table.head(0).rename(columns=_inert).to_csv(index=False, lineterminator="\n").encode()
    missing = b"" if table.shape[1] > 1 else b'""'  # an empty line would be no row
    for start in range(0, len(table), _LONG_TABLE):
        columns = []
        for _, column in table.iloc[start : start + _LONG_TABLE].items():
            text = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)
            text = text.title() if column.dtype == bool else text.replace(b"null", missing)
            columns.append(text[1:-1].split(b","))
        yield b"\n".join(map(b",".join, zip(*columns, strict=True))) + b"\n"


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r\n", "\n").replace("\r", "\n")  # a lone one may be left unquoted
    return f"'{text}" if _FORMULA.match(cell) else text


def png(figure: Figure) -> bytes:
    """`figure` as a PNG image."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():  # a name may be in a script that the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return buffer.getvalue()


def embedded(image: bytes) -> str:
    """A PNG `image` as an address that needs no file."""
    return "data:image/png;base64," + base64.b64encode(image).decode()


def saved_options(request: Any, *without: str) -> dict[str, Any]:
    """The options that a result depends on: all but the folder and those named, paths as text."""
    return {
        name: str(value) if isinstance(value, Path) else value
        for name, value in asdict(request).items()
        if name not in ("out", *without)
    }


def command_line(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """The `ppa` command with these `words`, and those `options` that have a value.

    A list repeats its option.
    """
    flags = [
        f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
        for name, values in options.items()
        for value in (values if isinstance(values, list | tuple) else [values])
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
    page = pages.get_template(template).render(version=release(), **content)
    write_atomically(path, _CONTROL.sub(lambda found: printable(found[0]), page) + "\n")
