"""What `ppa cluster --method bayes` found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ppa.analyses import inferred
from ppa.analyses.cluster.figures import map_figure
from ppa.analyses.cluster.findings import Segmentation, bounded, headline, tally
from ppa.report.wording import counted
from ppa_estimators import GoodnessOfFit, InferredClusters

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class InferredSegmentation(Segmentation):
    """The clusters of the `channels`, and for each the test of its model, if it has one."""

    template: ClassVar[str] = "cluster_bayes.html"

    channels: list[InferredClusters]
    tests: list[GoodnessOfFit | None]

    def sentences_on(self, k: int) -> list[str]:
        found, test = self.channels[k], self.tests[k]
        p = bounded(found.p_value)
        if not found.significant:
            return [
                f"No clusters: there are no more close pairs than their surroundings explain ({p})."
            ]
        evidence = "more close pairs than chance" if found.alpha < 1 else "test overruled"
        lines = [headline(found, f"{evidence}, {p}")]
        if not found.n_clusters:
            return [*lines, "No point is more likely to be in a cluster than in the background."]
        if test is not None:
            model = f"That model {inferred.verdict_on(test)}."
            lines.append(f"The fit gives {inferred.size_of(found)}. {model}")
        lines.append(inferred.amounts(found))
        if edge := int(found.table["at_edge"].sum()):
            lines.append(
                f"The boundary may cut {counted(edge, 'cluster')} short. These figures allow for "
                "that, but the table counts only the points that are seen."
            )
        return lines + inferred.unconverged(found)

    def record_of(self, k: int) -> dict[str, Any]:
        found = self.channels[k]
        return tally(found) | {"inferred": found.to_dict() | inferred.fit_record(self.tests[k])}

    def tables_of(self, k: int) -> dict[str, pd.DataFrame]:
        return {"points": self.channels[k].to_frame(), "clusters": self.channels[k].table}

    def figures(self) -> list[Figure]:
        """For each channel the map, and where there are any, the chains and the test."""
        figures = []
        for found, test in zip(self.channels, self.tests, strict=True):
            figures.append(map_figure(found, found.pattern))
            figures += [inferred.chain_figure(found)] if found.n_clusters else []
            figures += [inferred.fit_figure(test)] if test else []
        return figures
