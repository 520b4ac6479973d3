"""What a command prints: its notes as they come, then the answer, then where the files are."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ppa.options.fields import Options

if TYPE_CHECKING:
    from ppa import Result

_NEXT = "\nTo analyse it: "
_VERDICT_STYLES = {
    "reproduced": "green",
    "corrected": "yellow",
    "stand-in": "cyan",
    "failed": "bold red",
    "not run": "dim",
}


class Printer:
    """The standard output of one command."""

    def __init__(self) -> None:
        self._has_told = False

    def tell(self, text: str) -> None:
        """Print at once, since the work that follows may be long."""
        print(text, flush=True)
        self._has_told = True

    def conclude(self, result: Result, options: Options) -> None:
        """Print the answer, and where it was saved."""
        summary, lead, command = ("\n" * self._has_told + result.summary()).partition(_NEXT)
        if result.command == "validate" and sys.stdout.isatty():
            _print_in_colour(summary)
        else:
            print(summary)
        if (out := getattr(options, "out", None)) is not None:
            kind = getattr(options, "figures", None)
            comment = "% " * getattr(options, "latex", False)
            print("", *(comment + line for line in _whereabouts(result, out, kind)), sep="\n")
        if command:  # last, where a script looks for it
            print(lead.lstrip() + command)
        sys.stdout.flush()


def status_of(result: Result) -> int:
    """1 if a check failed or an image had to be skipped, and else 0."""
    return int(result.to_dict().get("passed") is False or bool(getattr(result, "skipped", None)))


def _whereabouts(result: Result, out: Path, kind: str | None) -> list[str]:
    from ppa.store.contents import files_of
    from ppa.store.ledger import left_by_others

    names = files_of(result.to_dict())
    if figures := [name for name in names if name.endswith(".png")]:
        count = f"{len(figures)} figure{'s' * (len(figures) > 1)}"
        names = [count, *(name for name in names if name not in figures)]
    names += [f"each figure as {kind.upper()}"] if kind and result.command != "theory" else []
    return [
        f"Wrote {', '.join(names)} to {out}",
        *(
            f"From an earlier ppa {command}, it still holds {', '.join(left)}."
            for command, left in left_by_others(out, result.command).items()
        ),
    ]


def _print_in_colour(claims: str) -> None:
    from rich.console import Console
    from rich.text import Text

    text = Text(claims)
    for verdict, style in _VERDICT_STYLES.items():
        text.highlight_regex(f"(?m){re.escape(verdict)}$", style)
    Console(soft_wrap=True).print(text)
