"""Assertions with bounds from the Monte Carlo error. A true one fails on 1 seed in 100,000."""

import numpy as np
from scipy import stats

LEVEL = 1e-5


def assert_mean(samples, truth, *, resolution):
    """The mean over rows is `truth`, and a relative error of `resolution` would have shown."""
    samples = np.asarray(samples, dtype=float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    bound = stats.t.isf(LEVEL / 2 / error.size, len(samples) - 1) * error
    np.testing.assert_array_less(np.abs(samples.mean(axis=0) - truth), bound, "the mean is off")
    np.testing.assert_array_less(bound / np.abs(truth), resolution, "too few replicates")


def assert_rate(events, rate):
    assert stats.binomtest(int(np.sum(events)), len(events), rate).pvalue > LEVEL


def assert_law(samples, law):
    """`samples` follow `law`: a CDF, or other samples."""
    assert stats.kstest(samples, law).pvalue > LEVEL
