"""What `ppa analyze` tells of a surface: its area, the density on it, and how it looks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ppa.analyses.analyze.sections import Section
from ppa.inputs.patterns import Observed
from ppa.report.wording import counted, per_area, rounded
from ppa.store.folder import Writer
from ppa_core import Pattern, Surface
from ppa_core.io.output.paraview import write_points, write_triangles
from ppa_core.io.units import square_micrometres
from ppa_core.plotting import panels, with_unit
from ppa_core.surfaces.drawing import draw_face_on, draw_in_3d
from ppa_core.types import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SurfaceSection(Section):
    """One or two `patterns` on a `surface`, and each point's row in its file and its height."""

    key: ClassVar[str] = "surface"

    surface: Surface
    patterns: list[Pattern]
    rows: list[Ints]
    heights: list[Floats]

    @classmethod
    def of(cls, observed: Observed) -> SurfaceSection | None:
        """The section, if the window is a Surface."""
        if not isinstance(surface := observed.patterns[0].window, Surface):
            return None
        heights = [surface.heights(observed.kept(k).points) for k in range(len(observed.patterns))]
        return cls(surface, observed.patterns, observed.rows, heights)

    @property
    def area_um2(self) -> float | None:
        """The area in µm², if the unit is known."""
        return square_micrometres(self.surface.volume, self.patterns[0].unit)

    def sentences(self) -> list[str]:
        first, *others = self.patterns
        if (area := self.area_um2) is None:
            size = f"an area of {rounded(self.surface.volume, 4)}"
        else:
            size = f"{rounded(area)} µm²"
        return [
            f"The density is {per_area(first.intensity, first.unit)}: "
            f"{counted(first.n, 'point')} on {size}.",
            *(
                f"That of the other {counted(each.n, 'point')} is "
                f"{per_area(each.intensity, each.unit)}."
                for each in others
            ),
        ]

    def record(self) -> dict[str, Any]:
        surface, area = self.surface, self.area_um2
        densities = [area and each.n / area for each in self.patterns]
        return {
            "area": surface.volume,
            "area_um2": area,
            "density_per_um2": densities[0],
            "other_density_per_um2": densities[1] if len(densities) > 1 else None,
            "border": surface.surface,
            "faces": len(surface.faces),
            "pieces": surface.pieces.max() + 1,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        points = np.vstack([each.points for each in self.patterns])
        normals = self.surface.normals_at(points)
        columns = {
            "pattern": np.repeat(np.arange(len(self.rows)), [len(rows) for rows in self.rows]),
            "row": np.concatenate(self.rows),
            **dict(zip("xyz", points.T, strict=True)),
            "height": np.concatenate(self.heights),
            **{f"normal_{axis}": values for axis, values in zip("xyz", normals.T, strict=True)},
        }
        return {"projected": pd.DataFrame(columns)}

    def files(self) -> dict[str, Writer]:
        """The surface and the points on it, for ParaView."""
        table, mesh = self.tables()["projected"], self.surface
        values = {name: table[name].to_numpy() for name in ("pattern", "row", "height")}
        values["normal"] = table.filter(like="normal_").to_numpy()
        points = table[list("xyz")].to_numpy()
        triangles = partial(write_triangles, vertices=mesh.vertices, faces=mesh.faces)
        return {
            "surface.vtp": partial(triangles, values={"piece": mesh.pieces}),
            "projected.vtp": partial(write_points, points=points, values=values),
        }

    def figure(self) -> Figure:
        figure, (above, face_on, below, heights) = panels(2, 2)
        figure.set_size_inches(13.8, 6.4)
        groups, unit = [each.points for each in self.patterns], self.patterns[0].unit
        solid = figure.add_subplot(1, 2, 1, projection="3d")
        above.remove()
        below.remove()
        draw_in_3d(solid, self.surface, groups, unit)
        draw_face_on(face_on, self.surface, groups, unit)
        heights.hist(self.heights, bins=20, stacked=True)
        heights.set(xlabel=with_unit("height over the front", unit), ylabel="points")
        heights.set_title("Before the projection")
        return figure
