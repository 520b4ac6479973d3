"""A file to be read: unpacked if it is compressed, and decoded if it is text."""

import bz2
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, Any

from ppa_core.errors import PpaError
from ppa_core.io.limits import check_table_size
from ppa_core.io.names import listed
from ppa_core.io.text import as_utf8, encoding_of
from ppa_core.notes import Note

_HEAD_BYTES, _CHUNK_BYTES = 2**16, 2**20
_PACKINGS = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9]1AY&SY"}


class WrongContent(PpaError):
    """The file is valid, but has points where regions are needed, or the reverse."""


def _to_find(path: Path) -> Note:
    """The remedy for a path that cannot be opened."""
    with suppress(OSError):
        if path.is_dir():
            return Note("give-file-of-folder")
        if "*" in path.name:
            return Note("list-in-manifest")
        stem = path.name.partition(".")[0].casefold()
        alike = [each.name for each in path.parent.iterdir() if each.name != path.name]
        if alike := [name for name in alike if name.partition(".")[0].casefold() == stem]:
            return Note("check-ending", names=listed(sorted(alike), 3))
    return Note("check-path")


class Source:
    """The file at `path`. `head` is the start of its content, by which formats are recognised.

    Without an `encoding`, that of any text is told from its bytes.
    """

    def __init__(self, path: str | PathLike[str], encoding: str | None = None) -> None:
        self.path, self.encoding = Path(path), encoding
        self._found: str | None = None
        try:
            # A pipe can be read only once.
            self._piped = self.path.read_bytes() if self.path.is_fifo() else None
            with self._stored() as file:
                magic = file.read(10)
        except OSError as error:
            remedy = _to_find(self.path)
            raise PpaError(
                "unreadable-file", path=self.path, cause=error.strerror, remedy=remedy
            ) from None
        self.packing = next((name for name, sign in _PACKINGS.items() if re.match(sign, magic)), "")
        with self.open() as file:
            self.head = file.read(_HEAD_BYTES)

    def _stored(self) -> IO[bytes]:
        return self.path.open("rb") if self._piped is None else io.BytesIO(self._piped)

    @property
    def plain_path(self) -> Path:
        """The path that the file would have unpacked."""
        is_marked = self.path.suffix.lower() in (".gz", ".bz2")
        return self.path.with_suffix("") if is_marked else self.path

    @property
    def stored_size(self) -> int:
        """The bytes on disk."""
        return self.path.stat().st_size if self._piped is None else len(self._piped)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content as a stream."""
        unpack: Any = {"gzip": gzip.open, "bzip2": bz2.open}.get(self.packing)
        faults = (OSError, EOFError, zlib.error)
        with self.parsing(f"{self.packing} file".strip(), faults), self._stored() as stored:
            yield unpack(stored) if unpack else stored

    def content(self) -> bytes:
        """All of the content, if it is within the limits."""
        check_table_size(self.path, self.stored_size)
        with self.open() as file:
            if not self.packing:
                return file.read()
            unpacked = io.BytesIO()
            while unpacked.write(file.read(_CHUNK_BYTES)):
                check_table_size(self.path, unpacked.tell())
        return unpacked.getvalue()

    def seekable(self) -> Path | IO[bytes]:
        """A path or a stream for a library that needs to seek in the file."""
        return io.BytesIO(self.content()) if self.packing or self._piped else self.path

    @cached_property
    def members(self) -> list[str]:
        """The names in a zip archive; none for any other file."""
        if not self.head.startswith(b"PK\x03\x04"):
            return []
        with self.archive() as archive:
            check_table_size(self.path, sum(member.file_size for member in archive.infolist()))
            return archive.namelist()

    @contextmanager
    def archive(self) -> Iterator[zipfile.ZipFile]:
        """The file as a zip archive."""
        with self.parsing("zip archive"), zipfile.ZipFile(self.seekable()) as archive:
            yield archive

    def text(self) -> bytes:
        """All of the content in UTF-8, with every line ended by a line feed."""
        content = self.content()
        self._found = self.encoding or encoding_of(content)
        return as_utf8(content, self._found)

    @property
    def notes(self) -> list[Note]:
        """What was assumed of the text that has been read."""
        if self.encoding is None and self._found == "cp1252":
            return [Note("encoding-guessed", encoding=self._found)]
        if self.encoding is not None and self._found is None:
            return [Note("idle-encoding")]
        return []

    def ends(self, size: int) -> bytes | None:
        """The text of the lines in the first and last `size` bytes.

        It is None unless the file is much longer, and has lines of plain bytes as it is stored.
        """
        if self.packing or self._piped or self.stored_size < 4 * size:
            return None
        check_table_size(self.path, self.stored_size)
        with self.open() as file:
            top = file.read(size).rpartition(b"\n")[0]
            file.seek(-size, io.SEEK_END)
            ends = top + b"\n" + file.read().partition(b"\n")[2]
        if not top or b"\0" in ends or re.search(rb"\r[^\n]", ends):
            return None
        self._found = self.encoding or encoding_of(ends)
        return as_utf8(ends, self._found)

    def stretches(self, from_line: int) -> Iterator[bytes]:
        """The bytes from a line on, which is counted from 0, in stretches of whole lines."""
        with self.open() as file:
            for _ in range(from_line):
                file.readline()
            while stretch := file.read(_HEAD_BYTES * 2):
                yield stretch + file.readline()

    @cached_property
    def opening(self) -> str:
        """The start of the text. 64 bytes decide the encoding, since binary data may follow."""
        return as_utf8(self.head, self.encoding or encoding_of(self.head[:64])).decode()

    @contextmanager
    def parsing(
        self, kind: str, faults: tuple[type[Exception], ...] = (Exception,)
    ) -> Iterator[None]:
        """Report a failure inside the block as damage to this file, which should be a `kind`.

        The formats' libraries raise all sorts of errors for a damaged file, and document none.
        """
        try:
            yield
        except PpaError:
            raise
        except faults as error:
            reason = " ".join(str(error).split())[:120] or type(error).__name__
            reason = f"it lacks {reason}" if isinstance(error, KeyError) else reason
            raise PpaError("damaged-file", path=self.path, kind=kind, reason=reason) from None
