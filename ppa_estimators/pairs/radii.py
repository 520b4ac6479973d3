"""A range of radii for callers who have none in mind."""

import math
from collections.abc import Iterable

import numpy as np

from ppa_core import Mask, Pattern, PpaError, Surface
from ppa_core.checks import LARGEST, as_count, as_positive
from ppa_core.memory import check_memory
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.checks import check_patterns
from ppa_estimators.geodesic.field import voxel_graph

# Ordered pairs in one random pattern. An envelope repeats that work some 200 times.
_PAIR_BUDGET = 4e7
_FEWEST_NEIGHBOURS = 30
_MOST_RADII = 10_000
_RADIUS_BYTES = 200  # the histograms and curves of one estimate
_VOXEL_BUDGET, _FEWEST_VOXELS = 2e7, 30_000
_PATH_BUDGET, _FEWEST_ON_SURFACE = 1e8, 5
_MOST_CENTRES = 2000


def default_radii(
    pattern: Pattern,
    *,
    count: int = 100,
    r_max: float | None = None,
    other: Pattern | None = None,
    metric: str = "euclidean",
) -> Floats:
    """Evenly spaced radii that suit a pattern.

    By default the largest radius is a quarter of the window's width, rounded down to two digits. In
    3D the width is the second longest side. With a geodesic metric it is the mean width of the
    mask's pieces, and on a Surface it is the square root of the area.

    The range is shorter where an envelope would be slow: for more than about 15,000 points, or
    where paths would cross very many voxels or faces. With straight distances, this reduction stops
    at the radius that contains 30 random neighbours.

    Parameters
    ----------
    pattern
        The points and their window.
    count
        The number of radii.
    r_max
        The largest radius, in place of the default.
    other
        The second pattern, if the radii are for a cross function.
    metric
        The metric that the radii will be used with, as in `ripley_k`.

    Returns
    -------
    numpy.ndarray
        The radii, from `r_max / count` to `r_max`.

    Examples
    --------
    >>> pattern = ppa.CSR(400).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.default_radii(pattern, count=5).tolist()
    [0.05, 0.1, 0.15, 0.2, 0.25]
    """
    check_patterns(pattern, other, surfaces=True)
    window = pattern.window
    if r_max is None:
        ball = max(_PAIR_BUDGET / pattern.n, _FEWEST_NEIGHBOURS) / (other or pattern).intensity
        dim, width = window.intrinsic_dim, np.sort(np.ptp(window.bounds, axis=0))[-2]
        if metric != "euclidean" and isinstance(window, Mask):
            ball, width = min(ball, _affordable_ball(window, pattern.n)), _piece_width(window)
        if isinstance(window, Surface):
            ball, width = min(ball, _affordable_disc(window, pattern.n)), _width(window)
        longest = min(width / 4, (ball / UNIT_BALL_VOLUME[dim]) ** (1 / dim))
        digit = 10 ** (np.floor(np.log10(longest)) - 1)
        r_max = float(f"{np.floor(longest / digit + 1e-9) * digit:.2g}")
    return even_radii(r_max, count)


def _width(surface: Surface) -> float:
    """The side of a square as large as the piece that a random point lies on."""
    areas = np.bincount(surface.pieces, surface.areas)
    return math.sqrt(np.average(areas, weights=areas))


def _piece_width(mask: Mask) -> float:
    """The mean width of the piece that a random point lies in, since no path leaves that."""
    graph = voxel_graph(mask)
    counts = np.bincount(graph.pieces)
    sites = graph.sites[graph.pieces.argsort(kind="stable"), : mask.dim]
    starts = counts.cumsum() - counts
    voxels = np.maximum.reduceat(sites, starts) - np.minimum.reduceat(sites, starts) + 1
    return float(np.average(np.sort(voxels * np.array(mask.spacing))[:, -2], weights=counts))


def _affordable_ball(mask: Mask, n: int) -> float:
    if n * mask.runs.count <= _VOXEL_BUDGET:
        return math.inf
    return max(_VOXEL_BUDGET / n, _FEWEST_VOXELS) * math.prod(mask.spacing)


def _affordable_disc(surface: Surface, n: int) -> float:
    """The paths from a point take time as the faces around it, to the power 1.5."""
    faces = (_PATH_BUDGET / n) ** (2 / 3)
    return float(surface.volume * max(faces / len(surface.faces), _FEWEST_ON_SURFACE / n))


def check_range(r_max: float, count: int) -> None:
    """Refuse more radii than can be held, and a range too short to compute with."""
    steps = as_count(count, "The number of radii", minimum=1)
    check_memory(steps * _RADIUS_BYTES, f"A curve of {steps:,.15g} radii", "Ask for fewer radii.")
    if steps > _MOST_RADII:
        raise PpaError("too-many-radii", count=steps, most=_MOST_RADII)
    if as_positive(r_max, "The largest radius") < 1 / LARGEST:
        raise PpaError("largest-radius-off-scale", r_max=r_max)


def even_radii(r_max: float, count: int) -> Floats:
    """`count` evenly spaced radii above 0 and up to `r_max`."""
    check_range(r_max, count)
    steps, step = int(count), float(r_max) / int(count)
    return np.array([float(f"{k * step:.15g}") for k in range(1, steps + 1)])  # 0.3, not 0.30...04


def reach_of(groups: Iterable[tuple[Floats, Floats | None]], neighbours: int) -> float:
    """The median distance to the neighbour of this rank, rounded up to two digits.

    The rank is `neighbours`, or a quarter of the points if that is less. Tests that keep the points
    in place use this as their range, because it needs no window. Each group is a pair of centres
    and their possible neighbours. None means that the centres are each other's neighbours.
    """
    from scipy.spatial import KDTree

    distances, weights = [np.empty(0)], [np.empty(0)]
    for centres, others in groups:
        tree = KDTree(centres if others is None else others, balanced_tree=False)
        rank = min(neighbours, math.ceil(tree.n / 4)) + (others is None)
        sample = centres[:: (step := math.ceil(len(centres) / _MOST_CENTRES))]
        distances.append(tree.query(sample, [rank])[0][:, 0])
        weights.append(np.full(len(sample), step))
    found, counts = np.concatenate(distances), np.concatenate(weights)
    if not (usable := np.isfinite(found) & (found > 0)).any():
        raise PpaError("no-neighbours")
    median = np.quantile(found[usable], 0.5, weights=counts[usable], method="inverted_cdf")
    digit = 10 ** (math.floor(math.log10(median) + 1e-9) - 1)
    return float(f"{math.ceil(median / digit - 1e-7) * digit:.3g}")
