"""The size and count of clusters of any shape, measured on their segmentation."""

import numpy as np

from ppa_core.types import Floats, Ints
from ppa_estimators.likelihood.chains.blur import gaussian_half_radius
from ppa_estimators.sizes.results import Estimate

_RESAMPLES, _MOST_READ, _FEWEST = 999, 2000, 5


def segmented_sizes(
    points: Floats, variances: Floats, labels: Ints, level: float, rng: np.random.Generator
) -> tuple[Estimate, Floats]:
    """The half radius of the median cluster, and resampled means of the count.

    A half radius is the median distance from the cluster's mean, less the error in quadrature. The
    clusters are resampled, so under five give no interval.
    """
    import pandas as pd

    own, dim = labels >= 0, points.shape[1]
    groups = pd.DataFrame(points[own]).groupby(labels[own])
    distances = np.linalg.norm(points[own] - groups.transform("mean").to_numpy(), axis=1)
    parts = pd.DataFrame({"distance": distances, "error": variances[own].mean(axis=1)})
    each = parts.groupby(labels[own])
    counts, seen = each.size().to_numpy(float), each["distance"].median().to_numpy()
    errors = gaussian_half_radius(dim) ** 2 * each["error"].mean().to_numpy()
    radii = np.sqrt((seen**2 * counts / (counts - 1).clip(1) - errors).clip(0))
    if len(counts) < _FEWEST:
        return Estimate(float(np.median(radii))), np.array([counts.mean()])
    drawn = rng.integers(len(counts), size=(_RESAMPLES, min(len(counts), _MOST_READ)))
    ends = np.quantile(np.median(radii[drawn], axis=1), [(1 - level) / 2, (1 + level) / 2])
    return Estimate(float(np.median(radii)), *ends.tolist()), counts[drawn].mean(axis=1)
