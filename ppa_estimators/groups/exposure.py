"""The denominators of the second-order estimators, by which images are weighed when pooled."""

import numpy as np

from ppa_core import Pattern
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats
from ppa_estimators.geodesic.survey import survey
from ppa_estimators.pairs.corrections import mean_volumes_inside
from ppa_estimators.shells import Shells


def centres_seen(
    pattern: Pattern, r: Floats, width: float | None, correction: str, metric: str
) -> Floats:
    """How many whole balls, or shells of this `width`, the neighbours at each radius come from.

    "border" uses only some of the points, and "volume" only the part of each neighbourhood that
    lies in the window. Where weights make up for the edges, it is the points times the share of a
    sphere that the window shows, so an image fades out at the radii that hardly fit in it.
    """
    distinct, place = np.unique(r, return_inverse=True)
    shells, window = Shells.at(distinct, width), pattern.window
    if correction == "border":
        margins = np.sort(window.boundary_distance(pattern.points))
        near = margins.searchsorted(widened(shells.outer, magnitude(pattern.points)), "right")
        return np.asarray(pattern.n - near, float)[place]
    if correction == "none":
        return np.full_like(r, pattern.n)
    if correction != "volume":
        return np.asarray(pattern.n * window.mean_overlap_share(shells.outer).clip(0))[place]
    if metric == "euclidean":
        seen = mean_volumes_inside(pattern, shells, window.ball_volume)
    else:
        seen = survey(pattern, None, shells, metric)[1].mean(axis=0)
    whole = shells.volumes(pattern.dim)
    return np.asarray(pattern.n * np.divide(seen, whole, np.ones_like(seen), where=whole > 0))[
        place
    ]
