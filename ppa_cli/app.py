"""The list of commands. Nothing heavy is imported here, so `--help` is instant."""

import atexit
import gc
import inspect
import io
import sys
from typing import Annotated, Any

import typer
from typer import Option

from ppa import catalog
from ppa_cli.failures import discard_unwritable_output, one_line
from ppa_cli.flags import GroupedCommand, options_from, signature_of
from ppa_cli.text import Printer

# By default the collector runs after 700, and so takes a tenth of the time to import and compile.
_YOUNG_OBJECTS = 50_000

app = typer.Typer(
    help="Point pattern analysis for microscopy, held against exact theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"ppa-toolkit {version('ppa-toolkit')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The options that come before a command."""


def _add_command(name: str) -> None:
    """Offer an analysis as a command. Its options are the flags, and their docstring the help."""
    declared = catalog.options_of(name)
    description, _, example = inspect.cleandoc(declared.__doc__ or "").partition("Example:")

    def command(**values: Any) -> None:
        options, printer = options_from(declared, values), Printer()
        result = catalog.perform(name, options, printer.tell)
        if result is not None:
            printer.conclude(result, options)
            raise typer.Exit(int(result.has_failures))

    signature = signature_of(declared)
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ = {key: p.annotation for key, p in signature.parameters.items()}
    app.command(name, cls=GroupedCommand, help=description, epilog=f"Example:{example}")(command)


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
        if (message := one_line(error)) is None:
            raise
        print(f"Error: {message}", file=sys.stderr)
        discard_unwritable_output()
        sys.exit(2)
