"""What `ppa analyze` found for two patterns, as sentences, tables, a record and a figure."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ppa.analyses.analyze.findings import Curves
from ppa.report.wording import length, ranges_as_text, simulations, spans
from ppa_core import Pattern
from ppa_core.plotting import COLORS, panels, with_unit
from ppa_estimators import Colocalization

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEADLINES = {
    "closer": "The two kinds of points lie closer together than chance",
    "further": "The two kinds of points lie further apart than chance",
    "closer first": "The two kinds of points attract at short range, and are sparse further out",
    "further first": "The two kinds of points keep apart at short range, and gather further out",
    "related": "The two kinds of points are not unrelated",
    "no evidence": "There is no evidence that the two kinds of points attract or avoid each other",
}
#: result.json has one vocabulary for one pattern and for two.
_STORED = {"closer": "clustered", "further": "regular", "related": "not random"}
_DIRECTIONS = ("first to other", "other to first")


@dataclass(frozen=True)
class PairAnalysis(Curves):
    """The `result` of the tests of `pattern` and `other`."""

    template: ClassVar[str] = "colocalize.html"

    other: Pattern
    result: Colocalization

    def outcome(self, row: dict[str, Any]) -> str:
        """One test's verdict in words, with its distances."""
        unit, verdict = self.pattern.unit, row["verdict"]
        if row["test"].startswith("mean"):
            means = f"{length(row['observed'], unit)} against {length(row['expected'], unit)}"
            return f"{means}, {verdict}{' than chance' * (verdict != 'no evidence')}"
        sides = [
            f"{side} than chance at r = {spans(row[f'{side}_at'], unit)}"
            for side in ("closer", "further")
            if row[f"{side}_at"]
        ]
        return "; ".join(sides) or str(verdict)

    def sentences(self) -> list[str]:
        """The answer first, then what chance means, then each test."""
        result = self.result
        lines = [
            f"{self._headline()}: combined p = {result.p_value:.3g} "
            f"({simulations(result.p_value, self.test.n_sim)}).",
            f"Chance means {self.context.null}.",
            *self.surface_sentences(),
            *self.range_sentences("The cross-K"),
        ]
        if result.significant and self.test.above and (peak := self.peak).interior:
            lines.append(f"The excess peaks at r = {self.length(peak.radius)}.")
        alone = sum(row["verdict"] != "no evidence" for row in result.rows())
        if alone and not result.significant:
            lines.append(f"{alone} of the five tests reject alone, which is not rare by chance.")
        return lines

    def _headline(self) -> str:
        if self.result.verdict != "mixed":
            return _HEADLINES[self.result.verdict]
        starts = [
            (row[f"{side}_at"][0][0] if row[f"{side}_at"] else math.inf, side)
            for row in self.result.rows()
            for side in ("closer", "further")
        ]
        sides = {side for start, side in starts if start < math.inf}
        return _HEADLINES[f"{min(starts)[1]} first" if len(sides) == 2 else "related"]

    def details(self) -> list[str]:
        """One line for each test."""
        return [
            f"  {row['test'] + ':':31} p = {row['p_value']:<6.3g} {self.outcome(row)}"
            for row in self.result.rows()
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        """The second-order curves, both G with their bands, and the tests."""
        import pandas as pd

        nearest = [
            test.to_frame().assign(null=test.simulated.mean(axis=0)) for test in self.result.nearest
        ]
        tests = ranges_as_text(self.result.to_frame(), "closer_at", "further_at")
        keys = [f"G, {direction}" for direction in _DIRECTIONS]
        return {
            **super().tables(),
            "nearest": pd.concat(nearest, keys=keys, names=["function"]).reset_index(level=0),
            "tests": tests,
        }

    def to_dict(self) -> dict[str, Any]:
        """The findings, for result.json."""
        result = self.result
        return {
            **self.record(_STORED.get(result.verdict, result.verdict), result.p_value),
            "n_other": self.other.n,
            "aggregation": asdict(self.peak) if self.test.above else None,
            "fits": [],
            "colocalization": {
                "verdict": result.verdict,
                "null": self.context.null,
                "clustered": result.clustered,
                "n_other_dropped": self.other.n_dropped,
                "n_other_snapped": self.other.n_snapped,
                "tests": result.rows(),
            },
        }

    def figures(self) -> list[Figure]:
        """The points, the cross-K and g; then both G and the mean distances."""
        figure, (points, cross, correlation, *nearest, means) = panels(3, 2)
        for pattern in (self.pattern, self.other):
            pattern.plot(points).set_title("The points" + ", from above" * (pattern.dim == 3))
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        points.legend(points.lines[-2:], ["first", "other"], fontsize="small", **place)
        self.test.plot(cross).set_title("Cross-K, as H = L - r")
        self.g.plot(correlation).set_title("Cross pair correlation")
        for ax, test, direction in zip(nearest, self.result.nearest, _DIRECTIONS, strict=True):
            test.plot(ax).set_title(f"Nearest neighbour, {direction}")
            ax.lines[-1].set_label("analytic null")
            ax.legend(frameon=False, fontsize="small", loc="lower right")
        self._draw_means(means)
        return [figure, *self.surface_figures()]

    def _draw_means(self, ax: Axes) -> None:
        for test, name, color in zip(self.result.mean_distance, _DIRECTIONS, COLORS, strict=False):
            ax.hist(test.simulated, bins=20, color=color, alpha=0.35)
            ax.axvline(test.observed, color=color, label=name, ls="--" if ax.lines else "-")
        ax.set(xlabel=with_unit("mean nearest distance", self.pattern.unit), ylabel="simulations")
        ax.set_title("Observed (lines) and by chance")
        ax.legend(frameon=False, fontsize="small")
