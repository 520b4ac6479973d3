"""What was simulated, as files, a record and a figure."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import tifffile
from numpy.typing import NDArray

from ppa.analyses.simulate.scene import BACKGROUND, PHOTONS, Scene
from ppa.report.findings import Findings, holding
from ppa.report.wording import counted
from ppa.store.folder import Writer
from ppa_core import Pattern
from ppa_core.plotting import panels

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SimulatedPoints(Findings):
    """A `pattern` and its `table`, whose rows go to files by `parts`. The rest are sentences."""

    template: ClassVar[str] = "simulate.html"

    pattern: Pattern
    table: pd.DataFrame
    parts: dict[str, NDArray[np.bool_]]
    headline: str
    process: str
    window: str
    next_step: str

    def summary(self) -> list[str]:
        return [self.headline, f"To analyse it: {self.next_step}"]

    def to_dict(self) -> dict[str, Any]:
        lower, upper = self.pattern.window.bounds
        window = {"lower": lower, "upper": upper}
        return {"n": self.pattern.n, "n_dropped": self.pattern.n_dropped, "window": window}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {stem: self.table[rows] for stem, rows in self.parts.items()}

    def figures(self) -> list[Figure]:
        figure, (ax,) = panels()
        for rows in self.parts.values():
            self.pattern.subset(rows).plot(ax)
        if len(names := [f"{stem}.csv" for stem in self.parts]) > 1:
            figure.legend(ax.lines[-2:], names, loc="outside upper center", ncols=2, frameon=False)
        return [figure]


@dataclass(frozen=True)
class SimulatedImage(Findings):
    """The `image` of a `scene`, and the `labels` of its cells."""

    template: ClassVar[str] = "simulate_image.html"
    photons: ClassVar[int] = PHOTONS
    background: ClassVar[int] = BACKGROUND

    scene: Scene
    seed: int
    image: NDArray[Any]
    labels: NDArray[np.uint16]
    next_step: str

    def summary(self) -> list[str]:
        scene, (height, width) = self.scene, self.image.shape
        return [
            f"Simulated {counted(scene.n, 'cell')} in {width} x {height} pixels of "
            f"{scene.voxel_size:g} nm, seed {self.seed}. The molecules of odd cells cluster with "
            f"σ = {scene.scale:g} nm, and those of even cells are random.",
            f"To analyse it: {self.next_step}",
        ]

    def to_dict(self) -> dict[str, Any]:
        return {"clustered": list(range(1, self.scene.n + 1, 2))}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def files(self) -> dict[str, Writer]:
        return {"image.tif": self._tiff(self.image), "labels.tif": self._tiff(self.labels)}

    def figures(self) -> list[Figure]:
        figure, (ax,) = panels()
        figure.set_size_inches(6.2, 4.8)
        figure.colorbar(ax.imshow(self.image, cmap="gray"), label="photons")
        ax.contour(self.labels > 0, [0.5], colors="#e69f00", linewidths=0.8)
        ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
        return [figure]

    def _tiff(self, values: NDArray[Any]) -> Writer:
        file, resolution = io.BytesIO(), (1000 / self.scene.voxel_size,) * 2
        tifffile.imwrite(file, values, imagej=True, resolution=resolution, metadata={"unit": "um"})
        return holding(file.getvalue())
