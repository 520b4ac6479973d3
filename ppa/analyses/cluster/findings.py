"""What `ppa cluster` found, as sentences, tables and a record."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ppa.analyses.cluster.figures import map_figure, pair_figure, size_figure
from ppa.analyses.doubts import BLINKING, Doubt, doubt_record
from ppa.reports.findings import Findings
from ppa.reports.folders.writing import Writer
from ppa.reports.wording import counted, length
from ppa_core.types import Ints
from ppa_estimators import Molecules, VoronoiClusters, VoronoiColocalization

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PREFIXES = ("", "other_")


@dataclass(frozen=True)
class Segmentation(Findings):
    """The clusters of one or two `channels` of the data called `name`, and the two as a `pair`.

    `rows` holds the input's row of each point, and `cells` says which cells are saved for ParaView.
    If blinks were `merged`, the clusters are those of the molecules.
    """

    template: ClassVar[str] = "cluster.html"

    name: str
    channels: list[VoronoiClusters]
    rows: list[Ints]
    pair: VoronoiColocalization | None
    factor: float
    cells: str | None
    notes: list[str]
    warnings: list[str]
    merged: list[Molecules]
    doubts: list[Doubt]

    def answers(self) -> list[list[str]]:
        """The sentences on each channel."""
        leads = ("",) if self.pair is None else ("First channel: ", "Other channel: ")
        told = zip(leads, map(_sentences, self.channels), strict=True)
        answers = [[lead + first, *rest] for lead, (first, *rest) in told]
        for answer, molecules in zip(answers, self.merged, strict=False):
            answer.insert(1, _merging(molecules))
        return answers

    def together(self) -> list[str]:
        """The sentences on two channels."""
        return [] if self.pair is None else _pair_sentences(self.pair)

    def summary(self) -> list[str]:
        lines = [line for answer in self.answers() for line in answer]
        return [*lines, *self.together(), *map(str, self.doubts), *self.warnings]

    def to_dict(self) -> dict[str, Any]:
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
            **_record(self.channels[0]),
            "other": None if self.pair is None else _record(self.channels[1]),
            "spearman": None if self.pair is None else self.pair.spearman,
            "manders": None if self.pair is None else self.pair.manders,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        tables: dict[str, pd.DataFrame] = {}
        for k, found in enumerate(self.channels):
            points = found.to_frame()
            points.insert(
                0, "row", self.rows[k][self.merged[k].first] if self.merged else self.rows[k]
            )
            if self.pair is not None:
                points["relative_density"] = found.density / found.tessellation.pattern.intensity
                points["partner_density"] = self.pair.densities[k][:, 1]
            own = {"points": points, "clusters": found.table, "subclusters": found.subtable}
            own["cell_sizes"] = found.sizes.to_frame()
            if self.merged:
                labels = self.merged[k].labels
                points["blinks"] = np.bincount(labels)
                columns = {"row": self.rows[k], "molecule": labels, "cluster": found.labels[labels]}
                own["localisations"] = pd.DataFrame(columns)
            tables |= {_PREFIXES[k] + stem: each for stem, each in own.items() if each is not None}
        return tables

    def files(self) -> dict[str, Writer]:
        files = super().files()
        for prefix, found in zip(_PREFIXES, self.channels if self.cells else (), strict=False):
            where = found.labels >= 0 if self.cells == "clustered" else None
            files[f"{prefix}cells.vtp"] = partial(
                found.tessellation.to_vtp, values={"cluster": found.labels}, where=where
            )
        return files

    def figures(self) -> list[Figure]:
        """The map and the sizes of each channel, and then the two together."""
        own = [draw(found) for found in self.channels for draw in (map_figure, size_figure)]
        return own if self.pair is None else [*own, pair_figure(self.pair)]


def _sentences(found: VoronoiClusters) -> list[str]:
    """The answer first, then its limits."""
    pattern, table, sizes = found.tessellation.pattern, found.table, found.sizes
    p = _p_value(found)
    if not found.significant:
        lines = [f"No clusters: the points have no more small cells than random ones ({p})."]
    else:
        clustered = np.count_nonzero(found.labels >= 0)
        evidence = "more small cells than random points" if found.alpha < 1 else "test overruled"
        lines = [
            f"Found {counted(found.n_clusters, 'cluster')} with {clustered:,} of {pattern.n:,} "
            f"points ({clustered / pattern.n:.1%}; {evidence}, {p})."
        ]
    if found.n_clusters:
        radius = f"{table['gyration_radius'].median():.3g} {pattern.unit or ''}".strip()
        lines.append(
            f"The median cluster has {table['count'].median():g} points and a radius of gyration "
            f"of {radius}; the largest has {table['count'].max():,} points."
        )
        if found.method == "clustervisu":
            lines.append(f"Their cells are smaller than {sizes.threshold:.3g} times the mean.")
        if edge := int(table["at_edge"].sum()):
            lines.append(f"The boundary may cut {counted(edge, 'cluster')} short.")
        if table["count"].max() > pattern.n / 4:
            lines.append(
                "The largest may be the specimen itself, dense only beside the empty part of the "
                "window. To look within it, give its outline (--window), or use --method tesseler "
                "--inner-factor 2."
            )
    elif found.significant:
        lines.append("No group of dense points is large enough (--min-count, --factor).")
    if found.subtable is not None:
        lines.append(f"They contain {counted(len(found.subtable), 'denser part')}.")
    if missing := np.count_nonzero(np.isnan(found.tessellation.volumes)):
        lines.append(
            f"{missing:,} points ({missing / pattern.n:.0%}) have cells that the boundary cuts, "
            "and were left out."
        )
    lines.append(f"The test used {sizes.n_cells:,} of the {pattern.n:,} cells.")
    if sizes.grid is not None:
        axes = zip("xyz", sizes.grid.step, strict=False)
        steps = ", ".join(f"{step:.6g} in {axis}" for axis, step in axes if step)
        lines.append(f"It allowed for positions rounded to {steps}.")
    return lines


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


def _p_value(found: VoronoiClusters) -> str:
    if found.sizes.null == "monte-carlo":
        return f"p = {found.p_value:.3g}"
    if found.p_value > 0.5:
        return "p > 0.5"
    # The bound is an approximation that nothing has checked this far out.
    return "p < 1e-6" if found.p_value < 1e-6 else f"p ≤ {found.p_value:.2g}"


def _pair_sentences(pair: VoronoiColocalization) -> list[str]:
    """Coloc-Tesseler's coefficients."""
    spearman, manders = (
        ["undefined" if np.isnan(value) else f"{value:.2f}" for value in values]
        for values in (pair.spearman, pair.manders)
    )
    return [
        f"From the first channel to the other, Spearman's coefficient is {spearman[0]} and "
        f"Manders' {manders[0]}; the other way round they are {spearman[1]} and {manders[1]}.",
        "These describe the overlap and do not test it (ppa analyze --other does).",
    ]


def _record(found: VoronoiClusters) -> dict[str, Any]:
    """The findings, for result.json."""
    pattern = found.tessellation.pattern
    lower, upper = pattern.window.bounds
    return {
        "n": pattern.n,
        "n_dropped": pattern.n_dropped,
        "n_snapped": pattern.n_snapped,
        "dim": pattern.dim,
        "unit": pattern.unit,
        "window": {"lower": lower, "upper": upper, "volume": pattern.window.volume},
        "intensity": pattern.intensity,
        "n_cut": np.count_nonzero(found.tessellation.cut),
        "n_tested": found.sizes.n_cells,
        "p_value": found.p_value,
        "significant": found.significant,
        "threshold": found.sizes.threshold if found.method == "clustervisu" else None,
        "n_clusters": found.n_clusters,
        "n_clustered": np.count_nonzero(found.labels >= 0),
        "n_subclusters": None if found.subtable is None else len(found.subtable),
    }
