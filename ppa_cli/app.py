"""The list of commands. Nothing heavy is imported here, so `--help` is instant."""

import atexit
import errno
import gc
import inspect
import io
import os
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer
from typer import Option

import ppa
from ppa import catalog
from ppa.options.fields import as_flag
from ppa_cli.flags import GroupedCommand, options_from, signature_of
from ppa_cli.text import conclude, tell

# By default the collector runs after 700, and so takes a tenth of the time to import and compile.
_YOUNG_OBJECTS = 50_000
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    help="Point pattern analysis for microscopy, checked against exact theory.\n\n"
    "To start, run: ppa analyze FILE. For the options of a command, run: ppa COMMAND --help.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ppa-toolkit {ppa.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


def _load(name: str) -> None:
    """Import the libraries of a command. They stay, so the collector need never look at them."""
    if not gc.get_freeze_count():
        gc.disable()
        catalog.steps_of(name)
        gc.freeze()
        gc.enable()


def _add_command(name: str) -> None:
    """Offer an analysis as a command. Its options are the flags, and their docstring the help."""
    declared = catalog.options_of(name)
    description, _, example = inspect.cleandoc(declared.__doc__ or "").partition("Example:")

    def command(**values: Any) -> None:
        options = options_from(declared, values)
        _load(name)
        raise typer.Exit(conclude(catalog.perform(name, options, tell), options))

    signature = signature_of(declared)
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ = {key: p.annotation for key, p in signature.parameters.items()}
    app.command(
        name,
        cls=GroupedCommand,
        help=description,
        short_help=description.partition("\n")[0],  # or the list of commands would cut it short
        epilog=f"Example:{example}",
    )(command)


for _name in catalog.NAMES:
    _add_command(_name)


def main() -> None:
    """Run `ppa`. Bad input prints one line and exits with 2, and a failed check exits with 1."""
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)  # or Python would look through all that was imported once more
    for stream in (sys.stdout, sys.stderr):  # a narrow encoding should cost a symbol, not the run
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="ppa")
    except Exception as error:
        if (message := _one_line(error)) is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        _discard_unwritable_output()
        sys.exit(2)


def _one_line(error: Exception) -> str | None:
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


def _discard_unwritable_output() -> None:
    """If the standard output is on a full disk, Python would report that again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
