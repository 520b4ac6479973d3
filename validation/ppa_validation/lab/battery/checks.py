"""The list of checks, and running them one by one or all together."""

import inspect
import itertools
from collections.abc import Collection
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import as_count, as_generator, as_positive, check_choice
from ppa_core.parallel import ordered_map
from ppa_core.types import Progress, Seed
from ppa_validation.lab.assertions import FEWEST_REPLICATES, check_share
from ppa_validation.lab.battery.bias import judge_bias
from ppa_validation.lab.battery.cases import Check, CheckResult, FailingCase, shrunk
from ppa_validation.lab.battery.properties import PROPERTIES, UNCHANGED, judge_property
from ppa_validation.lab.battery.report import CheckReport
from ppa_validation.lab.battery.scenes import PROCESSES, SIZES, Scene, stream
from ppa_validation.lab.battery.shapes import KINDS, SHAPES
from ppa_validation.lab.battery.statistics import COMPARED_AS, RIGHT_EDGES, Input
from ppa_validation.lab.battery.subject import NOT_A_NUMBER, NoAnswer, Subject
from ppa_validation.lab.caller import Caller, Estimator

#: For each kind of window, the exact properties are checked in the first chosen one of these.
_ROOMIEST = ("long", "square", "thin", "concave", "holed", "mask")
_WIDEST_DECLARED = 0.05


@dataclass(frozen=True, repr=False)
class EstimatorCheck(Check):
    """One check from `estimator_checks`.

    `check(estimator)` raises an AssertionError if the estimator fails. `check.run(estimator)`
    returns the `CheckResult` in either case.

    Attributes
    ----------
    statistic, width
        As for `check_estimator`.
    scene
        The window and the process of this check.
    exact
        The name of the exact property that is checked, or None for a check of bias.
    n_rep
        The number of patterns in this check.
    entropy
        The seed that all checks of the battery share.
    false_failure
        This check's part of the battery's false failure rate.
    """

    statistic: str
    scene: Scene
    exact: str | None
    width: float | None
    n_rep: int
    entropy: int
    false_failure: float = 0.0

    @property
    def name(self) -> str:
        """The name of the check, such as "2d-holed-clustered-few" or "3d-long-unit"."""
        scene = self.scene
        return f"{scene.dim}d-{scene.window}-{self.exact}" if self.exact else str(scene)

    def run(self, estimator: Estimator) -> CheckResult[FailingCase]:
        """Run the check on an `estimator` and return its result, without raising on a failure."""
        rng = stream(self.entropy, f"calls of {self.name}")
        subject = Subject(_caller(estimator), self.statistic, self.width, rng)
        try:
            if self.exact:
                return judge_property(subject, self.exact, self.scene)
            return judge_bias(subject, self.scene, self.n_rep, self.entropy, self.false_failure)
        except NoAnswer as error:
            given = shrunk(error.given, partial(_fails_alike, subject, str(error)))
            return CheckResult(self.name, "error", str(error), FailingCase(given))


def estimator_checks(
    statistic: str,
    *,
    dims: int | Collection[int] = (2, 3),
    windows: str | Collection[str] | None = None,
    width: float | None = None,
    n_rep: int = 100,
    false_failure: float = 1e-3,
    rng: Seed = 0,
) -> list[EstimatorCheck]:
    """List the checks of `check_estimator`, for `pytest.mark.parametrize`.

    Parameters
    ----------
    statistic, dims, windows, width, n_rep, false_failure, rng
        As for `check_estimator`.

    Returns
    -------
    list of EstimatorCheck
        Call each with your estimator. It raises an AssertionError if the estimator fails.

    Examples
    --------
    >>> check = ppa.estimator_checks("K", dims=2, windows="square")[0]
    >>> check(ppa.ripley_k)
    2d-square-order: passed.
    """
    check_choice(statistic, "statistic", COMPARED_AS)
    check_share(false_failure, "false_failure")
    _check_width(statistic, width)
    function, entropy = COMPARED_AS[statistic], int(as_generator(rng).integers(2**63))
    count = as_count(n_rep, "n_rep", FEWEST_REPLICATES)
    exact = [name for name, rule in PROPERTIES.items() if function in rule.functions]
    exact = [name for name in (*exact, UNCHANGED) if name != "unit" or width is None]

    checks, names = [], _window_names(windows)
    for dim in dimensions(dims):
        for kind in KINDS:
            own = [name for name in _ROOMIEST if name in names and SHAPES[dim][name].kind == kind]
            for window, each in itertools.product(own[:1], exact):
                scene = Scene(function, dim, window, "random", "few")
                checks.append(EstimatorCheck(statistic, scene, each, width, 0, entropy))
        for setting in itertools.product(names, PROCESSES, SIZES):
            scene = Scene(function, dim, *setting)
            checks.append(
                EstimatorCheck(statistic, scene, None, width, scene.replicates(count), entropy)
            )
    share = false_failure / sum(check.exact is None for check in checks)
    return [replace(check, false_failure=share) for check in checks]


def check_estimator(
    estimator: Estimator,
    statistic: str,
    *,
    dims: int | Collection[int] = (2, 3),
    windows: str | Collection[str] | None = None,
    width: float | None = None,
    n_rep: int = 100,
    false_failure: float = 1e-3,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CheckReport:
    """Check an estimator of K, L, H, g, G, F or J, and name its likely mistakes.

    The bias is measured in each window, on random, clustered and regular patterns with few and with
    many points. Other checks test exact properties, such as that the order of the points does not
    matter. If the estimator raises an error, only that check fails.

    Parameters
    ----------
    estimator
        `estimator(pattern, r)` returns one number for each radius, or a `Curve`. It also receives a
        generator if it has an argument `rng`.
    statistic
        What it estimates: "K", "L", "H", "g", "G", "F" or "J".
    dims
        The dimensions that it supports: 2, 3 or both.
    windows
        The kinds of window that it supports: "box", "polygon" (in 3D a `Prism`) or "mask". Single
        windows can be named too: "square", "long", "thin", "concave" or "holed". The default is
        all. Each window is about 1 across.
    width
        For a g with bins of a fixed width, that width. It must be at most 0.05.
    n_rep
        The approximate number of patterns in each check of bias. More patterns detect a smaller
        bias.
    false_failure
        The approximate upper limit on the probability that a correct estimator fails any check.
    rng
        A seed or a NumPy generator.
    executor
        A `concurrent.futures` executor that runs checks in parallel. It changes no result.
    progress
        A function that is called with the number of checks done and their total.

    Returns
    -------
    CheckReport

    Examples
    --------
    >>> halved = lambda pattern, r: ppa.ripley_k(pattern, r).values / 2
    >>> ppa.check_estimator(halved, "K", dims=2, windows="square", n_rep=30).mistakes
    ['a factor of 2 too few, as from counting each pair once']
    """
    _caller(estimator)
    checks = estimator_checks(
        statistic,
        dims=dims,
        windows=windows,
        width=width,
        n_rep=n_rep,
        false_failure=false_failure,
        rng=rng,
    )
    results = ordered_map(
        partial(EstimatorCheck.run, estimator=estimator), checks, executor, progress
    )
    return CheckReport.of(statistic, results, false_failure)


def _caller(estimator: Estimator) -> Caller:
    caller = Caller.of(estimator, has_radii=True)
    try:
        inspect.signature(estimator).bind(None, None, **({"rng": None} if caller.wants_rng else {}))
    except TypeError:
        raise PpaError("estimator-takes-no-radii") from None
    except ValueError:  # compiled code may have no signature
        pass
    return replace(caller, wants_radii=True)


def _fails_alike(subject: Subject, message: str, given: Input) -> bool:
    try:
        values = subject(given).values
    except NoAnswer as error:
        return str(error) == message
    given = given.with_width(float(given.r[0]))
    right = [given.textbook(subject.function, edges) for edges in RIGHT_EDGES[subject.function]]
    return message == NOT_A_NUMBER and bool((np.isnan(values) & np.isfinite(right).all(0)).any())


def _check_width(statistic: str, width: float | None) -> None:
    if width is not None and statistic != "g":
        raise PpaError("statistic-has-no-bins", statistic=statistic)
    if width is not None and as_positive(width, "width") > _WIDEST_DECLARED:
        raise PpaError("bins-too-wide", width=width, widest=_WIDEST_DECLARED)


def dimensions(dims: int | Collection[int]) -> list[int]:
    """The dimensions that are asked for, in order."""
    chosen = list(dims) if isinstance(dims, Collection) else [dims]
    if not chosen or any(dim not in (2, 3) for dim in chosen):
        raise PpaError("bad-battery-dims", dims=repr(dims))
    return sorted(set(map(int, chosen)))


def _window_names(windows: str | Collection[str] | None) -> list[str]:
    return chosen_names(windows, "kind of window", {k: each.kind for k, each in SHAPES[2].items()})


def chosen_names(
    chosen: str | Collection[str] | None, what: str, groups: dict[str, str]
) -> list[str]:
    """Those keys of `groups` that are `chosen`, by themselves or by their group. None is all."""
    if chosen is None:
        return list(groups)
    is_listed = isinstance(chosen, Collection) and not isinstance(chosen, str)
    words = list(chosen) if is_listed else [chosen]
    for each in words or [""]:
        check_choice(each, what, dict.fromkeys([*groups.values(), *groups]))
    return [name for name, group in groups.items() if name in words or group in words]
