"""Monte Carlo tests of any statistics of a pattern, or of two."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_floats, as_radii, check_choice
from ppa_core.parallel import shared_threads, thread_count
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.number import NumberTest
from ppa_estimators.inference.ranks import ALTERNATIVES, DEFAULT_ORDERING, ORDERINGS
from ppa_estimators.inference.simulation import (
    Null,
    check_curves,
    check_envelope,
    check_level,
    simulate_stacks,
)
from ppa_estimators.inference.verdicts import ANY_STATISTIC, CombinedTest
from ppa_estimators.pairs.ripley import pair_correlation, ripley_h, ripley_k, ripley_l, ripley_o
from ppa_estimators.stack import Stack, stack_size
from ppa_sim import CSR

Statistic = Callable[..., Curve | ArrayLike]

# Patterns of this size are simulated in parallel threads. Smaller ones would wait for the GIL. For
# larger ones the threads share the work on one pattern, which saves memory.
_SIDE_BY_SIDE = 1000, 30_000
# The estimators that take a Stack, if they have no other options than these.
_OF_STACKS = ripley_k, ripley_l, ripley_h, ripley_o, pair_correlation
_STACK_OPTIONS = {"r", "width", "correction", "metric", "membrane"}


@dataclass(frozen=True, repr=False, eq=False)
class MonteCarloTest(CombinedTest):
    """The tests of several statistics against one set of simulations.

    Attributes
    ----------
    tests
        The test of each statistic, by name: an Envelope for a curve or an array, and a NumberTest
        for a number. Their verdicts say how the data differ from the null model.
    p_value
        The p-value of all the tests together.
    verdict
        "different" or "no evidence".
    """

    tests: dict[str, Envelope | NumberTest]

    def _finding(self) -> str:
        return ANY_STATISTIC.tied

    def __repr__(self) -> str:
        return (
            f"MonteCarloTest({', '.join(map(str, self.tests))}: {self.verdict}, "
            f"combined p = {self.p_value:.3g}, {self.n_sim} simulations)"
        )


def monte_carlo_test(
    data: Pattern | tuple[Pattern, Pattern],
    null: Null,
    statistics: Mapping[str, Statistic],
    *,
    n_sim: int = 199,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MonteCarloTest:
    """Test data against a null model by several statistics, which share the simulations.

    Parameters
    ----------
    data
        A pattern, or a pair of patterns.
    null
        The null model, as in `envelope`. None gives the same number of uniform points.
    statistics
        A dict of functions. Each is called as `statistic(pattern)`, or for a pair as
        `statistic(pattern, other=other)`. It returns a Curve, a flat array or a number.
    n_sim, alpha
        The number of simulations, and the significance level.
    alternative, ordering
        As in `envelope`.
    rng
        A seed or a NumPy generator.
    executor, progress
        An executor that runs the simulations, and a function that is called as `progress(finished,
        total)`. The result does not depend on the executor.

    Returns
    -------
    MonteCarloTest
        The test of each statistic, and one p-value for them all. That p-value is valid however the
        statistics depend on each other.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> statistics = {"nearest": ppa.mean_nearest_distance, "x": lambda p: p.points[:, 0].mean()}
    >>> test = ppa.monte_carlo_test(pattern, None, statistics, n_sim=99, rng=0)
    >>> test.tests["nearest"].verdict
    'lower'
    """
    pattern, other = _as_patterns(data)
    is_table = isinstance(statistics, Mapping) and all(map(callable, statistics.values()))
    if not (is_table and statistics):
        raise PpaError("not-statistics")
    check_choice(alternative, "alternative", ALTERNATIVES)
    check_choice(ordering, "ordering", ORDERINGS)
    check_level(n_sim, alpha)
    observed = {name: _evaluate(each, pattern, other) for name, each in statistics.items()}
    shapes = {name: _values(found).shape for name, found in observed.items()}
    for name, shape in shapes.items():
        if len(shape) > 1 or shape == (0,):
            raise PpaError("statistic-not-flat", name=name, shape=shape)
    check_curves(n_sim, sum(_values(found).size for found in observed.values()))

    options = [_own_options(each) for each in statistics.values()]
    if executor is None and None not in options and _gains_from_threads(pattern, null):
        executor = shared_threads()
    metric = next((each["metric"] for each in options if each and "metric" in each), None)
    measure = partial(_measure, dict(statistics), shapes)
    size = min(_stack_size(each, pattern, other) for each in statistics.values())
    drawing = null, n_sim, rng, executor, progress, metric
    rows = simulate_stacks(measure, size, pattern, other, *drawing)
    tests: dict[str, Envelope | NumberTest] = {}
    for name, found in observed.items():
        drawn = np.array([row[name] for row in rows])
        tests[name] = _test(name, found, drawn, alpha, alternative, ordering)
    return MonteCarloTest(tests)


def envelope(
    pattern: Pattern,
    statistic: Statistic,
    r: ArrayLike,
    *,
    other: Pattern | None = None,
    null: Null = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Envelope:
    """Test a summary function against simulations of a null model, at all radii at once.

    This is a global rank test (Myllymäki et al. 2017). Its p-value is (1 + k) / (1 + n_sim), where
    k is the number of simulations that are at least as extreme as the data.

    Parameters
    ----------
    pattern
        The points and their window.
    statistic
        A function of `(pattern, r)` that returns a Curve or one value for each radius. It may be
        `ripley_h`, a `functools.partial` of it, or your own function.
    r
        The radii, in the unit of the points.
    other
        A second pattern. The statistic is then also given `other=`.
    null
        The process to simulate. The default is the same number of uniform points, and "labelling"
        permutes the marks. With `other`, the default redraws both patterns independently. One
        process then redraws `pattern` and keeps `other`, and a pair of processes redraws both. The
        null models of `colocalize` are also accepted.
    n_sim, alpha
        The number of simulations, and the significance level.
    alternative
        Which values count as extreme: "two-sided", "greater" or "less".
    ordering
        How the curves are ranked. "area" uses how far a curve lies beyond the others, and at how
        many radii. "erl", the extreme rank length, uses only the number of radii.
    rng
        A seed or a NumPy generator.
    executor, progress
        An executor that runs the simulations, and a function that is called as `progress(finished,
        total)`. The result does not depend on the executor.

    Returns
    -------
    Envelope
        The p-value, the global envelope, and the ranges of r in which the data leave it.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> test = ppa.envelope(pattern, ppa.ripley_h, np.linspace(0.01, 0.1, 10), n_sim=99, rng=0)
    >>> test.verdict, test.p_value
    ('higher', 0.01)
    """
    if not (isinstance(pattern, Pattern) and callable(statistic)):
        raise PpaError("bad-envelope-call")
    radii = as_radii(r)
    radii.flags.writeable = False  # every call of the statistic gets this same array
    check_envelope(n_sim, alpha, radii, ordering)
    test = monte_carlo_test(
        pattern if other is None else (pattern, other),
        null,
        {"statistic": partial(_at_radii, statistic, radii)},
        n_sim=n_sim,
        alpha=alpha,
        alternative=alternative,
        ordering=ordering,
        rng=rng,
        executor=executor,
        progress=progress,
    ).tests["statistic"]
    assert isinstance(test, Envelope)
    return test


def _as_patterns(data: object) -> tuple[Pattern, Pattern | None]:
    match data:
        case Pattern():
            return data, None
        case (Pattern() as pattern, Pattern() as other):
            return pattern, other
    raise PpaError("not-test-data")


def _evaluate(statistic: Statistic, pattern: Pattern, other: Pattern | None) -> Curve | Floats:
    found = statistic(pattern) if other is None else statistic(pattern, other=other)
    return found if isinstance(found, Curve) else as_floats(found, "The statistic's values")


def _values(found: Curve | Floats) -> Floats:
    return found.values if isinstance(found, Curve) else found


def _measure(
    statistics: dict[str, Statistic],
    shapes: dict[str, tuple[int, ...]],
    pattern: Pattern,
    other: Pattern | None,
) -> list[dict[str, Floats]]:
    row = {name: _values(_evaluate(each, pattern, other)) for name, each in statistics.items()}
    if isinstance(pattern, Stack):
        return [dict(zip(row, each, strict=True)) for each in zip(*row.values(), strict=True)]
    for name, values in row.items():
        if values.shape != shapes[name]:
            raise PpaError(
                "statistic-changes-shape", name=name, shape=values.shape, expected=shapes[name]
            )
    return [row]


def _test(
    name: str, found: Curve | Floats, drawn: Floats, alpha: float, alternative: str, ordering: str
) -> Envelope | NumberTest:
    if not isinstance(found, Curve):
        if found.ndim == 0:
            if not np.isfinite([found, *drawn]).all():
                raise PpaError("statistic-not-finite", name=name)
            return NumberTest(float(found), drawn, alpha, alternative, name)
        places = np.arange(len(found), dtype=float)
        found = Curve("statistic", places, found, np.full_like(places, np.nan))
    return rank_envelope(found, drawn, alpha, alternative, ordering)


def _at_radii(statistic: Statistic, r: Floats, pattern: Pattern, **other: Pattern) -> Curve:
    result = statistic(pattern, r, **other)
    if not isinstance(result, Curve):
        values = np.atleast_1d(as_floats(result, "The statistic's values"))
        result = Curve("statistic", r, values, np.full_like(r, np.nan), unit=pattern.unit)
    if result.values.shape != r.shape and not isinstance(pattern, Stack):
        raise PpaError("statistic-not-by-radius", shape=result.values.shape, count=len(r))
    return result


def _bound(statistic: Statistic) -> "partial[Any]":
    """The function that does the work, with the arguments that were given to it."""
    bound = statistic if isinstance(statistic, partial) else partial(statistic)
    return _bound(bound.args[0]) if bound.func is _at_radii else bound


def _stack_size(statistic: Statistic, pattern: Pattern, other: Pattern | None) -> int:
    bound = _bound(statistic)
    if bound.func not in _OF_STACKS or bound.args or set(bound.keywords) - _STACK_OPTIONS:
        return 1
    metric, correction = bound.keywords.get("metric", "euclidean"), bound.keywords.get("correction")
    return stack_size(pattern, other, metric, correction)


def _own_options(statistic: Statistic) -> dict[str, object] | None:
    """Those of one of our estimators. A user's own code gets no shortcut, so that gives None."""
    bound = _bound(statistic)
    is_ours = str(getattr(bound.func, "__module__", "")).startswith("ppa_estimators.")
    options = [value for name, value in bound.keywords.items() if name != "r"]
    is_plain = all(isinstance(each, str | int | float | None) for each in options)
    return bound.keywords if is_ours and is_plain and not bound.args else None


def _gains_from_threads(pattern: Pattern, null: Null) -> bool:
    """Whether whole simulations should run side by side."""
    is_ours = null is None or isinstance(null, str) or type(null) is CSR
    return is_ours and thread_count() > 1 and _SIDE_BY_SIDE[0] <= pattern.n <= _SIDE_BY_SIDE[1]
