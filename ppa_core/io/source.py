"""A file to be read: unpacked if it is compressed, and decoded if it is text."""

import bz2
import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, Any

from ppa_core.errors import PpaError
from ppa_core.io.limits import check_table_size

_HEAD_BYTES, _CHUNK_BYTES = 2**16, 2**26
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
            chunks: list[bytes] = []
            while chunk := file.read(_CHUNK_BYTES):
                chunks.append(chunk)
                check_table_size(self.path, sum(map(len, chunks)))
        return b"".join(chunks)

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
        except UnicodeDecodeError as error:
            cut_short = error.reason == "unexpected end of data" and len(data) == _HEAD_BYTES
            data = data.decode("utf-8" if cut_short else "cp1252", errors="replace").encode()
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" not in data:
        return data
    if b"\r\r\n" in data[:_HEAD_BYTES]:  # Windows line ends, translated a second time
        data = data.replace(b"\r\r\n", b"\n")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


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
