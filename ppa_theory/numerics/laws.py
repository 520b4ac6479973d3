"""Building distributions of distances, and combining them."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.numerics.numeric import OCTAVES, Atoms, PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.numerics.tables import RadialTable, UnresolvedError, sphere

_MASS_CHECK = 100  # a table must have its mass within this many times its tolerance
_SAME_RADIUS = 1e-12
_NEGLIGIBLE = 1e-17
_FURTHEST = 2.0**50


def from_table(table: RadialTable, reach: float = math.inf) -> PairShape:
    """The distribution whose density is this `table`."""
    knots = np.union1d(OCTAVES, table.knots)
    return PairShape(
        table.density, table.integral, table.total, reach, table.dim, knots, error=table.tolerance
    )


def tabulated(
    density: Callable[[Floats], Floats],
    dim: int,
    knots: Floats,
    *,
    total: float,
    typical: float = 1.0,
    reach: float = math.inf,
    tolerance: float = 1e-10,
) -> PairShape:
    """Tabulate a slow `density`, from the smallest to the largest of the `knots`.

    The table is checked against the known `total` mass. Errors are judged against the `typical`
    mass.
    """
    knots = np.unique(knots)
    knots = knots[np.diff(knots, append=math.inf) > 1e-9 * knots]
    table = RadialTable(
        density, dim, knots, tolerance=tolerance, typical=typical, bounded=reach < math.inf
    )
    allowed = _MASS_CHECK * tolerance * max(total, typical)
    if math.isfinite(total) and not abs(table.total - total) <= allowed:
        raise UnresolvedError
    return from_table(table, reach)


def tabulated_with_poles(
    density: Callable[[Floats], Floats], dim: int, knots: Floats, **options: float
) -> PairShape:
    """As `tabulated`, but coarser if a pole, such as a sharp ring's, magnifies the rounding."""
    try:
        return tabulated(density, dim, knots, **options)
    except UnresolvedError:
        return tabulated(density, dim, knots, tolerance=1e-7, **options)


def from_atoms(radii: ArrayLike, masses: ArrayLike, dim: int) -> PairShape:
    """The distribution that has only these distances. Those that differ by rounding become one."""
    radii, masses = np.broadcast_arrays(np.ravel(radii), np.ravel(masses))
    order = radii.argsort()
    radii, masses = radii[order].astype(float), masses[order].astype(float)
    first = np.flatnonzero(np.diff(radii, prepend=-math.inf) > _SAME_RADIUS * radii[-1])
    atoms = Atoms(radii[first], np.add.reduceat(masses, first))
    knots = np.union1d(OCTAVES, atoms.radii[atoms.radii > 0])
    total, reach = float(atoms.masses.sum()), float(atoms.radii[-1])
    return PairShape(_nothing, _nothing, total, reach, dim, knots, atoms)


def scaled(shape: PairShape, factor: float) -> PairShape:
    """The distribution of `factor` times the distance."""
    if factor == 1:
        return shape
    ends = np.append(breaks_of(shape), [*shape.atoms.radii, shape.reach])
    return PairShape(
        lambda x: shape.density(x / factor) / factor**shape.dim,
        lambda x: shape.smooth_integral(x / factor),
        shape.total,
        shape.reach * factor,
        shape.dim,
        np.union1d(OCTAVES, factor * ends[(ends > 0) & (ends < math.inf)]),
        Atoms(shape.atoms.radii * factor, shape.atoms.masses),
        shape.error,
    )


def summed(parts: Sequence[tuple[float, PairShape]]) -> PairShape:
    """The sum of these distributions, each with its weight."""
    if len(parts) == 1 and parts[0][0] == 1:
        return parts[0][1]
    shapes, dim = [shape for _, shape in parts], parts[0][1].dim
    radii = np.concatenate([shape.atoms.radii for shape in shapes])
    masses = np.concatenate([weight * shape.atoms.masses for weight, shape in parts])
    return PairShape(
        lambda x: np.asarray(sum(weight * shape.density(x) for weight, shape in parts)),
        lambda x: np.asarray(sum(weight * shape.smooth_integral(x) for weight, shape in parts)),
        sum(weight * shape.total for weight, shape in parts),
        max(shape.reach for shape in shapes),
        dim,
        np.unique(np.concatenate([shape.knots for shape in shapes])),
        from_atoms(radii, masses, dim).atoms if len(radii) else Atoms(radii, masses),
        max(shape.error for shape in shapes),
    )


def breaks_of(shape: PairShape) -> Floats:
    """The knots that belong to this shape, and not to all."""
    return np.setdiff1d(shape.knots, OCTAVES)


def poles_of(shape: PairShape) -> Floats:
    """The radii on which the knots of `shape` close in, and its end."""
    knots = shape.knots
    gaps = np.diff(np.log(knots), prepend=-math.inf, append=math.inf)
    spans = gaps[:-1] + gaps[1:]
    tightest = (spans <= np.roll(spans, 1)) & (spans < np.roll(spans, -1)) & (spans < 1e-5)
    return np.union1d(knots[tightest], shape.reach if shape.reach < math.inf else [])


class Extent(NamedTuple):
    """Where a density matters: a `typical` mass, the `size` at which that lies, and its `end`."""

    typical: float
    size: float
    end: float


def extent(shape: PairShape) -> Extent | None:
    """The extent of the density of `shape`, or None if it has only atoms."""
    knots = shape.knots[shape.knots <= _FURTHEST]
    radii = np.sqrt(knots[1:] * knots[:-1])
    with np.errstate(all="ignore"):
        masses = np.nan_to_num(np.abs(shape.density(radii)) * sphere(radii, shape.dim))
    masses *= np.diff(knots)
    if not masses.any():
        return None
    main = masses.argmax()
    if not math.isfinite(shape.total):  # the mass then grows without end
        main = radii.searchsorted(1)
    last = np.flatnonzero(masses > _NEGLIGIBLE * masses[main])[-1]
    end = min(knots[min(last + 2, len(knots) - 1)], shape.reach)
    typical = masses.sum() if math.isfinite(shape.total) else masses[: main + 1].sum()
    return Extent(float(typical), float(radii[main]), float(end))


def _nothing(x: Any) -> Floats:
    return np.zeros(np.shape(x))
