"""Drawing a surface, with points on it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.plotting import COLORS, with_unit
from ppa_core.surfaces.surface import Surface
from ppa_core.surfaces.thinning import Thinning
from ppa_core.types import Floats
from ppa_core.windows.geometry.boundary import vector_areas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: For each kind of point, their positions and the normals there.
Groups = Sequence[Sequence[Floats]]

_MOST_FACES = 8000
_TINT = 0.9, 0.82, 0.66
# A view that is square to a sheet shows no depth, so the 3D one leans this far towards z.
_LEAN = 0.7


@dataclass(frozen=True, eq=False)
class Relief:
    """What is drawn of a surface: the `corners` of faces, its `bounds` and its best `frame`."""

    corners: Floats
    bounds: Floats
    frame: Floats

    @classmethod
    def of(cls, surface: Surface) -> Relief:
        """The relief of a surface, which has fewer faces if that has very many."""
        vertices, faces = surface.path_mesh
        if len(faces) > _MOST_FACES:
            vertices, faces = Thinning(vertices, faces).down_to(_MOST_FACES)
        return cls(vertices[faces], np.array(surface.bounds), _best_frame(vertices[faces]))


def draw_surface(ax: Axes, surface: Relief, frame: Floats, origin: ArrayLike = 0.0) -> None:
    """Shade the surface as seen in `frame`, whose rows point across, up and at the viewer."""
    from matplotlib.collections import PolyCollection

    corners = np.subtract(surface.corners, origin) @ frame.T
    corners = corners[np.argsort(corners[..., 2].mean(axis=1))]
    style = _style(corners, np.array([0.0, 0.0, 1.0]))
    ax.add_collection(PolyCollection(list(corners[..., :2]), **style))


def draw_face_on(ax: Axes, surface: Relief, groups: Groups, unit: str | None) -> None:
    """The view that shows the most of the surface, with its longest extent across."""
    frame = surface.frame
    middle = np.mean(surface.bounds, axis=0)
    draw_surface(ax, surface, frame, middle)
    _draw_points(ax, groups, frame[2], lambda points: (points - middle) @ frame[:2].T)
    ax.set(xlabel=with_unit("along", unit), ylabel=with_unit("across", unit), title="Face on")
    ax.set_aspect("equal", adjustable="datalim")


def draw_in_3d(ax: Any, surface: Relief, groups: Groups, unit: str | None) -> None:
    """The surface in its coordinates, on Matplotlib's 3D axes."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    facing = surface.frame[2]
    azimuth = np.arctan2(facing[1], facing[0]) + _LEAN / 2
    elevation = np.clip(np.arcsin(facing[2].clip(-1, 1)) + _LEAN / 2, -_LEAN, _LEAN)
    eye = np.append(
        np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.sin(elevation)
    )
    corners, sides = surface.corners, np.ptp(surface.bounds, axis=0)
    ax.computed_zorder = False
    ax.add_collection3d(
        Poly3DCollection(corners, clip_on=False, in_layout=False, **_style(corners, eye))
    )
    _draw_points(ax, groups, eye, np.asarray)
    sides, middle = np.maximum(sides, sides.max() / 5), np.mean(surface.bounds, axis=0)
    for axis, side, centre in zip("xyz", sides, middle, strict=True):
        limits = centre - side / 2, centre + side / 2
        ax.set(**{f"{axis}lim": limits, f"{axis}label": with_unit(axis, unit)})
        ax.locator_params(axis=axis, nbins=4 if side > sides.max() / 2 else 2)
    ax.set_box_aspect(sides, zoom=0.85)
    ax.grid(False)
    ax.view_init(np.degrees(elevation), np.degrees(azimuth))
    ax.set_title("The surface")


def _style(corners: Floats, eye: Floats) -> dict[str, Any]:
    normals = vector_areas(corners)
    lit = np.abs(normals @ eye) / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    shades = np.outer(0.45 + 0.55 * lit, _TINT)
    return {"facecolors": shades, "edgecolors": shades, "linewidths": 0.2, "rasterized": True}


def _best_frame(corners: Floats) -> Floats:
    normals = vector_areas(corners)
    areas = np.linalg.norm(normals, axis=1)
    scaled = normals / np.sqrt(np.maximum(areas, 1e-300))[:, None]
    eye = np.linalg.eigh(scaled.T @ scaled)[1][:, -1]
    eye *= 1 if normals.sum(axis=0) @ eye >= 0 else -1
    flat = corners.mean(axis=1) - np.outer(corners.mean(axis=1) @ eye, eye)
    across = np.linalg.eigh(np.cov(flat.T, aweights=areas, ddof=0) - np.outer(eye, eye))[1]
    return np.array([across[:, -1], np.cross(eye, across[:, -1]), eye])


def _draw_points(
    ax: Any,
    groups: Groups,
    eye: Floats,
    place: Callable[[Floats], Floats],
) -> None:
    """Points are hollow where the front of the surface faces away from the viewer."""
    size = float(np.clip(80 / np.sqrt(sum(len(points) for points, _ in groups)), 0.5, 4))
    for (points, normals), color in zip(groups, COLORS, strict=False):
        facing = normals @ eye >= 0
        for rows, fill in ((~facing, "none"), (facing, color)):
            style = {"markersize": size, "markerfacecolor": fill, "markeredgewidth": 0.5}
            ax.plot(*place(points[rows]).T, "o", color=color, zorder=3, **style)
