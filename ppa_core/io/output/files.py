"""Writing a file so that it appears whole or not at all, also after a power cut."""

import errno
import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ppa_core.errors import MachineFault
from ppa_core.io.output.scratch import final_path, scratch_path

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # on Windows
# Some network file systems cannot flush.
_NO_FLUSH = (errno.EINVAL, errno.ENOTSUP)


def safe_name(name: object) -> str:
    """A name from a user's file as one harmless part of a path, on any system.

    A name that has to change gets a piece of its checksum, so that different names stay different.
    """
    text = str(name)
    kept = re.sub(r"[^A-Za-z0-9_.-]+", "_", text)[:80].strip(".-")
    if kept and kept == text and not _DEVICES.match(kept):
        return kept
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{kept.replace('.', '_')}_{digest}"


def as_bytes(content: str | bytes) -> bytes:
    """A path that is not valid Unicode ends up in JSON, whose escapes are those of Python."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def write_atomically(path: Path, content: str | bytes | Iterable[bytes]) -> None:
    """Write `content`, or its pieces, beside `path`, flush it to the disk, and rename it."""
    partial = scratch_path(path)
    whole = as_bytes(content) if isinstance(content, str) else content
    try:
        with writing_to(path):
            with partial.open("xb") as file:
                file.writelines([whole] if isinstance(whole, bytes) else whole)
                file.flush()
                _flush(file.fileno())
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()
    flush_folder(path.parent)


def flush_folder(folder: Path) -> None:
    """Put the names in `folder` on the disk, where the system has a way to."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Report a failure inside the block as one line about `path`."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        raise MachineFault(
            "cannot-write",
            path=final_path(path),
            cause=error.strerror,
            choose="Free some space, or choose" if is_full else "Choose",
        ) from None


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of the names and the checksums of all the files in a folder."""
    if path.is_dir():
        files = sorted(filter(Path.is_file, path.rglob("*")))
        lines = (f"{each.relative_to(path).as_posix()} {checksum(each)}\n" for each in files)
        return hashlib.sha256("".join(lines).encode(errors="surrogateescape")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _flush(handle: int) -> None:
    try:
        os.fsync(handle)
    except OSError as error:
        if error.errno not in _NO_FLUSH:
            raise
