"""Temporary files and folders. Their names include the process, so leftovers can be found."""

import os
import re
import secrets
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ppa_core.errors import MachineFault

_MARK = r"ppa-(?P<host>[0-9a-f]{8})-(?P<process>\d{1,9})-[0-9a-f]{8}"
_SCRATCH = re.compile(rf"(\.(?P<name>.+)\.)?{_MARK}\.partial")
# A process on another machine cannot be asked, and is taken for dead after this long.
_ABANDONED_SECONDS = 7 * 24 * 3600


def scratch_path(path: Path) -> Path:
    """A new, hidden name beside `path`."""
    return path.with_name(f".{final_path(path).name}.{_new_name()}")


def final_path(path: Path) -> Path:
    """The path that a `scratch_path` stands in for. Any other stands for itself."""
    found = _SCRATCH.fullmatch(path.name)
    return path.with_name(found["name"]) if found and found["name"] else path


def remove_leftovers(folder: Path) -> None:
    """Remove the temporary files and folders that killed processes left in `folder`."""
    for path in folder.glob("*.partial"):
        with suppress(OSError):  # it may be another user's, or another run may be quicker
            if (found := _SCRATCH.fullmatch(path.name)) and _is_abandoned(path, found):
                if path.is_dir():
                    shutil.rmtree(path)
                else:
                    path.unlink()


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """A private folder among the system's temporary files, for the length of the block."""
    with _in_temporary_folder():
        root = Path(tempfile.gettempdir())
        remove_leftovers(root)
        (folder := root / _new_name()).mkdir(mode=0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_temporary(path: Path, content: bytes) -> None:
    """Write a file of a `temporary_folder`."""
    with _in_temporary_folder():
        path.write_bytes(content)


@contextmanager
def _in_temporary_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        folder = f" {tempfile.tempdir}" if tempfile.tempdir else ""
        raise MachineFault("cannot-write-temporary", folder=folder, cause=error.strerror) from None


def _new_name() -> str:
    return f"ppa-{_host()}-{os.getpid()}-{secrets.token_hex(4)}.partial"


def _host() -> str:
    """A code for this machine. Containers get their own, since they number processes separately."""
    name = socket.gethostname()
    with suppress(OSError):
        name += os.readlink("/proc/self/ns/pid")
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def _is_abandoned(path: Path, name: re.Match[str]) -> bool:
    import psutil

    if name["host"] != _host():
        return time.time() - path.lstat().st_mtime > _ABANDONED_SECONDS
    try:
        return bool(psutil.Process(int(name["process"])).status() == psutil.STATUS_ZOMBIE)
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)
