"""Remembering which files an object came from, so that a run records and protects them."""

import os
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

Held = TypeVar("Held")


class ReadFile(NamedTuple):
    """A file as it was `given`, its `absolute` path, and its size and time when it was read."""

    given: Path
    absolute: Path
    stamp: tuple[int, int] | None

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "ReadFile":
        """The file that is at `path` now."""
        return cls(Path(path), Path(path).absolute(), _stamp(Path(path)))

    @property
    def path(self) -> Path:
        """The path that leads to it from the present folder."""
        return self.given if self.given.absolute() == self.absolute else self.absolute

    @property
    def is_unchanged(self) -> bool:
        """Whether it still holds what was read."""
        return self.stamp is not None and self.stamp == _stamp(self.absolute)


class FromFiles:
    """An object that may have been read, or derived from one that was."""

    read_from: tuple[ReadFile, ...] = ()


# Arrays and data frames cannot hold an attribute of ours, so they are known by their identity.
_FOREIGN: dict[int, tuple[ReadFile, ...]] = {}


def remembering(value: Held, files: Iterable[ReadFile]) -> Held:
    """`value`, which from now on remembers these `files` too."""
    if not (added := tuple(files)):
        return value
    if isinstance(value, FromFiles):
        vars(value)["read_from"] = tuple(dict.fromkeys([*value.read_from, *added]))
    else:
        if id(value) not in _FOREIGN:
            weakref.finalize(value, _FOREIGN.pop, id(value))
        _FOREIGN[id(value)] = tuple(dict.fromkeys([*_FOREIGN.get(id(value), ()), *added]))
    return value


def files_of(*values: object) -> tuple[ReadFile, ...]:
    """The files that these `values` remember, with those of a window, or of what a view shows."""
    found: list[ReadFile] = []
    for value in values:
        if isinstance(value, FromFiles):
            found += [*value.read_from, *files_of(vars(value).get("window"))]
        elif _FOREIGN:
            found += _FOREIGN.get(id(value), ())
            if hasattr(value, "__array_interface__"):
                found += files_of(getattr(value, "base", None))
    return tuple(dict.fromkeys(found))


def paths_of(*sources: object) -> list[Path]:
    """Those `sources` that are paths, and the unchanged files that the others remember."""
    paths: list[Path] = []
    for source in sources:
        own = [file.path for file in files_of(source) if file.is_unchanged]
        paths += [source] if isinstance(source, Path) else own
    return list(dict.fromkeys(paths))


def identity(path: Path) -> object:
    """A key that is equal for all names of one file, such as links or another letter case."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.realpath(path)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
