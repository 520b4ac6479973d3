"""What `ppa cluster` found by any method, as sentences, tables and a record."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa.doubts import BLINKING, Doubt, doubt_record
from ppa.report.findings import Findings
from ppa.report.wording import counted, length
from ppa_core import Pattern
from ppa_core.types import Ints
from ppa_estimators import InferredClusters, Molecules, VoronoiClusters

if TYPE_CHECKING:
    import pandas as pd

Clusters = VoronoiClusters | InferredClusters
PREFIXES = ("", "other_")


@dataclass(frozen=True)
class Segmentation(Findings):
    """The clusters of one or two `patterns`, from the data called `name`.

    `rows` holds the input's row of each point. If blinks were `merged`, the patterns are those of
    the molecules.
    """

    name: str
    patterns: list[Pattern]
    rows: list[Ints]
    notes: list[str]
    warnings: list[str]
    merged: list[Molecules]
    doubts: list[Doubt]

    @abstractmethod
    def sentences_on(self, k: int) -> list[str]:
        """The answer for channel `k` first, then its limits."""

    @abstractmethod
    def record_of(self, k: int) -> dict[str, Any]:
        """The findings on channel `k`, for result.json."""

    @abstractmethod
    def tables_of(self, k: int) -> dict[str, pd.DataFrame]:
        """Its "points" and "clusters", and any others."""

    def answers(self) -> list[list[str]]:
        """The sentences on each channel."""
        leads = ("First channel: ", "Other channel: ") if len(self.patterns) > 1 else ("",)
        told = ((lead, self.sentences_on(k)) for k, lead in enumerate(leads))
        answers = [[lead + first, *rest] for lead, (first, *rest) in told]
        for answer, molecules in zip(answers, self.merged, strict=False):
            answer.insert(1, _merging(molecules))
        return answers

    def together(self) -> list[str]:
        """The sentences on two channels."""
        return []

    def summary(self) -> list[str]:
        lines = [line for answer in self.answers() for line in answer]
        return [*lines, *self.together(), *map(str, self.doubts), *self.warnings]

    def to_dict(self) -> dict[str, Any]:
        records = [_on_pattern(each) | self.record_of(k) for k, each in enumerate(self.patterns)]
        return {
            "notes": self.notes,
            "warnings": self.warnings + [str(d) for d in self.doubts if d.name == BLINKING],
            **doubt_record(self.doubts),
            "merged": [
                {
                    "n_localisations": len(each.labels),
                    "gap": each.blinks.gap,
                    "link": each.blinks.link,
                }
                for each in self.merged
            ],
            **records[0],
            "other": records[1] if len(records) > 1 else None,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        tables: dict[str, pd.DataFrame] = {}
        for k, rows in enumerate(self.rows):
            points = (own := self.tables_of(k))["points"]
            points.insert(0, "row", rows[self.merged[k].first] if self.merged else rows)
            if self.merged:
                labels = self.merged[k].labels
                points["blinks"], clusters = np.bincount(labels), points["cluster"].to_numpy()
                columns = {"row": rows, "molecule": labels, "cluster": clusters[labels]}
                own["localisations"] = pd.DataFrame(columns)
            tables |= {PREFIXES[k] + stem: each for stem, each in own.items()}
        return tables


def headline(found: Clusters, evidence: str) -> str:
    """How many clusters there are, with how many points."""
    clustered, n = np.count_nonzero(found.labels >= 0), len(found.labels)
    return (
        f"Found {counted(found.n_clusters, 'cluster')} with {clustered:,} of {n:,} "
        f"points ({clustered / n:.1%}; {evidence})."
    )


def bounded(p_value: float) -> str:
    """A bound on a p-value, which is an approximation that nothing has checked far out."""
    if p_value > 0.5:
        return "p > 0.5"
    return "p < 1e-6" if p_value < 1e-6 else f"p ≤ {p_value:.2g}"


def tally(found: Clusters) -> dict[str, Any]:
    """The keys that every method has."""
    return {
        "p_value": found.p_value,
        "significant": found.significant,
        "n_clusters": found.n_clusters,
        "n_clustered": np.count_nonzero(found.labels >= 0),
    }


def _on_pattern(pattern: Pattern) -> dict[str, Any]:
    lower, upper = pattern.window.bounds
    return {
        "n": pattern.n,
        "n_dropped": pattern.n_dropped,
        "n_snapped": pattern.n_snapped,
        "dim": pattern.dim,
        "unit": pattern.unit,
        "window": {"lower": lower, "upper": upper, "volume": pattern.window.volume},
        "intensity": pattern.intensity,
    }


def _merging(molecules: Molecules) -> str:
    blinks, pattern = molecules.blinks, molecules.pattern
    if not blinks.found:
        return "No blinking was found, so nothing was merged."
    return (
        f"The points are {pattern.n:,} molecules, merged from {len(molecules.labels):,} "
        f"localisations within {length(float(f'{blinks.link:.2g}'), pattern.unit)} and "
        f"{counted((blinks.gap + 1) // 2, 'frame')}. Neighbours that are lit that close in time "
        "become one, so dense clusters lose molecules."
    )
