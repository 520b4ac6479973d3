"""Result tables as CSV files that a spreadsheet opens safely, and back."""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.io.output.files import write_atomically
from ppa_core.io.tables.numerals import last_digit_exact

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would run: text that starts as a formula does, and is not just a number.
_FORMULA = re.compile(r"(?![-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)(\s*[-+=@]|[\t\r])")
_NEEDS_QUOTES = re.compile('[",\n]')
_LONG_TABLE = 20_000


def write_table(path: Path, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write `table`, or its pieces in turn, as CSV.

    Text that a spreadsheet would run as a formula gets a leading '.
    """
    import pandas as pd

    write_atomically(path, _lines([table] if isinstance(table, pd.DataFrame) else table))


def table_text(table: pd.DataFrame) -> bytes:
    """What `write_table` writes."""
    return b"".join(_lines([table]))


def parse_table(content: bytes, text: Collection[str]) -> pd.DataFrame:
    """The table that `write_table` saved. Its columns named in `text` stay text, as 007 or NA."""
    import pandas as pd

    table: pd.DataFrame = pd.read_csv(
        io.BytesIO(content), dtype=dict.fromkeys(text, str), **last_digit_exact()
    )
    if named := [name for name in table.columns if name in text]:
        words = pd.read_csv(io.BytesIO(content), usecols=named, dtype=str, keep_default_na=False)
        table[named] = words[named].map(_live)
    return table


def _lines(pieces: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    for number, table in enumerate(pieces):
        if number == 0:
            yield _as_csv(table.head(0).rename(columns=_inert), header=True)
        if table.size >= _LONG_TABLE and all(_is_plain(column) for _, column in table.items()):
            yield from _quick_lines(table)
            continue
        safe = table.copy(deep=False)
        for k, dtype in enumerate(table.dtypes):
            if dtype.kind not in "biufcmM":
                safe.isetitem(k, table.iloc[:, k].astype(object).map(_inert).to_numpy())
        yield _as_csv(safe, header=False)


def _as_csv(table: pd.DataFrame, *, header: bool) -> bytes:
    text = table.to_csv(index=False, header=header, lineterminator="\n")
    return text.encode(errors="backslashreplace")


def _is_plain(column: pd.Series[Any]) -> bool:
    """Whether it holds only finite or missing numbers, or only text."""
    from pandas.api.types import infer_dtype

    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        return not np.isinf(column.to_numpy()).any()
    return infer_dtype(column) == "string" and not column.hasnans


def _quick_lines(table: pd.DataFrame) -> Iterator[bytes]:
    """The same cells as from pandas, which takes longer to print them than we to compute them."""
    missing = b"" if table.shape[1] > 1 else b'""'  # an empty line would be no row
    for start in range(0, len(table), _LONG_TABLE):
        rows = table.iloc[start : start + _LONG_TABLE]
        columns = [_cells(column, missing) for _, column in rows.items()]
        yield b"\n".join(map(b",".join, zip(*columns, strict=True))) + b"\n"


def _cells(column: pd.Series[Any], missing: bytes) -> list[bytes]:
    import orjson

    if column.dtype.kind not in "biuf":
        words = column.tolist()
        cells = {word: _quoted(_inert(word)) or missing for word in set(words)}
        return list(map(cells.__getitem__, words))
    text = orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY)
    text = text.title() if column.dtype == bool else text.replace(b"null", missing)
    return text[1:-1].split(b",")


def _quoted(word: str) -> bytes:
    cell = '"{}"'.format(word.replace('"', '""')) if _NEEDS_QUOTES.search(word) else word
    return cell.encode(errors="backslashreplace")


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r\n", "\n").replace("\r", "\n")  # a lone one may be left unquoted
    return f"'{text}" if _FORMULA.match(cell) else text


def _live(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell
