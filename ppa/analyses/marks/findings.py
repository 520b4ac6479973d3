"""What `ppa marks` found, as sentences, tables, a record and figures."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ppa.report.findings import Findings
from ppa.report.wording import aligned, counted, length, rounded, simulations, spans
from ppa_core import Pattern, Surface
from ppa_core.io.names import listed, printable
from ppa_core.plotting import literal, panels, with_unit
from ppa_estimators import CrossK, MarkTest, TypePairs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HEADLINES = {
    "alike": "Neighbours have more similar values of {} than chance",
    "unlike": "Neighbours have more different values of {} than chance",
    "larger": "Points with neighbours have larger values of {} than chance",
    "smaller": "Points with neighbours have smaller values of {} than chance",
    "related": "The values of {} depend on the points' arrangement",
    "no evidence": "There is no evidence that the values of {} depend on the points' arrangement",
}
_TITLES = {"product": "Mark correlation", "mean": "Mean mark", "moran": "Moran's I"}
_PAIRS_TOLD, _PAIRS_SHOWN, _PAIRS_DRAWN = 10, 50, 5


@dataclass(frozen=True)
class MarkFindings(Findings):
    """A test of the marks of `pattern`, from `column` of the data called `name`.

    `where` says among which points marks were shuffled, and `geodesic` if paths kept in a mask.
    """

    name: str
    pattern: Pattern
    column: str
    where: str
    geodesic: bool
    notes: list[str]
    warnings: list[str]

    @abstractmethod
    def sentences(self) -> list[str]:
        """The answer first, then what chance means, then what qualifies it."""

    @abstractmethod
    def details(self) -> list[str]:
        """The lines of a table, for a terminal."""

    @property
    def along(self) -> str:
        """How distances were measured, if not in straight lines."""
        if isinstance(self.pattern.window, Surface):
            return ", along the surface"
        return ", along the shortest paths inside the mask" * self.geodesic

    def summary(self) -> list[str]:
        return [*self.sentences(), *(f"  {line}" for line in self.details()), *self.warnings]

    def record(self, kind: str, verdict: str, p_value: float, r_max: float) -> dict[str, Any]:
        """The keys that both kinds have."""
        return {
            "notes": self.notes,
            "warnings": self.warnings,
            "kind": kind,
            "column": self.column,
            "n": self.pattern.n,
            "dim": self.pattern.dim,
            "unit": self.pattern.unit,
            "r_max": r_max,
            "verdict": verdict,
            "p_value": p_value,
        }


@dataclass(frozen=True)
class ValueFindings(MarkFindings):
    """The `test` of numeric marks."""

    template: ClassVar[str] = "marks_values.html"

    test: MarkTest

    def sentences(self) -> list[str]:
        test, moran = self.test, self.test.tests["moran"]
        lines = [
            f"{_HEADLINES[test.verdict].format(self.column)}: combined p = {test.p_value:.3g} "
            f"({simulations(test.p_value, moran.n_sim)}).",
            f"Chance means the same points, with the values shuffled {self.where}.",
        ]
        if test.significant and moran.above and moran.above[-1][1] == moran.r[moran.tested].max():
            lines.append(
                "They are still alike at the largest radius, as a trend across the field or a "
                "difference between cells would make them (--even-within, --per-region)."
            )
        if "product" not in test.tests:
            lines.append("Some values are negative, so there is no mark correlation of products.")
        return lines

    def rows(self) -> list[list[str]]:
        """For each statistic its name, its p-value and where it leaves its envelope."""
        rows = []
        for name, test in self.test.tests.items():
            ranges = {"above": test.above, "below": test.below}
            sides = [
                f"{side} chance at r = {spans(at, self.pattern.unit)}"
                for side, at in ranges.items()
                if at
            ]
            outcome = "; ".join(sides) or ("related" if test.significant else "no evidence")
            rows.append([_TITLES[name], f"p = {test.p_value:.3g}", outcome])
        return rows

    def details(self) -> list[str]:
        return aligned(self.rows())

    def to_dict(self) -> dict[str, Any]:
        test, moran = self.test, self.test.tests["moran"]
        return {
            **self.record("values", test.verdict, test.p_value, moran.r.max()),
            "width": moran.observed.width,
            "tests": {
                name: {"p_value": t.p_value, "above_envelope": t.above, "below_envelope": t.below}
                for name, t in test.tests.items()
            },
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"curves": self.test.to_frame()}

    def figures(self) -> list[Figure]:
        tests = self.test.tests
        figure, (points, *axes) = panels(2, 2) if len(tests) == 3 else panels(3)
        self._draw_points(points)
        for ax, (name, test) in zip(axes, tests.items(), strict=True):
            test.plot(ax).set_title(_TITLES[name])
            ax.legend(frameon=False, fontsize="small")
        return [figure]

    def _draw_points(self, ax: Axes) -> None:
        pattern = self.pattern
        plain = pattern.plot(ax).lines[-1]
        plain.remove()
        values, size = np.asarray(pattern.marks), (1.3 * plain.get_markersize()) ** 2
        low, high = np.quantile(values, [0.01, 0.99])
        x, y = pattern.points[:, :2].T
        dots = ax.scatter(x, y, size, values, vmin=low, vmax=high, linewidths=0, rasterized=True)
        ax.figure.colorbar(dots, ax=ax, label=literal(self.column))
        ax.set_title("The points" + ", from above" * (pattern.dim == 3))


@dataclass(frozen=True)
class TypeFindings(MarkFindings):
    """The `test` of all pairs of types, and their `cross` K where it can be had."""

    template: ClassVar[str] = "marks_types.html"

    test: TypePairs
    cross: CrossK | None

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The table of all pairs, with the types' names as text."""
        return self.test.to_frame().astype({"first": str, "second": str})

    @cached_property
    def found(self) -> pd.DataFrame:
        """Its significant rows."""
        return self.pairs[self.pairs["verdict"] != "no evidence"]

    def sentences(self) -> list[str]:
        test, total = self.test, counted(len(self.pairs), "pair")
        closer = int((self.found["verdict"] == "closer").sum())
        evidence = f"global p = {test.p_value:.3g} ({simulations(test.p_value, test.n_sim)})"
        among = f"{total} of {len(test.types):,} types"
        headline = (
            f"Among {among}, {closer:,} lie closer together than chance and "
            f"{len(self.found) - closer:,} further apart: {evidence}."
            if test.significant
            else f"There is no evidence that any of {among} differs from chance: {evidence}."
        )
        chance = (
            f"the same points, with the types shuffled {self.where}"
            if test.null == "labelling"
            else "each type shifted as a whole round the box"
        )
        lines = [headline, f"Chance means {chance}. The p-values allow for all pairs and radii."]
        is_own = self.found["first"] == self.found["second"]
        clustered = self.found["first"][is_own & (self.found["score"] > 0)]
        if len(clustered) and not is_own.all():
            lines.append(
                f"Some types cluster by themselves ({listed(clustered, 3)}). That alone can put "
                "two unrelated types closer or further than shuffled ones. --null toroidal keeps "
                "each type's clusters, and --per-region each cell's types."
            )
        if test.left_out:
            lines.append(
                f"{counted(len(test.left_out), 'type')} had too few points to be tested "
                f"({listed(test.left_out, 3)}; --min-count)."
            )
        return lines

    def rows(self, most: int = _PAIRS_SHOWN) -> list[list[str]]:
        """The heading and the clearest significant pairs, if there are any."""
        rows = [
            [
                *(printable(row[end]) for end in ("first", "second")),
                row["verdict"],
                length(row["r"], self.pattern.unit),
                f"{row['observed']:,.0f}",
                f"{row['expected']:,.0f}" if row["expected"] > 99 else rounded(row["expected"]),
                f"{row['p_adjusted']:.3g}",
            ]
            for row in self.found.head(most).to_dict("records")
        ]
        heading = ["Type", "Type", "Verdict", "Within", "Pairs", "By chance", "Adjusted p"]
        return [heading, *rows] if rows else []

    def details(self) -> list[str]:
        rest = len(self.found) - _PAIRS_TOLD
        return aligned(self.rows(_PAIRS_TOLD)) + [f"and {rest:,} more in pairs.csv"] * (rest > 0)

    def to_dict(self) -> dict[str, Any]:
        test = self.test
        verdict = "related" if test.significant else "no evidence"
        return {
            **self.record("types", verdict, test.p_value, test.r.max()),
            "types": list(map(str, test.types)),
            "counts": test.counts,
            "left_out": list(map(str, test.left_out)),
            "n_pairs": len(self.pairs),
            "pairs": self.found.to_dict("records"),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        test, names = self.test, np.array(list(map(str, self.test.types)), dtype=object)
        tables = {"pairs": self.pairs}
        for stem, matrix in (("effects", test.effects), ("p_adjusted", test.adjusted_p_values)):
            tables[stem] = pd.DataFrame(matrix, columns=names)
            tables[stem].insert(0, "first", names, allow_duplicates=True)
        upper = np.triu(np.isfinite(test.scores))[..., None]
        a, b, k = np.nonzero(np.broadcast_to(upper, test.observed.shape))
        curves = {"first": names[a], "second": names[b], "r": test.r[k]}
        curves |= {"observed": test.observed[a, b, k], "expected": test.expected[a, b, k]}
        if self.cross is not None:
            curves |= {"K": self.cross.values[a, b, k], "csr": self.cross.csr[k]}
        return {**tables, "curves": pd.DataFrame(curves)}

    def figures(self) -> list[Figure]:
        matrix, (ax,) = panels()
        side = 3.5 + 0.15 * min(len(self.test.types), 40)
        matrix.set_size_inches(side + 1.2, side)
        self.test.plot(ax)
        curves, (ax,) = panels()
        curves.set_size_inches(7, 3.7)
        self._draw_curves(ax)
        return [matrix, curves]

    def _draw_curves(self, ax: Axes) -> None:
        test, place = self.test, {str(name): k for k, name in enumerate(self.test.types)}
        for first, second in self.pairs.head(_PAIRS_DRAWN)[["first", "second"]].to_numpy():
            cell = place[first], place[second]
            effect = np.log2((test.observed[cell] + 0.5) / (test.expected[cell] + 0.5))
            ax.plot(test.r, effect, "o-", markersize=3, label=literal(f"{first}, {second}"))
        ax.axhline(0, color="k", linestyle="--", linewidth=0.8)

        ax.set(xlabel=with_unit("r", test.unit), ylabel="log₂ (observed / expected within r)")
        ax.set_title("The clearest pairs")
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
