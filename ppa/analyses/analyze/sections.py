"""The parts of an analysis that only some inputs have: molecules, regions and a structure."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ppa.report.wording import counted, length, rounded, simulations, spans, stated
from ppa_core.plotting import panels, with_unit
from ppa_estimators import BlinkingTest, ClusterFit, StructureTest

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Section(ABC):
    """It has its `key` in result.json, and a template of that name in the report."""

    key: ClassVar[str]

    @abstractmethod
    def sentences(self) -> list[str]:
        """Its answer first."""

    @abstractmethod
    def record(self) -> Any:
        """The value of its key."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Its tables, by the stems of their files."""

    @abstractmethod
    def figure(self) -> Figure:
        """Its figure."""


@dataclass(frozen=True)
class MoleculeSection(Section):
    """The `test` of the molecules behind `n` localisations, and any `clusters` of them.

    `blinks` is the mean number of localisations of a molecule.
    """

    key: ClassVar[str] = "molecules"

    test: BlinkingTest
    n: int
    blinks: float | None
    clusters: ClusterFit | None

    def sentences(self) -> list[str]:
        test, found, unit = self.test.envelope, self.test.blinks, self.test.blinks.unit
        if test is None:
            return [
                f"The frames cannot settle whether the molecules are clustered: {found.problem}."
            ]
        lines = [
            f"{stated(self.test.verdict, 'molecules')}: global p = {test.p_value:.3g} "
            f"({simulations(test.p_value, test.n_sim)})."
        ]
        for ranges, side in ((test.above, "more"), (test.below, "fewer")):
            if ranges:
                lines.append(
                    f"They have {side} neighbours than chance within r = {spans(ranges, unit)}."
                )
        if not found.found:
            return [*lines, "No blinking was found, so each localisation counts as a molecule."]
        assert self.blinks is not None
        lines.append(
            f"That counts only pairs over {counted(found.gap, 'frame')} apart. A molecule gives "
            f"about {rounded(self.blinks, 2)} localisations if their number is geometric, so there "
            f"are about {float(rounded(self.n / self.blinks, 2)):,.0f} molecules. The localisation "
            f"error is about {length(float(rounded(found.error, 2)), unit)}."
        )
        return lines + self._size_sentences()

    def _size_sentences(self) -> list[str]:
        fit, found = self.clusters, self.test.blinks
        if fit is None or fit.mu is None:
            return []
        if found.tight:
            return [
                f"A molecule has on average {rounded(fit.mu, 2)} others as close as the error, "
                "as in oligomers. A site that is visited again, as in DNA-PAINT, looks the same, "
                "and so does a dark time as long as the movie."
            ]
        return [
            f"Corrected for the blinks and the error, Gaussian clusters would have σ = "
            f"{length(float(rounded(fit.scale, 2)), found.unit)} and {rounded(fit.mu, 2)} "
            "molecules each, if all molecules are seen and in clusters."
        ]

    def record(self) -> dict[str, Any]:
        test, found, settled = self.test, self.test.blinks, self.test.envelope
        return {
            "verdict": test.verdict,
            "p_value": test.p_value if settled else None,
            "gap": test.gap,
            "problem": found.problem,
            "above_envelope": settled.above if settled else [],
            "below_envelope": settled.below if settled else [],
            "error": found.error if settled and found.found else None,
            "siblings": found.siblings if settled else None,
            "blinks": self.blinks,
            "n": self.blinks and self.n / self.blinks,
            "clusters": self.clusters and self.clusters.parameters,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        test, k = self.test.envelope, self.test.k
        curves = pd.DataFrame(columns=["r", "K", "H", "H_lower", "H_upper"], dtype=float)
        if test is not None and k is not None:
            values = k.r, k.values, test.observed.values, test.lower, test.upper
            curves = pd.DataFrame(dict(zip(curves, values, strict=True)))
        return {"molecules": curves, "gaps": self.test.to_frame()}

    def figure(self) -> Figure:
        test, molecules = self.test.envelope, self.test.molecules
        figure, (gaps, *rest) = panels(3 if test else 1)
        self.test.plot(gaps).set_title("K against the gap")
        if test is not None and molecules is not None:
            molecules.pattern.plot(rest[0]).set_title("The merged bursts")
            test.plot(rest[1]).set_title("Against random molecules")
        return figure


@dataclass(frozen=True)
class RegionSection(Section):
    """The `table` of `region_tests` at this `alpha`. `unit` and `dim` are the regions' own."""

    key: ClassVar[str] = "regions"

    table: pd.DataFrame
    alpha: float
    n_sim: int
    unit: str | None
    dim: int

    @property
    def prefix(self) -> str:
        """What the columns of the test that counts start with."""
        return "molecule_" * ("molecule_verdict" in self.table)

    def sentences(self) -> list[str]:
        verdicts, p = self.table[f"{self.prefix}verdict"], self.table[f"{self.prefix}p_value"]
        tally = ", ".join(f"{n:,} {verdict}" for verdict, n in Counter(verdicts).most_common())
        subject = "The molecules, region" if self.prefix else "Region"
        lines = [f"{subject} by region, at a false discovery rate of {self.alpha:g}: {tally}."]
        least = p.count() / (self.alpha * (self.n_sim + 1))
        if least > 1 and not (self.table[f"{self.prefix}p_bh"] <= self.alpha).any():
            lines.append(
                f"With {self.n_sim} simulations, regions pass that adjustment only if "
                f"{counted(int(np.ceil(least - 1e-9)), 'region')} or more do (--n-sim)."
            )
        return lines

    def record(self) -> list[dict[Any, Any]]:
        return self.table.to_dict("records")

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"regions": self.table}

    def figure(self) -> Figure:
        figure, (ax,) = panels()
        for verdict, rows in self.table.groupby(f"{self.prefix}verdict"):
            ax.plot(rows["volume"], rows["density"], "o", markersize=4, label=str(verdict))
        size = with_unit("area" if self.dim == 2 else "volume", self.unit, self.dim)
        ax.set(xlabel=size, ylabel=with_unit("density", self.unit, -self.dim), xlim=0, ylim=0)
        ax.set_title("Each region")
        ax.legend(frameon=False, fontsize="small")
        return figure


@dataclass(frozen=True)
class StructureSection(Section):
    """The `test` of the distance from the `subject`, points or molecules, to `name`."""

    key: ClassVar[str] = "structure"
    _STATES: ClassVar[dict[str, str]] = {
        "closer": "The {} lie closer to {}, or deeper in it, than chance",
        "further": "The {} lie further from {} than chance",
        "mixed": "The {} gather at some distances from {}",
        "not random": "The density of the {} depends on the distance to {}",
        "no evidence": "There is no evidence that the {} gather at or avoid {}",
    }

    test: StructureTest
    name: str
    subject: str

    def sentences(self) -> list[str]:
        test, unit = self.test, self.test.envelope.observed.unit
        lines = [
            f"{self._STATES[test.verdict].format(self.subject, self.name)}: global p = "
            f"{test.p_value:.3g} ({simulations(test.p_value, test.envelope.n_sim)})."
        ]
        if test.envelope.significant:
            k = int(np.argmax((test.counts - test.expected) / np.sqrt(test.expected + 1)))
            where = spans([(test.edges[k], test.edges[k + 1])], unit)
            lines.append(
                f"The clearest excess is at {where} from its boundary, with {test.counts[k]:,.0f} "
                f"where {rounded(test.expected[k])} are expected. Negative is inside. The test "
                f"takes the {self.subject} to be independent, so clusters make it reject too often."
            )
        return lines

    def record(self) -> dict[str, Any]:
        test = self.test
        return {
            "verdict": test.verdict,
            "p_value": test.p_value,
            "of": self.subject,
            "median_distance": np.median(test.distances),
            "n_inside": np.count_nonzero(test.distances < 0),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"structure": self.test.to_frame()}

    def figure(self) -> Figure:
        figure, (density, shares) = panels(2)
        self.test.plot(density).set_title("Density against the distance")
        self.test.envelope.plot(shares).set(
            title="The test", xlabel=density.get_xlabel(), ylabel="share up to that distance"
        )
        return figure
