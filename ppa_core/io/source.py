"""A file to be read: unpacked if it is compressed, and decoded if it is text."""

import bz2
import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, Any

from ppa_core.errors import PpaError
from ppa_core.io.limits import check_table_size

_HEAD_BYTES, _CHUNK_BYTES = 2**16, 2**20
_BZIP2 = re.compile(rb"BZh[1-9]1AY&SY")


class WrongContent(PpaError):
    """A sound file holds points where areas were asked for, or the reverse."""


class Source:
    """The file at `path`. `head` is the start of its content, by which formats are recognised."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        try:
            # A pipe can be read only once.
            self._piped = self.path.read_bytes() if self.path.is_fifo() else None
            with self._stored() as file:
                magic = file.read(10)
        except OSError as error:
            raise PpaError(f"Cannot read {self.path} ({error.strerror}). Check the path.") from None
        self.packing = "gzip" if magic[:2] == b"\x1f\x8b" else "bzip2" * bool(_BZIP2.match(magic))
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
        """What to hand to a library that jumps about in a file."""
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
        return _as_utf8(self.content())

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
        return None if not top or b"\0" in ends or re.search(rb"\r[^\n]", ends) else _as_utf8(ends)

    def holds(self, marks: Collection[bytes], from_line: int) -> bool:
        """Whether one of these single bytes occurs in or after a line, counted from 0."""
        with self.open() as file:
            for _ in range(from_line):
                file.readline()
            chunks = iter(lambda: file.read(_CHUNK_BYTES), b"")
            return any(mark in chunk for chunk in chunks for mark in marks)

    @cached_property
    def opening(self) -> str:
        """The start of the text."""
        return _as_utf8(self.head).decode()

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
            raise PpaError(
                f"{self.path} is not a whole {kind} ({reason}). Copy or export it again."
            ) from None


def _as_utf8(data: bytes) -> bytes:
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    elif not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:  # each byte that is not UTF-8 is taken as Windows-1252
            escaped = data.decode(errors="surrogateescape")
            data = re.sub("[\udc80-\udcff]+", _as_windows_1252, escaped).encode()
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" not in data:
        return data
    if b"\r\r\n" in data[:_HEAD_BYTES]:  # Windows line ends, translated a second time
        data = data.replace(b"\r\r\n", b"\n")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:200:2], data[1:200:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if len(high) > 3 and high.count(0) > 0.9 * len(high) and 0 not in low:
            return encoding
    return None
