"""Messages to the user. Each is a code with values, and its words are in wording/*.toml."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ppa_core.io.names import printable

#: Writes an option, from its name and the Python text of its value if it is given one.
Spelling = Callable[[str, str | None], str]

_OPTION = re.compile(r"`([a-z_]+)(?:=([^`]+))?`")


@cache
def templates() -> dict[str, str]:
    """The words of each code, for `str.format`. Options are in backticks, as in `unit="px"`."""
    files = sorted(Path(__file__).with_name("wording").glob("*.toml"))
    tables = (tomllib.loads(file.read_text("utf-8")) for file in files)
    return {code: " ".join(text.split()) for table in tables for code, text in table.items()}


def as_keyword(name: str, value: str | None) -> str:
    """An option as a Python call has it."""
    return f"{name}={value or ''}"


class Note(str):
    """A message to the user: a remark, a warning or the cause of an error.

    A note is a string, so it can be printed. A program should read its `code` and its `values`,
    because the wording may change.

    Parameters
    ----------
    code
        The name of the message, such as "rows-skipped".
    **values
        The values that the message needs. A value may be another note, or a list of notes.

    Attributes
    ----------
    code, values
        As given.

    Examples
    --------
    >>> note = ppa.Note("rows-skipped", count=3, total=100)
    >>> note.code, note.values["count"]
    ('rows-skipped', 3)
    """

    code: str
    values: dict[str, Any]
    _template: str | None

    def __new__(cls, code: str, /, **values: Any) -> Note:
        return _worded(code, values, templates()[code], as_keyword)

    @staticmethod
    def verbatim(code: str, text: str, values: Mapping[str, Any] | None = None) -> Note:
        """A note with this exact `text`, such as one that was saved earlier."""
        return _made(text, code, dict(values or {}), None)

    @property
    def options(self) -> list[str]:
        """The names of the options that the message mentions."""
        names = [name for name, _ in _OPTION.findall(self._template or "")]
        for value in self.values.values():
            names += [name for note in _notes_in(value) for name in note.options]
        return list(dict.fromkeys(names))

    def worded(self, spell: Spelling) -> Note:
        """The same note, with each option written by `spell(name, value)`."""
        if self._template is None:
            return self
        return _worded(self.code, self.values, self._template, spell)

    def renamed(self, **names: str) -> Note:
        """The same note with some options renamed, as in `renamed(pixel_size="voxel_size")`."""
        if self._template is None:
            return self
        template = _OPTION.sub(
            lambda m: m[0].replace(m[1], names.get(m[1], m[1]), 1), self._template
        )
        values = dict(self.values)
        for name, value in self.values.items():
            if inner := [note.renamed(**names) for note in _notes_in(value)]:
                values[name] = inner if isinstance(value, list) else inner[0]
        return _worded(self.code, values, template, as_keyword)

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (str(self), self.code, self.values, self._template)


def option(name: str) -> Note:
    """The option with this `name`, as a value of another note."""
    return _worded("option", {"name": name}, f"`{name}`", as_keyword)


def joined(parts: Iterable[str], separator: str = ", ") -> Note:
    """Several notes or texts as one value of another note."""
    values = {f"part{k}": part for k, part in enumerate(parts)}
    return _worded("list", values, separator.join(f"{{{name}}}" for name in values), as_keyword)


def _made(text: str, code: str, values: dict[str, Any], template: str | None) -> Note:
    note = str.__new__(Note, text)
    note.code, note.values, note._template = code, values, template
    return note


def _worded(code: str, values: dict[str, Any], template: str, spell: Spelling) -> Note:
    """Fill in the template. An empty value also removes the space before it."""

    def spelled(found: re.Match[str]) -> str:
        value = found[2] and found[2].format_map(values)
        return spell(found[1], value).replace("{", "{{").replace("}", "}}")

    words, text = dict(values), _OPTION.sub(spelled, template)
    for name, value in values.items():
        if (inner := _notes_in(value)) or (isinstance(value, list | str) and not value):
            words[name] = " ".join(note.worded(spell) for note in inner)
            text = text if inner else text.replace(f" {{{name}}}", "")
    return _made(printable(text.format_map(words)).strip(), code, values, template)


def _notes_in(value: Any) -> list[Note]:
    listed = value if isinstance(value, list) else [value]
    return [each for each in listed if isinstance(each, Note)]
