"""The list of commands. Nothing heavy is imported here, so `--help` is instant."""

import inspect
import io
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer import Option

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
    """Offer the package `commands.<name>` as a command.

    The fields of its `request.Request` are the options, and the docstring is the help. Its
    `run.run(request)` is imported only when it is called.
    """
    request = import_module(f"ppa_cli.commands.{name}.request").Request
    description, _, example = inspect.cleandoc(request.__doc__).partition("Example:")

    def command(**options: Any) -> None:
        import_module(f"ppa_cli.commands.{name}.run").run(request(**options))

    signature = inspect.signature(request)
    command.__signature__ = signature  # type: ignore[attr-defined]
    command.__annotations__ = {key: p.annotation for key, p in signature.parameters.items()}
    app.command(name, help=description, epilog=f"Example:{example}")(command)


_COMMANDS = (
    "analyze",
    "cluster",
    "measure",
    "batch",
    "info",
    "simulate",
    "theory",
    "bias",
    "validate",
)
for _name in _COMMANDS:
    _add_command(_name)


def main() -> None:
    """Run `ppa`. Bad input prints one line and exits with 2, and a failed check exits with 1."""
    for stream in (sys.stdout, sys.stderr):  # a narrow encoding should cost a symbol, not the run
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="ppa")
    except MemoryError as error:
        print(f"Error: Out of memory. {error}. Ask for less, or split the input.", file=sys.stderr)
        sys.exit(2)
    except ValueError as error:
        from ppa_core import PpaError

        if not isinstance(error, PpaError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
