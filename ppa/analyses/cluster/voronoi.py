"""What the Voronoi methods of `ppa cluster` found."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ppa.analyses.cluster.figures import map_figure, pair_figure, size_figure
from ppa.analyses.cluster.findings import PREFIXES, Segmentation, bounded, headline, tally
from ppa.report.wording import counted
from ppa.store.folder import Writer
from ppa_estimators import VoronoiClusters, VoronoiColocalization

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class VoronoiSegmentation(Segmentation):
    """The clusters of the `channels`, and two of them as a `pair` with this `factor`.

    `cells` says which cells are saved for ParaView.
    """

    template: ClassVar[str] = "cluster_voronoi.html"

    channels: list[VoronoiClusters]
    pair: VoronoiColocalization | None
    factor: float
    cells: str | None

    def sentences_on(self, k: int) -> list[str]:
        return _sentences(self.channels[k])

    def together(self) -> list[str]:
        return [] if self.pair is None else _pair_sentences(self.pair)

    def record_of(self, k: int) -> dict[str, Any]:
        found = self.channels[k]
        return {
            "n_cut": np.count_nonzero(found.tessellation.cut),
            "n_tested": found.sizes.n_cells,
            **tally(found),
            "threshold": found.sizes.threshold if found.method == "clustervisu" else None,
            "n_subclusters": None if found.subtable is None else len(found.subtable),
        }

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "spearman": None if self.pair is None else self.pair.spearman,
            "manders": None if self.pair is None else self.pair.manders,
        }

    def tables_of(self, k: int) -> dict[str, pd.DataFrame]:
        points = (found := self.channels[k]).to_frame()
        if self.pair is not None:
            points["relative_density"] = found.density / found.tessellation.pattern.intensity
            points["partner_density"] = self.pair.densities[k][:, 1]
        inner = {} if found.subtable is None else {"subclusters": found.subtable}
        sizes = found.sizes.to_frame()
        return {"points": points, "clusters": found.table, **inner, "cell_sizes": sizes}

    def files(self) -> dict[str, Writer]:
        files = super().files()
        for prefix, found in zip(PREFIXES, self.channels if self.cells else (), strict=False):
            where = found.labels >= 0 if self.cells == "clustered" else None
            files[f"{prefix}cells.vtp"] = partial(
                found.tessellation.to_vtp, values={"cluster": found.labels}, where=where
            )
        return files

    def figures(self) -> list[Figure]:
        """The map and the sizes of each channel, and then the two together."""
        own = []
        for found, pattern in zip(self.channels, self.patterns, strict=True):
            own += [map_figure(found, pattern), size_figure(found)]
        return own if self.pair is None else [*own, pair_figure(self.pair)]


def _sentences(found: VoronoiClusters) -> list[str]:
    """The answer first, then its limits."""
    pattern, table, sizes = found.tessellation.pattern, found.table, found.sizes
    p = _p_value(found)
    if not found.significant:
        lines = [f"No clusters: the points have no more small cells than random ones ({p})."]
    else:
        evidence = "more small cells than random points" if found.alpha < 1 else "test overruled"
        lines = [headline(found, f"{evidence}, {p}")]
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


def _p_value(found: VoronoiClusters) -> str:
    if found.sizes.null == "monte-carlo":
        return f"p = {found.p_value:.3g}"
    return bounded(found.p_value)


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
