"""What was derived for a model, as text, tables and a record."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ppa.report.findings import Findings
from ppa.store.record import Record
from ppa_core.types import Floats
from ppa_theory import Formulas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEANINGS = {
    "exponent": "the exponent s",
    "p_min": "lower bound of p = r_a / scale, where L - r peaks at r_a",
    "radius_50": "radius that holds 50% of a cluster, over the scale",
    "radius_95": "radius that holds 95% of a cluster, over the scale",
    "m": "exponential fit: length over the scale",
    "n": "exponential fit: amplitude over the prefactor of g - 1",
    "l": "exponential fit: fitted over true points per cluster",
    "p_normalized": "peak of the normalised K, over the scale",
    "crowding": "crowding",
    "p": "r_a / scale at that crowding",
    "r_a": "radius of maximal aggregation",
}


@dataclass(frozen=True)
class Derived(Findings):
    """The `formulas` and `numbers` of the model with this `title`, and any `curves`."""

    title: str
    formulas: Formulas
    numbers: dict[str, float]
    curves: dict[str, Floats] | None
    latex: bool

    def summary(self) -> list[str]:
        prefix = "% " if self.latex else ""  # so that the whole output pastes into a LaTeX file
        formulas = self.formulas.latex() if self.latex else str(self.formulas)
        numbers = (f"{prefix}{k:>12} = {x:<14.10g}{_MEANINGS[k]}" for k, x in self.numbers.items())
        return [prefix + self.title, "", formulas, "", *numbers]

    def to_dict(self) -> dict[str, Any]:
        return {
            "formulas": {each.name: str(each.expr) for each in self.formulas.equations},
            "latex": self.formulas.latex(),
            "values": self.numbers,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        values = pd.DataFrame(self.numbers.items(), columns=["quantity", "value"])
        return {"values": values, **({"curves": pd.DataFrame(self.curves)} if self.curves else {})}

    def figures(self) -> list[Figure]:
        return []

    def report(self, record: Record, repeat: str) -> None:
        """The formulas are printed, and have no page."""
