"""The error of each localisation, from the table's uncertainties and the scatter of the blinks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError
from ppa_core.checks import as_floats
from ppa_core.types import Floats, Ints
from ppa_estimators.blinking._links import WIDE

_MOST_READ, _STEPS = 10_000, 12
_LEAST_WIDE, _MOST_WIDE = 0.002, 0.3
_EXTREME = 8  # times the median uncertainty, or so much less


class Errors(NamedTuple):
    """The usual `variances` on each axis, and the share of the errors that are `wide`."""

    variances: Floats
    wide: float

    @property
    def inflation(self) -> float:
        """The mean variance over the usual one."""
        return 1 + self.wide * (WIDE - 1)


def as_uncertainties(given: ArrayLike | None, n: int, dim: int) -> Floats | None:
    """An uncertainty for each point and axis. Invalid ones get the median of their axis."""
    if given is None:
        return None
    values = as_floats(given, "The uncertainties")
    if values.shape not in ((), (n,), (n, dim)):
        raise PpaError("uncertainties-shape", shape=values.shape, n=n, dim=dim)
    values = np.broadcast_to(values[:, None] if values.ndim == 1 else values, (n, dim))
    is_usable = np.isfinite(values) & (values > 0)
    if not is_usable.any(axis=0).all():
        return None
    medians = np.nanmedian(np.where(is_usable, values, np.nan), axis=0)
    return np.where(is_usable, values, medians).clip(medians / _EXTREME, medians * _EXTREME)


def measured_errors(points: Floats, stated: Floats, pairs: tuple[Ints, Ints]) -> Errors:
    """Estimate the errors from `pairs` of blinks of one molecule, by EM.

    On each axis the variance is a + b · `stated`². The unit of the stated uncertainties therefore
    does not matter, and a column that is unrelated to the errors gets no weight.
    """
    i, j = (each[:: 1 + len(each) // _MOST_READ] for each in pairs)
    squares, dim = (points[i] - points[j]) ** 2, points.shape[1]
    own = stated**2 / np.mean(stated**2, axis=0)
    summed, least = own[i] + own[j], 1e-6 * squares.mean() + 1e-300
    floor, slope = np.tile(squares.mean(axis=0) / 4 + least, (2, 1))
    wide = 0.02
    for _ in range(_STEPS):
        expected = 2 * floor + slope * summed
        distances = (squares / expected).sum(axis=1)
        odds = wide / (1 - wide) * np.exp((distances * (1 - 1 / WIDE) / 2).clip(max=50))
        chances = odds / (odds + WIDE ** (dim / 2))
        wide = float(np.clip(chances.mean(), _LEAST_WIDE, _MOST_WIDE))
        seen = squares * (1 - chances + chances / WIDE)[:, None] / expected
        for axis in range(dim):
            terms = np.column_stack([np.full(len(i), 2), summed[:, axis]])
            scale = expected[:, axis].mean()
            fitted = (
                _nonnegative_fit(terms * (scale / expected[:, axis, None]), seen[:, axis]) * scale
            )
            floor[axis], slope[axis] = fitted[0] + least, fitted[1]
    return Errors(floor + slope * own, wide)


def _nonnegative_fit(terms: Floats, values: Floats) -> Floats:
    """Least squares for two positive `terms`. Where one would weigh below 0, the better stays."""
    both, _, rank, _ = np.linalg.lstsq(terms, values)
    if rank == 2 and (both >= 0).all():
        return np.asarray(both)
    alone = values @ terms / (terms**2).sum(axis=0)
    return np.asarray(alone * (np.arange(2) == (alone * (values @ terms)).argmax()))
