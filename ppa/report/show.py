"""The answer, the figures and the pages of any findings.

The module of a command in commands/ has `answer(found)` and `figures(found)`. Its template gets
that module as `say`, the findings as `found`, their `record`, their `answer`, and the `images` by
name. It rounds with `digits`, and names its sources with `cite`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from ppa.options.commands import module_of
from ppa.options.fields import as_flag
from ppa.report import digits
from ppa.report.answer import Answer, as_text, spelled
from ppa.report.pages import DRAWING, Picture, embedded, figure_of, for_print, page
from ppa.report.references import Citations
from ppa.sections import Findings
from ppa.store.record import REPORT
from ppa_core import PpaError
from ppa_core.notes import Spelling

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def answer(found: Findings, spell: Spelling = as_flag) -> Answer:
    """The verdict, its figures and what qualifies them. Format 1 saved only paragraphs."""
    if _is_old(found):
        verdict, *rest = found.displays["answer"]
        return Answer(verdict, listing="\n".join(rest))
    own: Answer = _say(found).answer(found)
    return own.worded(spell)


def text(found: Findings, spell: Spelling, notes: Sequence[str] = ()) -> str:
    """The answer, and then any `notes`. With formulas in LaTeX, all else is a comment."""
    comment = "% " if found.displays.get("is_latex") else ""
    return as_text(answer(found, spell), spelled(notes, spell), comment=comment)


def figures(found: Findings) -> dict[str, Figure]:
    """The figures by name, in the order of the report."""
    with DRAWING:
        if _is_old(found):
            return {str(k): figure_of(each) for k, each in enumerate(found.displays["pictures"])}
        from ppa.report.layout import tidied

        return {name: tidied(each) for name, each in _say(found).figures(found).items()}


def drawings(found: Findings, kind: str) -> dict[str, bytes]:
    """Each figure as a file of this `kind`, by the file's name."""
    if _is_old(found):
        raise PpaError("figures-are-pixels")
    if found.record["command"] == "validate":  # they keep their names, and the run drew them
        return dict(_say(found).pictures(found, kind))
    numbered = enumerate(figures(found).values())
    return {f"figure-{k}.{kind}": for_print(figure, kind) for k, figure in numbered}


def page_names(command: str) -> list[str]:
    """The files of a command's report. The formulas of `ppa theory` are printed, and have none."""
    return {"theory": [], "validate": [REPORT, "index.html"]}.get(command, [REPORT])


def pages(found: Findings) -> dict[str, str]:
    """The text of each of those files."""
    command = found.record["command"]
    if not page_names(command):
        return {}
    content = {"found": found, "record": found.record, "say": _say(found), "digits": digits}
    render = partial(page, f"{command}.html", **content, answer=answer(found), cite=Citations())
    if command == "validate":  # index.html has the pictures in files beside it
        files = _say(found).pictures(found)
        return {
            REPORT: render(images={name: embedded(each) for name, each in files.items()}),
            "index.html": render(images={name: name for name in files}),
        }
    images = {name: Picture.of(figure) for name, figure in figures(found).items()}
    return {REPORT: render(images=images)}


def _is_old(found: Findings) -> bool:
    return bool(found.record["format"] == 1)


def _say(found: Findings) -> Any:
    return module_of(found.record["command"], "ppa.report.commands")
