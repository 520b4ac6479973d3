"""What was found in the cells, as sentences, tables and a figure."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ppa.report.findings import Findings
from ppa.report.wording import counted
from ppa_core import Measure
from ppa_core.io.images.image import Image
from ppa_core.io.names import listed, printable
from ppa_core.plotting import COLORS, literal, panels, with_unit
from ppa_core.types import Floats
from ppa_estimators import ClusteringIndex
from ppa_sim import BlockPermutation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = (
    *("label", "verdict", "p_value", "degree", "h_star_max", "r_at_max", "h_star_min", "r_at_min"),
    *("voxels", "voxels_tested", "volume", "total", "mean", "unit", "note"),
)
_LISTED, _NUMBERED = 12, 60
_OUTLINE = np.array([230, 159, 0, 255], np.uint8)


@dataclass
class Cell:
    """One label: its `index`, or the `error` that kept it from being tested."""

    label: int
    warnings: list[str]
    size: dict[str, Any] = field(default_factory=dict)
    index: ClusteringIndex | None = None
    error: str = ""
    name: str | None = None

    @property
    def title(self) -> str:
        """The label, with the name of an outline that has one."""
        return f"{self.label} ({printable(self.name)})" if self.name else str(self.label)

    def describe(self, measure: Measure) -> None:
        """Keep the size and the mass of the cell, which hold even if its test fails."""
        voxels = len(measure.masses)
        self.size = {
            "voxels": voxels,
            "volume": measure.window.volume,
            "total": measure.total,
            "mean": measure.total / voxels,
            "unit": measure.unit,
        }

    @property
    def verdict(self) -> str:
        """The outcome of the global test in a word."""
        if self.index is None:
            return "not tested"
        return self.index.verdict

    def to_dict(self) -> dict[str, Any]:
        """The cell's row, with None for what is unknown."""
        row = {"label": self.label, "verdict": self.verdict, **self.size}
        row["note"] = " ".join([self.error, *self.warnings]).strip()
        if (index := self.index) is not None:
            blocks = index.null if isinstance(index.null, BlockPermutation) else None
            row |= {
                "p_value": index.p_value,
                "degree": index.degree,
                "h_star_max": index.values.max(),
                "r_at_max": index.r[index.values.argmax()],
                "h_star_min": index.values.min(),
                "r_at_min": index.r[index.values.argmin()],
                "voxels_tested": blocks.window.runs.count if blocks else row["voxels"],
            }
        named = {"label": self.label, "name": self.name} if self.name else {}
        return named | {column: row.get(column) for column in _COLUMNS}


@dataclass(frozen=True)
class Picture:
    """The image called `name` as it is drawn: its `values` summed along z, and its `labels`."""

    name: str
    values: Floats
    labels: NDArray[Any]
    unit: str
    spacing: tuple[float, ...]

    @classmethod
    def of(cls, image: Image, labels: NDArray[Any]) -> Picture:
        """The picture of a 2D or 3D `image`."""
        planes = image.values.reshape(-1, *labels.shape[-2:])
        values = planes.sum(axis=0, dtype=float, where=np.isfinite(planes))
        flat = labels.reshape(planes.shape).max(axis=0)
        return cls(image.path.name, values, flat, image.unit, image.spacing)


@dataclass(frozen=True, kw_only=True)
class Survey(Findings):
    """All `cells` of one `image`, tested at level `alpha`. `channels` are those of a cross test."""

    template: ClassVar[str] = "measure.html"

    image: Picture
    cells: list[Cell]
    channels: tuple[int | None, int] | None
    alpha: float
    omega: float
    centered: bool
    notes: list[str]
    warnings: list[str]

    @property
    def tested(self) -> dict[int, ClusteringIndex]:
        """The result for each label that has one."""
        return {cell.label: cell.index for cell in self.cells if cell.index is not None}

    @property
    def r(self) -> Floats:
        """The radii, which all cells share."""
        return next(iter(self.tested.values())).r

    def length(self, value: float) -> str:
        """A length with its unit."""
        return f"{float(f'{value:.3g}'):,g} {self.image.unit}"

    def sentences(self) -> list[str]:
        """The answer, and then what qualifies it."""
        tested = self.tested
        found = Counter(c.verdict for c in self.cells if c.index and c.index.envelope.significant)
        cells = counted(len(tested), "cell")
        scope = f"(global test at level {self.alpha:g}, r up to {self.length(self.r.max())})"
        if self.channels is None:
            finding, nothing = "The intensity is not random", "No departure from randomness"
        else:
            pair = " and ".join(map(str, self.channels))
            finding, nothing = f"Channels {pair} are linked", f"No link between channels {pair}"
        kinds = ", ".join(f"{count} {word}" for word, count in found.most_common())
        degree = np.median([index.degree for index in tested.values()])
        return [
            f"{finding} in {found.total()} of {cells}: {kinds} {scope}."
            if found
            else f"{nothing} was found in {cells} {scope}.",
            *[f"By chance alone, expect {self.alpha * len(tested):.2g} such cells."]
            * (bool(found) and len(tested) > 1),
            f"The {'median ' * (len(tested) > 1)}degree of clustering is {self.length(degree)}. "
            "That is the area of H* above 1, and not the size of a cluster.",
            *self._caveats(),
            *self._troubles(),
            *self.warnings,
        ]

    def _caveats(self) -> Iterator[str]:
        indices = self.tested.values()
        sides = {index.envelope.side for index in indices} - {"none"}
        if "both" in sides:
            yield "A mixed cell lies above the envelope at some radii and below it at others."
        if sides & {"below", "both"} and not self.centered:
            yield (
                "A bright rim can put a cell below the envelope, because it has fewer neighbours "
                "inside the cell. --centered takes that out."
            )
        if sides and self.channels is not None:
            yield (
                f"The null has channel {self.channels[0]} at random. If it has patches of its own, "
                "a chance overlap with the other channel is rejected too often."
            )
        if nulls := [index.null for index in indices if isinstance(index.null, BlockPermutation)]:
            gaps = np.multiply(nulls[0].gap, self.image.spacing)
            widths = " x ".join(
                self.length(gap / 2) for gap in (gaps if np.ptp(gaps) else gaps[:1])
            )
            yield (
                f"The gaps between blocks allow for a PSF up to {widths} wide at half maximum. "
                f"The smallest number of blocks in a cell is {min(n.n_blocks for n in nulls):,}."
            )
        elif sides:
            yield (
                "Optical blur alone correlates neighbouring pixels, so this test rejects nearly "
                "every raw image. --block tests for structure beyond the blur."
            )

    def _troubles(self) -> list[str]:
        labels = defaultdict(list)
        for cell in self.cells:
            for note in [f"Not tested: {cell.error}"] if cell.error else cell.warnings:
                labels[note].append(cell.title)
        notes = [
            f"Cell{'s' * (len(cells) > 1)} {listed(cells, _LISTED)}. {note}"
            for note, cells in labels.items()
        ]
        failed = len(self.cells) - len(self.tested)
        count = [f"{failed} of {len(self.cells)} cells could not be tested."] * (failed > 0)
        return count + notes[:3] + ["cells.csv has the other notes."] * (len(notes) > 3)

    def summary(self) -> list[str]:
        return [*self.sentences(), "", *self._lines()]

    def _lines(self) -> list[str]:
        """The first cells, as a table for the terminal."""
        degree = with_unit("degree", self.image.unit)
        heading = "  name" * any(cell.name for cell in self.cells)
        lines = [f"{'label':>6}  {'verdict':<16}{'p':>7}{degree:>14}{heading}"]
        for cell in self.cells[:_LISTED]:
            index = cell.index
            figures = "" if index is None else f"{index.p_value:>7.3g}{index.degree:>14,.1f}"
            name = printable(cell.name or "")
            lines.append(f"{cell.label:>6}  {cell.verdict:<16}{figures:<21}  {name}".rstrip())
        more = len(self.cells) - _LISTED
        return lines + [f"and {more} more"] * (more > 0)

    def to_dict(self) -> dict[str, Any]:
        return {
            "notes": self.notes,
            "warnings": self.warnings,
            "unit": self.image.unit,
            "spacing": self.image.spacing,
            "r": self.r,
            "cells": [cell.to_dict() for cell in self.cells],
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """One row for each cell, and one for each tested cell and radius."""
        cells = pd.DataFrame([cell.to_dict() for cell in self.cells])
        if "name" in cells:  # the first cell may have none
            cells.insert(1, "name", cells.pop("name"))
        curves = {label: index.to_frame() for label, index in self.tested.items()}
        return {
            "cells": cells.astype({"voxels": "Int64", "voxels_tested": "Int64"}),
            "curves": pd.concat(curves, names=["label"]).reset_index("label"),
        }

    def figures(self) -> list[Figure]:
        """The cells in the image, and H* of each."""
        figure, (picture, curves) = panels(2)
        figure.set_size_inches(10.5, 4.6)
        self._draw_cells(picture)
        omega = self.omega
        band = f"{100 * omega:g}-{100 * (1 - omega):g}% of the null"
        curves.axhspan(-1, 1, color="0.85", linewidth=0, label=band)
        titles = {cell.label: literal(cell.title) for cell in self.cells}
        for label, index in self.tested.items():
            if len(self.tested) <= len(COLORS):
                curves.plot(index.r, index.values, ".-", label=f"cell {titles[label]}")
            else:
                curves.plot(index.r, index.values, color=COLORS[0], linewidth=0.6, alpha=0.5)
        if len(self.tested) > len(COLORS):
            median = np.median([index.values for index in self.tested.values()], axis=0)
            curves.plot(
                self.r, median, color=COLORS[1], label=f"median of {len(self.tested)} cells"
            )
        curves.set(xlabel=with_unit("r", self.image.unit), ylabel="H*(r)", xlim=(0, None))
        curves.legend(frameon=False)
        return [figure]

    def _draw_cells(self, ax: Axes) -> None:
        image, values, labels = self.image, self.image.values, self.image.labels
        low, high = np.percentile(values[labels != 0], [0, 99.8])
        aspect = image.spacing[1] / image.spacing[0]
        ax.imshow(values, cmap="gray", vmin=min(low, values.min()), vmax=high, aspect=aspect)
        framed = np.pad(labels, 1)
        around = framed[2:, 1:-1], framed[:-2, 1:-1], framed[1:-1, 2:], framed[1:-1, :-2]
        outlines = (labels != 0) & np.any([side != labels for side in around], axis=0)
        ax.imshow(np.multiply.outer(outlines, _OUTLINE), aspect=aspect)
        for cell in self.cells if len(self.cells) <= _NUMBERED else ():
            if len(pixels := np.argwhere(labels == cell.label)):
                y, x = pixels.mean(axis=0)
                box = {"facecolor": "white", "linewidth": 0, "pad": 1, "alpha": 0.8}
                ax.text(x, y, str(cell.label), ha="center", va="center", fontsize=7, bbox=box)
        ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
