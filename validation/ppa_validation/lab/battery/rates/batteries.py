"""The batteries for a test of clustering and for a segmentation."""

from collections.abc import Collection
from concurrent.futures import Executor
from typing import TypedDict, Unpack

from ppa_core.types import Progress, Seed
from ppa_validation.lab.battery.rates.checks import (
    SEGMENTATION,
    TEST,
    Method,
    SpecimenCheck,
    run_checks,
    specimen_checks,
)
from ppa_validation.lab.battery.rates.results import ConditionReport


class BatteryOptions(TypedDict, total=False):
    """The options that `check_test` describes."""

    conditions: str | Collection[str] | None
    dims: int | Collection[int]
    n_points: int
    alpha: float
    n_rep: int
    false_failure: float
    rng: Seed


def check_test(
    test: Method,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[BatteryOptions],
) -> ConditionReport:
    """Find the conditions under which a test of clustering is reliable, and name its mistakes.

    The test runs on each of `BATTERY_SPECIMENS`. It may reject at most the fraction `alpha` of the
    patterns without clusters, and must reject 80% of the patterns with obvious clusters.

    Parameters
    ----------
    test
        `test(pattern)` returns a p-value, True for a rejection, or a result with a `p_value` and
        optionally a `verdict`. It also receives `rng`, `frames` and `regions` if it has such
        arguments.
    executor
        A `concurrent.futures` executor that runs checks in parallel. It changes no result.
    progress
        A function that is called with the number of checks done and their total.
    **options
        The keywords below.
    conditions
        The conditions to check, or names of single specimens. The conditions are "even", "windows",
        "coordinates", "outlines", "trends", "membranes", "regions", "rounding", "blinks" and
        "particles". The default is all, except "blinks" if the test has no argument `frames`, and
        "regions" if it has no argument `regions`.
    dims
        2, 3 or both. The default is both.
    n_points
        The number of molecules in each pattern, from 100 to 100,000. The default is 300.
    alpha
        The significance level. The default is 0.05.
    n_rep
        A check passes after this many correct answers, and needs more after a wrong one. A larger
        number detects rarer errors. The default is 12.
    false_failure
        The upper limit on the probability that a correct test fails any check. The default is
        0.001.
    rng
        A seed or a NumPy generator. The default is 0.

    Returns
    -------
    ConditionReport

    Examples
    --------
    >>> ppa.check_test(ppa.clustering_test, conditions="cell").holds
    {'outlines': True}
    """
    return run_checks(test_checks(**options), test, executor, progress)


def check_segmentation(
    method: Method,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Unpack[BatteryOptions],
) -> ConditionReport:
    """Find the conditions under which a segmentation is reliable, and name its mistakes.

    The method runs on each of `BATTERY_SPECIMENS`. It may find clusters in at most the fraction
    `alpha` of the patterns that have none, and must label obvious clusters well in 80% of the
    patterns that have them.

    Parameters
    ----------
    method
        `method(pattern)` returns an integer label for each point, with -1 for the background, or a
        result with such `labels`. It also receives `rng`, `frames` and `regions` if it has such
        arguments. A clusterer of scikit-learn is a method too.
    executor, progress, **options
        As for `check_test`. There is one more condition, "shapes".

    Returns
    -------
    ConditionReport

    Examples
    --------
    >>> ppa.check_segmentation(ppa.mixture_clusters, conditions="elongated").passed
    True
    """
    return run_checks(segmentation_checks(**options), method, executor, progress)


def test_checks(**options: Unpack[BatteryOptions]) -> list[SpecimenCheck]:
    """List the checks of `check_test`, for `pytest.mark.parametrize`.

    Parameters
    ----------
    **options
        As for `check_test`.

    Returns
    -------
    list of SpecimenCheck
        Call each with your test. It raises an AssertionError if the test fails.

    Examples
    --------
    >>> ppa.test_checks(conditions="cell")
    [outlines-cell-random, outlines-cell-clustered]
    """
    return specimen_checks(TEST, **options)


test_checks.__test__ = False  # type: ignore[attr-defined]  # or pytest would run it where imported


def segmentation_checks(**options: Unpack[BatteryOptions]) -> list[SpecimenCheck]:
    """List the checks of `check_segmentation`, for `pytest.mark.parametrize`.

    Parameters
    ----------
    **options
        As for `check_segmentation`.

    Returns
    -------
    list of SpecimenCheck
        Call each with your method. It raises an AssertionError if the method fails.

    Examples
    --------
    >>> ppa.segmentation_checks(conditions="elongated")
    [shapes-elongated-clustered]
    """
    return specimen_checks(SEGMENTATION, **options)
