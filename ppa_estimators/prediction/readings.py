"""What a user's function gives for many curves of K."""

from typing import Any

import numpy as np

from ppa_core import PpaError
from ppa_core.errors import ignored_warnings
from ppa_core.types import Floats
from ppa_estimators.curve import Peak
from ppa_estimators.prediction.named import OfK


def value_of(estimator: OfK, r: Floats, k: Floats) -> Any:
    """Call the estimator on copies of the arrays. A peak at an end of the radii gives None."""
    result = estimator(r.copy(), k.copy())
    if isinstance(result, Peak):
        return result.radius if result.interior else None
    return result


class Readings:
    """The `limit` of an estimator on the `exact` K, and its `mean` and `sd` on the curves so far.

    Each has one number for each value of the estimator. Those leave out the share of the curves
    that `failed`, by an error or a value that is not finite. `cause` is the last error.
    """

    def __init__(self, estimator: OfK, r: Floats, exact: Floats) -> None:
        self._estimator, self._r, self.cause = estimator, r, ""
        self._shape: tuple[int, ...] | None = None
        self._results, self._curves = self.of(exact[None]), np.empty((0, len(r)))
        self._scores: list[Floats] = []

    def add(self, curves: Floats, scores: Floats) -> None:
        """Read more `curves`, whose `scores` are uncorrelated and have variance 1."""
        self._results += self.of(curves)
        self._curves = np.vstack([self._curves, curves])
        self._scores.append(scores)
        self.count = len(self._curves)
        lacking = np.full(self._shape or (), np.nan)
        rows = np.array([lacking if each is None else each for each in self._results])
        rows = np.where(np.isfinite(rows), rows, np.nan).reshape(len(rows), -1)
        self.limit, values = rows[0], np.ma.masked_invalid(rows[1:])
        if (found := values.count(axis=0)).max() < 2:
            raise PpaError("estimator-fails-on-k", cause=self.cause or "Its values are not finite.")
        self.failed = float(1 - found[found > 0].min() / self.count)
        self.mean, self.sd = values.mean(axis=0).filled(np.nan), values.std(axis=0).filled(np.nan)
        varying = self.sd > 1e-12 * np.abs(self.mean)
        self._standard = ((values - self.mean)[:, varying] / self.sd[varying]).filled(0)

    def shaped(self, numbers: Floats) -> Any:
        """`numbers` as the estimator gives them: a float or an array."""
        return numbers.reshape(self._shape) if self._shape else float(numbers[0])

    def nonlinear(self) -> float:
        """The greatest share of a value's variance that is no linear function of K."""
        if self._scores[0].size and not self._standard.size:  # a step of it may lie further out
            return 1.0
        spare = self.count - self._scores[0].shape[1] - 1
        return float(min(((self._standard - self._linear()) ** 2).sum(0).max(initial=0) / spare, 1))

    def error(self) -> float:
        """The relative error of `sd`. The curves have exact moments, so linear parts have none."""
        rest = self._standard**2 - self._linear() ** 2
        return float(rest.std(axis=0).max(initial=0) / 2 / self.count**0.5)

    def explained(self) -> Floats:
        """For each radius, the greatest share of a value's variance that K there explains."""
        deviations = self._curves - self._curves.mean(axis=0)
        products = ((deviations.T @ self._standard) ** 2).max(axis=1, initial=0)
        squares = (deviations**2).sum(axis=0) * self.count
        return np.asarray(products / np.where(squares > 0, squares, 1))

    def _linear(self) -> Floats:
        scores = np.vstack(self._scores)
        return np.asarray(scores @ (scores.T @ self._standard) / self.count)

    def of(self, curves: Floats) -> list[Floats | None]:
        """The values for each of the `curves`, or None."""
        # One warning for each curve would bury those that matter.
        with np.errstate(all="ignore"), ignored_warnings():
            return [self._one(k) for k in curves]

    def _one(self, k: Floats) -> Floats | None:
        try:
            result = value_of(self._estimator, self._r, k)
        except Exception as error:  # whatever the user's code raises is one of its results
            self.cause = f"{type(error).__name__}: {error}"
            return None
        if result is None:
            return None
        values = np.asarray(result)
        if values.dtype.kind not in "biuf" or values.size == 0:
            raise PpaError("k-function-returns-no-number", kind=type(result).__name__)
        if values.ndim == 0 and np.isnan(values):  # it may stand for a whole array
            return None
        if self._shape not in (None, values.shape):
            raise PpaError("estimate-changes-shape")
        self._shape = values.shape
        return values.astype(np.float64)
