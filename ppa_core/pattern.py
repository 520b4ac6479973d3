"""A point pattern: positions, and the window in which they were observed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ppa_core.checks import as_points, check_choice
from ppa_core.errors import PpaError
from ppa_core.io.provenance import FromFiles, files_of, remembering
from ppa_core.ties import onto_bounds
from ppa_core.types import Floats
from ppa_core.windows.drawing import Backdrop, PointMap
from ppa_core.windows.strays import describe_strays
from ppa_core.windows.window import Window

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Pattern(FromFiles):
    """Points, together with the window in which they were observed.

    A pattern may be empty. Each estimator says how many points it needs.

    Parameters
    ----------
    points
        An (n, 2) or (n, 3) array, with the columns x, y and z. It is copied.
    window
        The region in which points could have been observed, in the same unit.
    marks
        One value for each point, such as its type or its brightness.
    unit
        The name of the unit of length, such as "nm". No coordinate is converted.
    outside
        What to do with points outside the window. "error" refuses them, "drop" leaves them out,
        and "snap" moves them to the nearest position inside.
    snap_distance
        With "snap", a point that is further outside than this is still an error.

    Attributes
    ----------
    points, window, marks, unit
        As given, after dropping or snapping. `points` is read-only.
    n_dropped, n_snapped
        The numbers of points that were left out and that were moved.

    Examples
    --------
    >>> pattern = ppa.Pattern([(1, 1), (2, 3), (9, 9)], ppa.Box((0, 0), (4, 4)), outside="drop")
    >>> pattern.n, pattern.n_dropped, pattern.intensity
    (2, 1, 0.125)
    """

    points: Floats
    window: Window
    marks: NDArray[Any] | None
    unit: str | None
    n_dropped: int
    n_snapped: int

    def __init__(
        self,
        points: ArrayLike,
        window: Window,
        *,
        marks: ArrayLike | None = None,
        unit: str | None = None,
        outside: str = "error",
        snap_distance: float = math.inf,
    ) -> None:
        if not isinstance(window, Window):
            raise PpaError("not-a-window", kind=type(window).__name__)
        check_choice(outside, "value of outside", ("error", "drop", "snap"))
        if not snap_distance >= 0:
            raise PpaError("bad-snap-distance", snap_distance=snap_distance)
        array = as_points(points, window.dim)
        labels = None if marks is None else np.array(marks)
        if labels is not None and labels.shape[:1] != (len(array),):
            raise PpaError("marks-shape", shape=labels.shape, count=len(array))

        inside = window.contains(array)
        if not inside.all():
            array[~inside] = onto_bounds(array[~inside], window.bounds)
            inside[~inside] = window.contains(array[~inside])
        strays = len(array) - int(np.count_nonzero(inside))
        if strays and outside != "drop":
            nearest = window.nearest(array[~inside])
            gaps = np.linalg.norm(nearest - array[~inside], axis=1)
            if outside == "error" or not gaps.max() <= snap_distance:
                limit = None if outside == "error" else snap_distance
                raise PpaError(describe_strays(array, window, gaps, limit, unit))
            array[~inside] = nearest
        if strays and outside == "drop":
            array, labels = array[inside], None if labels is None else labels[inside]
        array.flags.writeable = False

        self.__dict__.update(
            points=array,
            window=window,
            marks=labels,
            unit=unit,
            n_dropped=strays if outside == "drop" else 0,
            n_snapped=strays if outside == "snap" else 0,
        )
        remembering(self, files_of(points, marks))
        remembering(array, self.read_from)

    @property
    def n(self) -> int:
        """The number of points."""
        return len(self.points)

    @property
    def dim(self) -> int:
        """The number of coordinates of a point, 2 or 3."""
        return self.window.dim

    @property
    def intensity(self) -> float:
        """Points per unit volume, n / |W|."""
        return self.n / self.window.volume

    def subset(self, chosen: ArrayLike) -> Pattern:
        """Select some of the points.

        Parameters
        ----------
        chosen
            The numbers of the points, or one boolean for each point.

        Returns
        -------
        Pattern
            Those points and their marks, in the same window.

        Examples
        --------
        >>> pattern = ppa.Pattern([(1, 1), (2, 3)], ppa.Box((0, 0), (4, 4)), marks=["A", "B"])
        >>> pattern.subset(pattern.marks == "B").points.tolist()
        [[2.0, 3.0]]
        """
        index = np.asarray(chosen, None if np.size(chosen) else int)  # [] would become floats
        rows = np.arange(self.n)[index]  # `take` is several times as fast as an index of rows
        marks = None if self.marks is None else self.marks[rows]
        points = as_points(self.points.take(rows, axis=0))
        part = unchecked_pattern(points, self.window, marks, self.unit)
        remembering(part.points, self.read_from)
        return remembering(part, self.read_from)

    def __repr__(self) -> str:
        notes = [f"{self.n} points in {self.window}"]
        notes += [f"unit {self.unit}"] if self.unit else []
        notes += [f"{self.n_dropped} dropped"] if self.n_dropped else []
        notes += [f"{self.n_snapped} snapped"] if self.n_snapped else []
        return f"Pattern({', '.join(notes)})"

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each point, and the columns x, y and, if present, z and mark."""
        import pandas as pd

        frame = pd.DataFrame(self.points, columns=list("xyz"[: self.dim]))
        frame = frame if self.marks is None else frame.assign(mark=self.marks.tolist())
        return remembering(frame, self.read_from)

    def plot(self, ax: Axes | None = None, *, view: str = "xy") -> Axes:
        """Draw the points in their window.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. The default is a new figure.
        view
            The plane onto which 3D points are projected: "xy", "xz" or "yz".

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        return PointMap(self.points, Backdrop.of(self.window), self.unit).plot(ax, view=view)


def unchecked_pattern(
    points: Floats, window: Window, marks: NDArray[Any] | None = None, unit: str | None = None
) -> Pattern:
    """The pattern of `points` that are known to lie in `window`. It does not copy the arrays.

    For a small pattern, or in a window of any other shape than a box, the copies and checks of
    `Pattern` take longer than the drawing.
    """
    pattern, points = object.__new__(Pattern), np.ascontiguousarray(points)
    points.flags.writeable = False
    pattern.__dict__.update(
        points=points, window=window, marks=marks, unit=unit, n_dropped=0, n_snapped=0
    )
    return pattern
