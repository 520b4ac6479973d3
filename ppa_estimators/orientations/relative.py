"""The angle between the orientations of two particles, by their distance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.checks import as_positive, as_radii, check_choice
from ppa_core.plotting import axes_or_new, with_unit
from ppa_core.ties import magnitude, widened
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING, ORDERINGS, extreme_rank_p_values
from ppa_estimators.inference.scores import shares_as_large
from ppa_estimators.inference.simulation import check_level
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.orientations.boxes import Boxes, Excess
from ppa_estimators.orientations.contacts import Contact, Contacts
from ppa_estimators.orientations.default import as_nulls, tested
from ppa_estimators.orientations.nulls.redrawn import OrientationNull, measured
from ppa_estimators.orientations.particles import (
    Neighbours,
    Particles,
    check_particles,
    neighbours,
    pair_angles,
)
from ppa_estimators.orientations.symmetry import smallest_angles
from ppa_estimators.shells import Shells

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from scipy.spatial.transform import Rotation

RINGS, SECTORS = 24, 36
_DEGREES = 180 / SECTORS
_MARGIN = 1.1
#: In degrees. An arccosine near 1 is exact to no more.
ANGLE_ROUNDING = 1e-5


def relative_orientation(
    particles: Particles, r: ArrayLike, *, width: float | None = None
) -> Curve:
    """Measure the mean angle between the orientations of two particles at each distance.

    The angle is that of R_iᵀ R_j, for the pairs at a distance d with r - width/2 < d <= r +
    width/2. With symmetry, it is the smallest angle among the symmetric copies.

    Parameters
    ----------
    particles
        The positions and orientations.
    r
        The distances.
    width
        The width of each distance bin. The default is a twelfth of the largest distance.

    Returns
    -------
    Curve
        The mean angle in degrees, or NaN where there is no pair. Its `csr` is the mean for
        uniformly random orientations, which is 126.5 without symmetry.

    Examples
    --------
    >>> chains = ppa.Chains(30, 4, step=(20, 0, 0), turn=(0, 0, 60))
    >>> particles = ppa.Particles(*chains.sample_oriented(ppa.Box((0, 0, 0), (500,) * 3), rng=0))
    >>> round(float(ppa.relative_orientation(particles, [20], width=0.01).values[0]))
    60
    """
    radii = as_radii(r)
    width = as_positive(2 * radii.max() / RINGS if width is None else width, "width")
    shells = Shells.at(radii, width)
    pairs = neighbours(check_particles(particles), shells.outer.max())
    rings = _Rings(pairs, particles, shells)
    means = rings.means(pair_angles(pairs, particles.group, particles.rotations))
    return _curve(particles, radii, means, width)


@dataclass(frozen=True)
class Turn:
    """A range of distance and of relative angle that has more pairs than expected.

    Attributes
    ----------
    r_from, r_to
        The range of distance.
    angle_from, angle_to
        The range of angle, in degrees.
    observed, expected
        The number of pairs in the range, and the number expected by chance.
    p_value
        The p-value, adjusted for all the ranges that were searched.
    """

    r_from: float
    r_to: float
    angle_from: float
    angle_to: float
    observed: float
    expected: float
    p_value: float


@dataclass(frozen=True, repr=False, eq=False)
class RelativeOrientationTest(HypothesisTest):
    """The result of `relative_orientation_test`. The `verdict` is "related" if it is significant.

    Attributes
    ----------
    mean
        The `Envelope` of the mean angle.
    turns
        A `Turn` for each range of distance and angle that is too common, the clearest first.
    distances, angles
        The edges of the bins of distance and of angle.
    observed, expected
        The number of pairs by distance (rows) and angle (columns), and its mean in the simulations.
    null
        The null model that gave the p-value.
    contact
        The most common `Contact`, if it was tested and is significant.
    """

    mean: Envelope
    turns: list[Turn]
    distances: Floats
    angles: Floats
    observed: Floats
    expected: Floats
    null: OrientationNull
    _p_values: Floats
    contact: Contact | None = None

    @property
    def p_value(self) -> float:
        """The p-value of all the tests combined."""
        return float(self._p_values[0])

    @property
    def alpha(self) -> float:
        """The level of the global test."""
        return self.mean.alpha

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return self.mean.n_sim

    def _finding(self) -> str:
        return "related"

    def all_p_values(self) -> Floats:
        """The p-value of the data, and then that which each simulation would get in its place."""
        return self._p_values.copy()

    def __repr__(self) -> str:
        return f"RelativeOrientationTest(global p = {self.p_value:.3g}, {self.null})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each of the `turns`."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.turns), columns=[each.name for each in fields(Turn)])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the excess of pairs by distance and angle, with a frame around each of the `turns`.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        grid = self.distances, self.angles, self.observed, self.expected
        return draw_turns(ax, *grid, self.turns, self.mean.observed.unit)


def draw_turns(
    ax: Axes | None,
    distances: Floats,
    angles: Floats,
    observed: Floats,
    expected: Floats,
    turns: Sequence[Turn],
    unit: str | None,
) -> Axes:
    """The plot of a `RelativeOrientationTest`, from its numbers."""
    ax, excess = axes_or_new(ax), (observed - expected) / np.sqrt(expected + 1)
    limit = max(np.abs(excess).max(), 5)
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    image = ax.pcolormesh(distances, angles, excess.T, **colours)
    for turn in turns:
        r = [turn.r_from, turn.r_to, turn.r_to, turn.r_from, turn.r_from]
        angle = [turn.angle_from, turn.angle_from, turn.angle_to, turn.angle_to, turn.angle_from]
        ax.plot(r, angle, "k", linewidth=0.8)
    last = np.flatnonzero((observed + expected).any(axis=0))[-1]
    ax.set(xlabel=with_unit("r", unit), ylabel="relative angle (°)")
    ax.set_ylim(0, angles[last + 1])
    ax.figure.colorbar(image, ax=ax, label="(observed − expected) / √(expected + 1)")
    return ax


def relative_orientation_test(
    particles: Particles,
    r_max: float,
    *,
    null: str | OrientationNull | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> RelativeOrientationTest:
    """Test whether the orientations of neighbouring particles are related.

    The p-value combines the envelope of `relative_orientation` with a search for too many pairs in
    any range of distance and angle. By default, particles without symmetry get a third test, of the
    largest number of close pairs that agree in both offset and rotation.

    Parameters
    ----------
    particles
        The positions and orientations.
    r_max
        The largest distance between neighbours, in a straight line.
    null
        "shuffle", "spin", "uniform", "uniform-spin" or an `OrientationNull`. The default is that of
        `neighbor_test`.
    n_sim
        The number of simulations. The smallest possible p-value is 1 / (n_sim + 1).
    alpha
        The significance level.
    ordering
        How the global envelope ranks the curves, as in `envelope`.
    rng
        The seed or generator for the simulations.
    executor
        Runs the simulations in parallel, as in `envelope`. The result does not depend on it.
    progress
        A function that is called with the number of simulations done and their total.

    Returns
    -------
    RelativeOrientationTest
        The verdict, the p-value and the relative angles that are too common.

    Examples
    --------
    >>> chains = ppa.Chains(30, 4, step=(20, 0, 0), turn=(0, 0, 60))
    >>> particles = ppa.Particles(*chains.sample_oriented(ppa.Box((0, 0, 0), (500,) * 3), rng=0))
    >>> ppa.relative_orientation_test(particles, 30, null="shuffle", n_sim=99, rng=0).verdict
    'related'
    """
    nulls = as_nulls(particles, null)
    given: dict[str, Any] = {"n_sim": n_sim, "alpha": alpha, "ordering": ordering, "rng": rng}
    test = partial(angles_against, r_max=r_max, executor=executor, progress=progress, **given)
    return tested(partial(test, with_contacts=null is None), nulls)


def angles_against(
    null: OrientationNull,
    r_max: float,
    *,
    with_contacts: bool,
    n_sim: int,
    alpha: float,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
) -> RelativeOrientationTest:
    """`relative_orientation_test` against one `null`."""
    particles, boxes = null.particles, Boxes((RINGS, SECTORS))
    check_choice(ordering, "ordering", ORDERINGS)
    check_level(n_sim, alpha, bytes_each=24 * len(boxes.sides))
    pairs, distances = neighbours(particles, r_max), np.linspace(0, r_max, RINGS + 1)
    contacts = Contacts(pairs) if with_contacts and len(particles.group) == 1 else None
    measure = partial(_with_contacts, angle_measure(particles, pairs, distances)[0], contacts)
    rows = measured(measure, null, n_sim, rng, executor, progress)
    means, counts, alike = map(np.array, zip(*rows, strict=True))
    observed = _curve(particles, distances[1:-1], means[0], 2 * distances[1])
    mean = rank_envelope(observed, means[1:], alpha, ordering=ordering)
    excess, contact = Excess.of([boxes.counts(row) for row in counts]), None
    p_values = [excess.all_p_values()]
    # A fitted direction is never exact near its poles, which a mean over all pairs would show.
    # The contacts need a margin for the same reason.
    if not null.has_fitted_direction:
        p_values.insert(0, mean.all_p_values())
    if contacts is not None:
        if null.has_fitted_direction:
            alike[0] /= _MARGIN
        p_values.append(shares_as_large(alike, alike))
        if (p_value := float(p_values[-1][0])) <= alpha:
            contact = contacts.commonest(particles.rotations, p_value)
    return RelativeOrientationTest(
        mean,
        list(_turns(excess, boxes, alpha, distances)),
        distances,
        np.linspace(0, 180, SECTORS + 1),
        counts[0].reshape(boxes.shape).astype(float),
        counts[1:].mean(axis=0).reshape(boxes.shape),
        null,
        extreme_rank_p_values(np.column_stack(p_values), "less"),
        contact,
    )


def _with_contacts(
    measure: Callable[[Rotation], tuple[Floats, Ints]],
    contacts: Contacts | None,
    rotations: Rotation,
) -> tuple[Floats, Ints, float]:
    return *measure(rotations), 0.0 if contacts is None else contacts.most_alike(rotations)


def angle_measure(
    particles: Particles, pairs: Neighbours, distances: Floats
) -> tuple[Callable[[Rotation], tuple[Floats, Ints]], Floats]:
    """What the test measures of any orientations, and the number of pairs behind each mean.

    That is the mean angle about each of the inner `distances`, and the pairs by distance and angle.
    """
    radii = distances[1:-1]
    rings = _Rings(pairs, particles, Shells.at(radii, 2 * distances[1]))
    cells = widened(radii, magnitude(particles.points)).searchsorted(pairs.distances) * SECTORS
    return partial(_measure, pairs, particles.group, rings, cells), rings.pairs


class _Rings:
    """Means over the pairs in each of some shells."""

    def __init__(self, pairs: Neighbours, particles: Particles, shells: Shells) -> None:
        ends = widened([shells.inner, shells.outer], magnitude(particles.points))
        edges = np.unique(ends)
        self._bins, self._size = edges.searchsorted(pairs.distances), len(edges) + 1
        self._ends = edges.searchsorted(ends)
        self.pairs = self._sums(None)

    def _sums(self, values: Floats | None) -> Floats:
        inner, outer = np.bincount(self._bins, values, self._size).cumsum()[self._ends]
        return np.asarray(outer - inner)

    def means(self, angles: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray((self._sums(angles) / self.pairs).round(4))


def _measure(
    pairs: Neighbours, group: Rotation, rings: _Rings, cells: Ints, rotations: Rotation
) -> tuple[Floats, Ints]:
    angles = pair_angles(pairs, group, rotations)
    sectors = ((angles + ANGLE_ROUNDING) / _DEGREES).astype(np.int64).clip(max=SECTORS - 1)
    return rings.means(angles), np.bincount(cells + sectors, minlength=RINGS * SECTORS)


def _turns(excess: Excess, boxes: Boxes, alpha: float, distances: Floats) -> Any:
    free = np.ones(len(boxes.sides), bool)
    for box in excess.clearest(alpha, free):
        lower, upper = boxes.lower[box], boxes.lower[box] + boxes.sides[box]
        free &= ~boxes.touching(lower, upper)
        ranges = *distances[[lower[0], upper[0]]], lower[1] * _DEGREES, upper[1] * _DEGREES
        counts = excess.observed[box], excess.expected[box]
        yield Turn(*map(float, (*ranges, *counts, excess.p_value_of(box))))


def _curve(particles: Particles, r: Floats, means: Floats, width: float) -> Curve:
    random = np.full_like(r, _mean_for_random(particles.group))
    return Curve("mean angle", r, means, random, width=float(width), unit=particles.unit)


def _mean_for_random(group: Rotation) -> float:
    """Over evenly spread quaternions, whose two complex halves share out 1 uniformly."""
    steps = np.arange(n := 4096) + 0.5
    first = np.sqrt(steps / n) * np.exp(2j * np.pi * steps * np.sqrt(2))
    second = np.sqrt(1 - steps / n) * np.exp(2j * np.pi * steps * np.sqrt(3))
    spread = np.column_stack([first.real, first.imag, second.real, second.imag])
    return float(smallest_angles(spread, group).mean())
