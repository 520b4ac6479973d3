"""The STAR grammar, as RELION and the programs around it use it.

The starfile package cannot read compressed or UTF-16 files, and cannot tell the line of a value.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from ppa_core.io.source import Source
from ppa_core.io.tables.rows import RowFormat, Rows
from ppa_core.io.tables.sheet import Sheet

_START = re.compile(
    r"(?:[ \t]*(?:#.*)?\n)*[ \t]*data_\S*[ \t]*(?:#.*)?\n\s*(?:#|_|loop_|data_)", re.I
)
_BLOCK = re.compile(rb"\n[ \t]*data_\S*[ \t]*(?:#.*)?(?=\n)", re.IGNORECASE)
_LOOP = re.compile(rb"^[ \t]*loop_\s*?(?:#.*)?\n((?:\s*[_#].*\n)*)", re.MULTILINE | re.IGNORECASE)
_LABEL = re.compile(rb"^[ \t]*_([^\s#]+)", re.MULTILINE)
_SINGLE_QUOTED = re.compile(rb"(?<!\S)'([^\n\"]*?)'(?!\S)")
_TEXTS = ("name", "file", "hash")  # so 007 stays 007
_REMARK = re.compile(rb'("[^"\n]*")|[ \t]#.*')


def is_star(source: Source) -> bool:
    """Whether the file opens with a data block."""
    return bool(_START.match(source.opening))


def read_values(source: Source, labels: Collection[str]) -> dict[str, str]:
    """The text under those of `labels` that stand alone, or in the first row of a table."""
    values, text = {}, source.text().decode()
    for label in labels:
        pair = rf"""(?im)^[ \t]*_{label}[ \t]+(?:"(.*?)"|'(.*?)'|([^\s#]\S*))"""
        if match := re.search(pair, text):
            values[label] = "".join(filter(None, match.groups()))
    for loop in () if values else read_loops(source):
        values |= {label: loop.cells(label).fillna("")[0] for label in loop.present(*labels)}
    return values


def read_loops(source: Source) -> Iterator[Sheet]:
    """The table of each block that has one, with the block's name as its preamble."""
    text = b"\n" + source.text() + b"\n"
    starts = [match.start() for match in _BLOCK.finditer(text)]
    line, counted = 0, 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=True):
        if not (loop := _LOOP.search(text, start, min(end + 1, len(text)))):
            continue
        line, counted = line + text.count(b"\n", counted, loop.end()), loop.end()
        names = [name.decode() for name in _LABEL.findall(loop[1])]
        if names and (body := _plain(text[loop.end() : end])).strip():
            labels = [k for k, name in enumerate(names) if name.casefold().endswith(_TEXTS)]
            sheet = Rows(source.path, body, RowFormat(len(names), labels), line).sheet(names)
            if len(sheet.frame):
                yield replace(sheet, preamble=text[start : loop.start()].split()[0].decode())


def _plain(body: bytes) -> bytes:
    """The rows with one kind of quotation mark, and without remarks at their ends."""
    if b"'" in body:
        body = _SINGLE_QUOTED.sub(rb'"\1"', body)
    return _REMARK.sub(rb"\1", body) if b" #" in body or b"\t#" in body else body
