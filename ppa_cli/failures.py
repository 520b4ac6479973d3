"""The failures that are no fault of the program, and end a command with one line."""

import errno
import os
import sys
from contextlib import suppress

from ppa.options.fields import as_flag

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def one_line(error: Exception) -> str | None:
    """The cause and the remedy, if bad input or the machine is to blame."""
    from ppa import PpaError

    if isinstance(error, PpaError):
        return error.note.worded(as_flag)
    if isinstance(error, MemoryError):
        return f"Out of memory. {error}. Ask for less, or split the input."
    if isinstance(error, OSError) and error.errno in _OUT_OF_SPACE:  # as in a library's own cache
        place = f" to {error.filename}" if error.filename else ""
        return f"Cannot write{place} ({error.strerror}). Free some space, and run it again."
    return None


def discard_unwritable_output() -> None:
    """If the standard output is on a full disk, Python would report that again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
