"""What a command prints: the answer, the notes on its input, and where the files are."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ppa.options.fields import Options, as_flag

if TYPE_CHECKING:
    from ppa import Result
    from ppa.report.answer import Answer


def tell(lines: Sequence[str]) -> None:
    """Say how far the work has come, beside the progress bars and apart from the answer."""
    from ppa import Note

    for line in lines:
        print(line.worded(as_flag) if isinstance(line, Note) else line, file=sys.stderr, flush=True)


def conclude(result: Result | Answer, options: Options) -> int:
    """Print the answer, and where it was saved. Gives the exit status."""
    from ppa.report.answer import Answer, as_text
    from ppa.result import as_the_command_prints

    if isinstance(result, Answer):
        print(_fitted(as_text(result)), flush=True)
        return 0
    print(_fitted(as_the_command_prints(result)))
    if (out := getattr(options, "out", None)) is not None:
        kind = getattr(options, "figures", None)
        comment = "% " if getattr(options, "latex", False) else ""
        print("", *(comment + line for line in _whereabouts(result, out, kind)), sep="\n")
    if result.next_step:  # last, where a script looks for it
        print(f"To analyse it: {result.next_step}")
    sys.stdout.flush()
    return int(result.has_failures)


def _fitted(text: str) -> str:
    """On a terminal, the items of lists are wrapped between words. A path or a flag stays whole."""
    from ppa.report.answer import BULLET

    if not sys.stdout.isatty():
        return text
    wrapper = textwrap.TextWrapper(
        shutil.get_terminal_size().columns,
        subsequent_indent=" " * len(BULLET),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return "\n".join(wrapper.fill(x) if x.startswith(BULLET) else x for x in text.split("\n"))


def _whereabouts(result: Result, out: Path, kind: str | None) -> list[str]:
    from ppa.store.ledger import left_by_others

    names = result.files
    if figures := [name for name in names if name.endswith(".png")]:
        count = f"{len(figures)} figures" if len(figures) > 1 else "1 figure"
        numbers = {
            name.removesuffix("png") + end for name in figures for end in ("csv", "large.csv")
        }
        if not numbers.isdisjoint(names):
            count += " with the numbers as CSV"
        names = [count, *(name for name in names if name not in {*figures, *numbers})]
    if kind and result.command != "theory":
        names = [name for name in names if not name.endswith(f".{kind}")]
        names.append(f"each figure as {kind.upper()}")
    return [
        f"Wrote {', '.join(names)} to {out}",
        *(
            f"From an earlier ppa {command}, it still holds {', '.join(left)}."
            for command, left in left_by_others(out, result.command).items()
        ),
    ]
