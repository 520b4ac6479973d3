"""What any function of K gives on average, and how much it scatters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Note, Window
from ppa_core.checks import as_count
from ppa_core.errors import warn
from ppa_estimators.prediction.curves import Curves
from ppa_estimators.prediction.moments import KMoments
from ppa_estimators.prediction.named import OfK, function_of_k
from ppa_estimators.prediction.readings import Readings
from ppa_sim import Process

_AIM = 0.01  # the error that the number of curves leaves, as a share of the scatter
_WIDER = 1.6
_MOST_FAILED, _MOST_NONLINEAR = 0.005, 0.2
# K is a count of few pairs where it scatters by this share, and may explain this much there.
_SPARSE, _MOST_FROM_SPARSE = 0.4, 0.25


@dataclass(frozen=True)
class Prediction:
    """The predicted mean and scatter of an estimator, as `predict` returns them.

    Attributes
    ----------
    limit
        The estimator's value for the exact K, as in an infinitely large image.
    mean, sd
        Its mean and standard deviation over the patterns in the window. Like `limit`, they are
        arrays if the estimator returns an array.
    clusters
        The effective number of clusters: (mean of N)² / (variance of N), for N points in the
        window.
    nonlinear
        The fraction of the estimator's variance that no linear function of K explains.
    failed
        The fraction of patterns for which the estimator gives no value. They are left out.
    notes
        The reasons why the prediction may be inaccurate. It is empty if there are none.
    """

    limit: Any
    mean: Any
    sd: Any
    clusters: float
    nonlinear: float
    failed: float
    notes: tuple[Note, ...]

    @property
    def in_range(self) -> bool:
        """Whether the mean can be trusted to about 1%, and the scatter to 10%."""
        return not self.notes


def predict(
    estimator: OfK | str,
    process: Process,
    window: Window,
    r: ArrayLike,
    *,
    n: int | None = None,
    max_curves: int = 4096,
) -> Prediction:
    """Predict the mean and the scatter of any function of K, without simulating patterns.

    The estimator is called on random curves that have the mean, the covariance and the skewness of
    the default `ripley_k`. The seed is fixed, so the result is always the same.

    Parameters
    ----------
    estimator
        A function `estimator(r, k)` of the radii and of K at them, which returns a number or an
        array. It may also be the name of a cluster size: "r_a" (the peak of H), "exponential" (the
        length of an exponential fitted to g) or "fit" (the scale of the process's own model, fitted
        by minimum contrast).
    process, window, r, n
        As for `k_covariance`.
    max_curves
        Batches of curves are added until the scatter is known to 1%, or until there are at least
        this many curves.

    Returns
    -------
    Prediction
        If it may be inaccurate it has `notes`, which are also raised as warnings.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=100, scale=0.02, mu=10)
    >>> square = ppa.Box((0, 0), (1, 1))
    >>> found = ppa.predict(lambda r, k: (k[0] / np.pi) ** 0.5, process, square, [0.05])
    >>> print(f"{found.limit:.3f} {found.mean:.3f} {found.sd:.3f}")
    0.071 0.071 0.003
    """
    most, moments = as_count(max_curves, "max_curves", minimum=1), KMoments(process, window, r, n)
    return predicted(function_of_k(estimator, process, window.dim, moments.r), moments, most)


def predicted(estimator: OfK, moments: KMoments, max_curves: int) -> Prediction:
    """`predict`, for `moments` that are known already."""
    curves, read = Curves(moments), Readings(estimator, moments.r, moments.true)
    k, scores = curves.batch()
    read.add(k, scores)
    # A rare jump can be most of the scatter, and one batch can miss it. Wider curves show it.
    wider = Readings(estimator, moments.r, moments.true)
    wider.add((moments.mean + _WIDER * (k - moments.mean)).clip(0), scores)
    may_jump = wider.nonlinear() > _MOST_NONLINEAR or wider.failed > 0
    while read.count < max_curves and (may_jump or read.error() > _AIM):
        read.add(*curves.batch())
    notes = (*moments.notes, *_limitations(read, moments))
    for note in notes:
        warn(note)
    limit, mean, sd = map(read.shaped, (read.limit, read.mean, read.sd))
    return Prediction(limit, mean, sd, moments.clusters, read.nonlinear(), read.failed, notes)


def _limitations(read: Readings, moments: KMoments) -> Iterator[Note]:
    if read.failed > _MOST_FAILED:
        yield Note("estimator-fails-on-some-k", share=read.failed, cause=read.cause)
    if (nonlinear := read.nonlinear()) > _MOST_NONLINEAR:
        yield Note("estimator-not-smooth", share=nonlinear)
    sparse = np.sqrt(moments.covariance.diagonal()) > _SPARSE * moments.mean
    if (read.explained()[sparse] > _MOST_FROM_SPARSE).any():
        yield Note("estimator-rests-on-few-pairs", radius=moments.r[sparse].max())
