"""Scores with their standard errors, as text and as LaTeX."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import TYPE_CHECKING, Any, NamedTuple

from ppa_core.io.names import printable
from ppa_validation.lab.printing import printed, with_error

if TYPE_CHECKING:
    import pandas as pd


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if letter.isupper() else name


_ROWS_PRINTED = 60
_LATEX_WIDTH = 80  # characters, about one line of an article
_FEWER = "†"
_SIGNS = "leq geq neq approx infty propto surd sum int partial"
_IN_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\\": r"\textbackslash{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {"±": r"$\pm$", _FEWER: r"$^\dagger$", "µ": r"$\mu$"}
    | {sign: f"$\\{name}$" for sign, name in zip("≤≥≠≈∞∝√∑∫∂", _SIGNS.split(), strict=True)}
    | {"\N{MINUS SIGN}": "$-$", "ϵ": r"$\epsilon$", "ϕ": r"$\phi$"}
    | {digit: f"$_{k}$" for k, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}
    | {digit: f"$^{k}$" for k, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
    | {letter: f"$\\{_greek(letter)}$" for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
)


class Table(NamedTuple):
    """A `frame` with the columns "method", the `keys`, and the scores that have `labels`.

    A score may also have the columns `_se`, `_lower`, `_upper` and `_n`, of `n_rep` replicates.
    `references` are the values at which a figure draws a line.
    """

    frame: pd.DataFrame
    keys: list[str]
    labels: dict[str, str]
    references: dict[str, float]
    n_rep: int

    @property
    def legend(self) -> str:
        """What its numbers are."""
        score = f"{next(iter(self.labels.values()))}: " if len(self.labels) == 1 else ""
        text = f"{score}mean ± standard error of {self.n_rep:,} patterns."
        text = text[0].upper() + text[1:]
        if any(self.has_fewer(each).any() for each in self.labels):
            text += f" {_FEWER} From fewer patterns: the method failed or the score was undefined."
        return text

    def has_fewer(self, score: str) -> pd.Series[bool]:
        """For each row, whether some replicates have no such score."""
        if f"{score}_n" in self.frame:
            return self.frame[f"{score}_n"] < self.n_rep
        return self.frame["n_failed"] > 0

    def rows(self) -> tuple[list[list[str]], int]:
        """The heading and the rows as text, and the number of columns before the scores.

        With one score, the methods are side by side.
        """
        records = self.frame.to_dict("records")
        marks = {score: self.has_fewer(score).tolist() for score in self.labels}
        is_wide = len(self.labels) == 1 and bool(self.keys)
        leading = self.keys if is_wide else [*self.keys, "method"]
        names = list(self.frame["method"].unique()) if is_wide else list(self.labels)
        body: dict[str, dict[Any, str]] = {}
        for k, row in enumerate(records):
            labels = [row[key] for key in leading]
            cells = body.setdefault(repr(labels), dict(enumerate(map(shown, labels))))
            for score in self.labels:
                mark = _FEWER if marks[score][k] else ""
                value, se = row.get(score, math.nan), row.get(f"{score}_se", math.nan)
                cells[row["method"] if is_wide else score] = with_error(value, se) + mark
        heading = [*leading, *(names if is_wide else self.labels.values())]
        columns = [*range(len(leading)), *names]
        rows = [[cells.get(column, "") for column in columns] for cells in body.values()]
        return [list(map(printable, heading)), *rows], len(leading)


def shown(label: Any) -> str:
    """A value of the grid as text. It is empty where the name does not apply."""
    if isinstance(label, float):
        return "" if math.isnan(label) else f"{label:.6g}"
    return "" if label is None else printable(label)


def as_text(headline: str, table: Table, remarks: list[str]) -> str:
    """The printed form of a comparison. A long table is cut."""
    rows, _ = table.rows()
    more = len(rows) - 1 - _ROWS_PRINTED
    rest = f"to_frame() has {more:,} more rows." if more > 0 else ""
    return printed(headline, rows[: _ROWS_PRINTED + 1], rest, table.legend, *remarks)


def as_latex(table: Table) -> str:
    """LaTeX for the packages booktabs and graphicx, in which every name stays text.

    Columns that do not fit the page continue in a further `tabular`, with the same first columns.
    """
    rows, leading = table.rows()
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    first = list(range(leading))
    parts = [[*first, leading]]
    for column in range(leading + 1, len(widths)):
        if sum(widths[k] for k in parts[-1]) + widths[column] > _LATEX_WIDTH:
            parts.append(first.copy())
        parts[-1].append(column)
    tabulars = [_tabular([[row[k] for k in part] for row in rows], leading) for part in parts]
    legend = r"{\footnotesize " + table.legend.translate(_IN_LATEX) + "}"
    return "\n\n\\medskip\n".join([*tabulars, legend]) + "\n"


def _tabular(rows: list[list[str]], leading: int) -> str:
    """It is scaled down if it is still wider than the line, as in a journal with two columns."""
    heading, *body = rows
    lines = [
        r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        f"\\begin{{tabular}}{{{'l' * leading}{'r' * (len(heading) - leading)}}}",
        r"\toprule",
        " & ".join(each.translate(_IN_LATEX) for each in heading) + r" \\",
        r"\midrule",
    ]
    for row in body:
        names = [each.translate(_IN_LATEX) for each in row[:leading]]
        lines.append(" & ".join(names + list(map(_as_formula, row[leading:]))) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}}"])


def _as_formula(cell: str) -> str:
    if cell.removesuffix(_FEWER) in ("", "none"):
        return cell.translate(_IN_LATEX)
    text = re.sub(r"e([-+]?\d+)", lambda power: rf" \times 10^{{{int(power[1])}}}", cell)
    return "$" + text.replace("±", r"\pm").replace(_FEWER, r"\,{}^\dagger") + "$"
