"""Ripley's K from every type to every type, in one search for pairs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_radii
from ppa_core.io.names import listed
from ppa_core.memory import check_memory
from ppa_core.types import Floats, Ints
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve
from ppa_estimators.marks import _kernels
from ppa_estimators.marks.pairs import ShellPairs
from ppa_estimators.shells import Shells
from ppa_sim.nulls.labelling import marks_of, numbered

if TYPE_CHECKING:
    import pandas as pd

FEWER_TYPES = "Leave out the rare types, or use fewer radii."
_SUMS_PER_BLOCK = 2**16  # the copies that they need then stay in the processor's cache


@dataclass(frozen=True, repr=False, eq=False)
class CrossK:
    """The result of `cross_k_matrix`.

    Attributes
    ----------
    types, counts
        The types, and the number of points of each.
    r
        The radii.
    values
        `values[a, b]` is K at each radius, from `types[a]` to `types[b]`. The diagonal is each
        type's own K, which is NaN for a single point.
    csr
        The K of unrelated types at each radius.
    correction
        The edge correction.
    unit, length_power
        K has this unit of length, raised to this power.
    """

    types: list[Any]
    counts: Ints
    r: Floats
    values: Floats
    csr: Floats
    correction: str
    unit: str | None
    length_power: int

    def curve(self, first: object, second: object) -> Curve:
        """Get the cross-K of two types.

        Parameters
        ----------
        first, second
            The names of the types. Neighbours of the second are counted around the first.

        Returns
        -------
        Curve
            K at the radii `r`.
        """
        for name in (first, second):
            if name not in self.types:
                raise PpaError("no-such-type", name=name, types=listed(self.types))
        values = self.values[self.types.index(first), self.types.index(second)]
        known: Any = {key: getattr(self, key) for key in ("correction", "unit", "length_power")}
        return Curve("K", self.r, values, self.csr, **known)

    def __repr__(self) -> str:
        return f"CrossK({len(self.types)} types at {len(self.r)} radii, {self.correction!r})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each ordered pair of types and radius: first, second, r, value and csr."""
        import pandas as pd

        first, second, k = np.indices(self.values.shape).reshape(3, -1)
        names = np.array(self.types, dtype=object)
        pairs = {"first": names[first], "second": names[second], "r": self.r[k]}
        return pd.DataFrame({**pairs, "value": self.values.ravel(), "csr": self.csr[k]})


def cross_k_matrix(
    pattern: Pattern, r: ArrayLike, *, correction: str = "ohser", metric: str = "euclidean"
) -> CrossK:
    """Compute Ripley's cross-K for all pairs of types, in one search for neighbours.

    For types a and b the result equals `ripley_k(a, r, other=b)`.

    Parameters
    ----------
    pattern
        The points, with their types as `marks`.
    r
        The radii.
    correction
        The edge correction: "ohser", "translation", "isotropic" or "none".
    metric
        "euclidean" for straight lines, or "geodesic" for shortest paths inside a `Mask`. On a
        `Surface`, distances always follow the surface.

    Returns
    -------
    CrossK
        K for each ordered pair of types and each radius.

    Examples
    --------
    >>> rng, box = np.random.default_rng(0), ppa.Box((0, 0), (100, 100))
    >>> spots = ppa.Pattern(rng.uniform(0, 100, (90, 2)), box, marks=list("ABC") * 30)
    >>> ppa.cross_k_matrix(spots, [5, 10]).values.shape
    (3, 3, 2)
    """
    (codes, types), radii = types_of(pattern), as_radii(r)
    shells, counts = Shells.at(radii, None), np.bincount(codes)
    pairs = ShellPairs(pattern, shells, correction, metric)
    possible = (np.outer(counts, counts) - np.diag(counts))[..., None]
    values = pairs_by_type(pairs, codes, len(types))
    values *= pattern.window.volume
    with np.errstate(invalid="ignore"):
        values /= possible
    dim = pattern.window.intrinsic_dim
    return CrossK(types, counts, radii, values, shells.volumes(dim), correction, pattern.unit, dim)


def types_of(pattern: Pattern) -> tuple[Ints, list[Any]]:
    """The number of each point's type, and the types in order."""
    check_patterns(pattern, surfaces=True)
    codes, types = numbered(marks_of(pattern), pattern.n, "marks")
    if missing := np.count_nonzero(codes < 0):
        raise PpaError("types-missing", missing=missing, n=pattern.n)
    return codes, types


def pairs_by_type(pairs: ShellPairs, codes: Ints, types: int) -> Floats:
    """The weights of the ordered pairs, by the codes of their two points and by shell."""
    shape = types, types, pairs.bins
    check_memory(24.0 * np.prod(shape, dtype=float), f"Pairing {types:,} types", FEWER_TYPES)
    sums = pairs.total(_kernels.tally_types, codes, shape)
    blocks = np.array_split(np.arange(types), min(1 + sums.size // _SUMS_PER_BLOCK, types))
    found = np.empty((types, types, pairs.shells))
    for rows in blocks:
        both = sums[rows] if pairs.directed else sums[rows] + sums[:, rows].swapaxes(0, 1)
        found[rows] = pairs.in_shells(both)
    return found
