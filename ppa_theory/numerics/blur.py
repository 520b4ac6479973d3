"""The distribution of a distance after a normal error, averaged over directions.

In Fourier space an error multiplies the spectrum by exp(-k² v(u) / 2), where v(u) is its variance
along the direction u of k. So on average over directions, unequal errors are a mixture of equal
ones. Each of those spreads the pairs at distance s by a distribution that is known: Rice's in 2D.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ppa_theory.numerics.laws import breaks_of, extent, poles_of, tabulated_with_poles
from ppa_theory.numerics.numeric import OCTAVES, PairShape
from ppa_theory.numerics.quadrature import Floats, integrals
from ppa_theory.numerics.tables import UnresolvedError, sphere

_FURTHEST = 9  # in standard deviations, where the density is 1e-18 of its peak
_AT_CENTRE = 1e-6  # pairs closer than this many standard deviations count as at distance 0
_DIRECTIONS = 6, 9, 14, 21, 32, 48, 72, 108, 162, 243
_MOST_DIRECTIONS = 1100
_PAIRS_AT_ONCE = 20_000  # of a radius and an atom, so that they stay in the processor's cache


def blurred(shape: PairShape, errors: ArrayLike, axes: ArrayLike = 1.0) -> PairShape:
    """The distribution of the pairs of `shape`, once each point has a normal error.

    `errors` are its standard deviations: one number, or one for each axis. The shape is first
    stretched by `axes`. If a 3D shape gets only two of each, the result is a round 3D shape that
    has the right projection.
    """
    deviations, factors = np.broadcast_arrays(math.sqrt(2) * np.ravel(errors), np.ravel(axes))
    widest, dense = float(deviations.max()), extent(shape)
    radii = shape.atoms.radii
    sizes = np.append(radii, [] if dense is None else dense.size)
    end = max(radii.max(initial=0), 0 if dense is None else dense.end)

    marks = np.outer(np.append(sizes, min(shape.reach, end)), np.unique(factors)).ravel()
    probes = np.unique(np.add.outer(marks[:: len(marks) // 8 + 1], [widest / 4, 2 * widest]))
    density = _averaged(shape, deviations**2, factors**2, probes)

    # The table must not step over the narrow ridge that a small error makes of an atom or a pole.
    step = max(float(deviations.min()), widest / 8)
    sharp = np.outer(np.append(radii, poles_of(shape)), np.unique(factors)).ravel()
    ladder = step * np.outer([-1, 1], [3, 9, 27, 81])
    ridges = step * 3 * np.unique(np.round(np.add.outer(sharp, np.append(0, ladder)) / step / 3))
    start = _AT_CENTRE * min(step, sizes[sizes > 0].min(initial=step))
    stop = end * factors.max() + _FURTHEST * widest
    knots = np.append(ridges[(start < ridges) & (ridges < stop)], [start, stop])
    typical = max(shape.atoms.masses.sum(), 0 if dense is None else dense.typical)
    return tabulated_with_poles(density, shape.dim, knots, total=shape.total, typical=typical)


def _averaged(
    shape: PairShape, variances: Floats, squares: Floats, probes: Floats
) -> Callable[[Floats], Floats]:
    """The density, with so many directions that more would not change it at the `probes`."""
    kinds, counts = np.unique(np.stack([variances, squares]), axis=1, return_counts=True)
    if len(counts) == 1:
        return partial(_mixture, shape, kinds[0], kinds[1], np.ones(1))
    kinds = kinds[:, counts.argsort()]  # so an axis that has no twin comes first
    previous, gap = None, math.inf
    for count in _DIRECTIONS:
        cosines, shares = _directions(len(variances), len(counts), count)
        density = partial(_mixture, shape, cosines @ kinds[0], cosines @ kinds[1], shares)
        values = density(probes)
        if previous is not None:
            gap = np.abs(values - previous[1]).max() / np.abs(values).max()
            if gap < 1e-10:
                return previous[0]
        previous = density, values
        if len(shares) > _MOST_DIRECTIONS:
            break
    if gap > 1e-7:
        raise UnresolvedError
    return density


def _directions(dim: int, kinds: int, count: int) -> tuple[Floats, Floats]:
    """A rule over directions: their squared cosines to each kind of axis, and their shares."""
    nodes, weights = special.roots_sh_legendre(count)
    angle = nodes * math.pi / 2
    along, across = np.cos(angle) ** 2, np.sin(angle) ** 2
    shares = weights * np.sin(angle) ** (dim - 2)
    if kinds == 2:
        return np.stack([along, across], axis=1), shares / shares.sum()
    cosines = np.repeat(along, count), np.outer(across, along), np.outer(across, across)
    shares = np.outer(shares, weights).ravel()
    return np.stack([each.ravel() for each in cosines], axis=1), shares / shares.sum()


def _mixture(
    shape: PairShape, variances: Floats, squares: Floats, shares: Floats, r: Floats
) -> Floats:
    """The mean density of `shape`, at the scales whose `squares` these are, and so blurred."""
    if np.ptp(squares) <= 1e-14 * squares.max():
        groups = [(math.sqrt(squares[0]), variances, shares)]
    else:
        groups = list(zip(np.sqrt(squares), variances[:, None], shares[:, None], strict=True))
    values = sum(
        _spread(shape, spreads / scale**2, weights, r.ravel() / scale) / scale**shape.dim
        for scale, spreads, weights in groups
    )
    return np.reshape(values, r.shape)


def _spread(shape: PairShape, variances: Floats, shares: Floats, r: Floats) -> Floats:
    """The density at `r`, if the vector between two points gains one of these `variances`."""
    dim, (least, most) = shape.dim, np.sqrt([variances.min(), variances.max()])

    def from_shell(r: Floats, gap: Floats) -> Floats:
        """The density at r of what lay at the distance r + `gap`."""
        product, square, total = r * (r + gap), gap * gap, np.zeros(gap.shape)
        for variance, share in zip(variances, shares, strict=True):
            z = product / variance
            mean = special.i0e(z) if dim == 2 else special.exprel(-2 * z)
            weight = share / (2 * math.pi * variance) ** (dim / 2)
            total += weight * mean * np.exp(square * (-0.5 / variance))
        return total

    def integrand(row: np.ndarray, gap: Floats) -> Floats:
        s = r[row] + gap
        return np.asarray(shape.density(s) * sphere(s, dim) * from_shell(r[row], gap))

    centre = np.array(_AT_CENTRE * least)
    values = from_shell(r, -r) * shape.smooth_integral(centre)
    radii, masses = shape.atoms
    first_atom = radii.searchsorted(r - _FURTHEST * most)
    counts = radii.searchsorted(r + _FURTHEST * most) - first_atom
    for rows in np.array_split(np.arange(len(r)), 1 + counts.sum() // _PAIRS_AT_ONCE):
        row, ends = rows.repeat(counts[rows]), counts[rows].cumsum()
        atom = np.arange(len(row)) + (first_atom[rows] + counts[rows] - ends).repeat(counts[rows])
        values += np.bincount(row, masses[atom] * from_shell(r[row], radii[atom] - r[row]), len(r))
    if shape.total == shape.atoms.masses.sum() and extent(shape) is None:
        return np.asarray(values)

    # The variable is the gap, which keeps its digits however far out r lies.
    steps = 3 * least * 2.0 ** np.arange(math.log2(_FURTHEST * most / least / 3) + 1)
    knots = np.union1d(breaks_of(shape), OCTAVES[::2])
    knots = knots[(centre < knots) & (knots < r.max() + steps[-1])]
    window = np.tile(np.concatenate([-steps, [0], steps]), (len(r), 1))
    first = np.maximum(centre - r, -_FURTHEST * most)[:, None]
    last = np.minimum(shape.reach - r, _FURTHEST * most)[:, None]
    edges = np.hstack([window, knots - r[:, None]]).clip(first, np.maximum(first, last))
    return np.asarray(values + integrals(integrand, edges))
