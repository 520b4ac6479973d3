"""The checks of a test or a segmentation, one by one or all together."""

from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import Any

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_count, as_generator
from ppa_core.parallel import ordered_map
from ppa_core.types import Progress, Seed
from ppa_validation.lab.assertions import check_share
from ppa_validation.lab.battery.cases import SKIPPED, Check
from ppa_validation.lab.battery.checks import chosen_names, dimensions
from ppa_validation.lab.battery.rates import mistakes
from ppa_validation.lab.battery.rates.answers import Judge, JudgeOfSegmentations, JudgeOfTests
from ppa_validation.lab.battery.rates.results import ConditionReport, RateResult, SpecimenCase
from ppa_validation.lab.battery.rates.sequential import Judged, RateTest
from ppa_validation.lab.battery.rates.specimens import BATTERY_SPECIMENS, POINTS
from ppa_validation.lab.battery.scenes import stream
from ppa_validation.lab.battery.subject import raised
from ppa_validation.lab.caller import Caller, as_method, signature_of

Method = Callable[..., Any]
TEST, SEGMENTATION = "test", "segmentation"
N_REP = 12
#: The share of the patterns with plain clusters in which a method may miss or spoil them.
_MISSES = 0.2
# A small excess of false positives shows as well in a box as anywhere, so only the box gets more
# patterns. To see the distribution of a test's p-values takes more again. Checks with clusters
# need fewer.
_MORE_IN_A_BOX, _TO_SEE_P_VALUES, _FEWER_WITH_CLUSTERS = 3, 100, 3
_FEWEST_POINTS, _MOST_POINTS = 100, 100_000
#: The argument that a method needs in order to be correct under each of these conditions.
_COLUMNS = {"blinks": "frames", "regions": "regions"}


class _Unusable(Exception):
    """A method raised an error for the pattern of this `seed`, or returned nothing of use."""

    def __init__(self, message: str, seed: int) -> None:
        super().__init__(message)
        self.seed = seed


@dataclass(frozen=True, repr=False)
class SpecimenCheck(Check):
    """One check from `test_checks` or `segmentation_checks`.

    `check(method)` raises an AssertionError if the method fails. If the method cannot be judged, it
    raises `unittest.SkipTest`, which pytest shows as a skip. `check.run(method)` returns the
    `CheckResult` in every case.

    Attributes
    ----------
    subject
        "test" or "segmentation".
    specimen
        The specimen's name in `BATTERY_SPECIMENS`.
    clustered
        Whether its patterns have clusters.
    dims, n_points, alpha, n_rep
        As for `check_test`.
    entropy
        The seed that all checks of the battery share.
    insists
        Whether a method is judged even if it has no argument for the specimen's frames or regions.
    false_failure
        This check's part of the battery's false failure rate.
    """

    subject: str
    specimen: str
    clustered: bool
    dims: tuple[int, ...]
    n_points: int
    alpha: float
    n_rep: int
    entropy: int
    insists: bool
    false_failure: float = 0.0

    @property
    def name(self) -> str:
        """The name of the check, such as "outlines-cell-random"."""
        return f"{self._condition}-{self.specimen}-{'clustered' if self.clustered else 'random'}"

    def run(self, method: Method) -> RateResult:
        """Run the check on a `method`. On a failure, run simpler specimens to name the mistake."""
        return _named([self], [self.counted(method)], method)[0]

    def counted(self, method: Method) -> RateResult:
        """Run the check on a `method`, and count its wrong answers without naming a mistake."""
        outcome = partial(RateResult, self.name, specimen=self.specimen, clustered=self.clustered)
        case = partial(SpecimenCase, self.specimen, self.n_points, self.clustered)
        method = as_method(method)
        column, judge, rule = _COLUMNS.get(self._condition), self._judge(), self._rule()
        if column and not self.insists and column not in _calling(method)[1]:
            return outcome(SKIPPED, f"The {self.subject} has no argument `{column}`.")
        answers = self._answers(method, judge)
        try:
            passed, taken = rule.run(answers)
            if not passed:
                shows_p_values = self._is_random_in_box and self.subject == TEST
                enough = _TO_SEE_P_VALUES if shows_p_values else self.n_rep
                taken += islice(answers, max(enough - len(taken), 0))
        except _Unusable as error:
            return outcome("error", str(error), case(error.seed))

        wrong = [each for each in taken if each.is_wrong]
        result = outcome(
            "rate", n=len(taken), wrong=len(wrong), allowed=rule.allowed, detects=rule.detects
        )
        if passed:
            return result
        if excuse := judge.excuse([each.answer for each in wrong]):
            return outcome(SKIPPED, excuse)
        problem = (
            f"{judge.fault([each.answer for each in wrong])} in {len(wrong)} of {len(taken)} "
            f"patterns, where {100 * rule.allowed:g}% are allowed. The specimen is "
            f"{BATTERY_SPECIMENS[self.specimen].description}."
        )
        matches = dict.fromkeys(filter(None, [self._symptom(taken)]), 0.0)
        shown = case(wrong[0].seed, str(wrong[0].answer))
        return replace(result, problem=problem, case=shown, matches=matches)

    @property
    def _condition(self) -> str:
        return BATTERY_SPECIMENS[self.specimen].condition

    @property
    def _is_random_in_box(self) -> bool:
        return self._condition == "even" and not self.clustered

    def _judge(self) -> Judge[Any]:
        kind = JudgeOfTests if self.subject == TEST else JudgeOfSegmentations
        return kind(self.alpha, self.clustered, hard=self._condition == "particles")

    def _rule(self) -> RateTest:
        if self.clustered:
            return RateTest(_MISSES, self.n_rep // _FEWER_WITH_CLUSTERS, self.false_failure)
        fewest = self.n_rep * (_MORE_IN_A_BOX if self._is_random_in_box else 1)
        return RateTest(self.alpha, fewest, self.false_failure)

    def _answers(self, method: Method, judge: Judge[Any]) -> Iterator[Judged[Any]]:
        seeds, calls = (stream(self.entropy, f"{x} of {self.name}") for x in ("seeds", "calls"))
        caller, columns = _calling(method)
        while True:
            seed = int(seeds.integers(2**32))
            sample = SpecimenCase(self.specimen, self.n_points, self.clustered, seed).sample
            bound = partial(method, **{name: getattr(sample, name) for name in columns})
            pattern = Pattern(sample.pattern.points, sample.pattern.window)  # without its truth
            given = [pattern] if caller.wants_all else pattern
            if isinstance(result := replace(caller, function=bound)(given, None, calls), Exception):
                raise _Unusable(raised(result), seed)
            try:
                answer = judge.read(result, sample)
            except PpaError as error:
                raise _Unusable(str(error), seed) from None
            yield Judged(seed, answer, judge.is_wrong(answer))

    def _symptom(self, taken: list[Judged[Any]]) -> str | None:
        if self.subject == SEGMENTATION:
            if self.clustered or self._condition == "even":
                return mistakes.shown_by_labels([each.answer for each in taken if each.is_wrong])
        elif self._is_random_in_box:
            return mistakes.shown_by_false_alarms([each.answer for each in taken])
        elif self.clustered and self._condition == "even":
            return mistakes.shown_by_misses([each.answer for each in taken])
        return None


def specimen_checks(
    subject: str,
    *,
    conditions: str | Collection[str] | None = None,
    dims: int | Collection[int] = (2, 3),
    n_points: int = POINTS,
    alpha: float = 0.05,
    n_rep: int = N_REP,
    false_failure: float = 1e-3,
    rng: Seed = 0,
) -> list[SpecimenCheck]:
    """The checks of a "test" or a "segmentation", with the options of `check_test`."""
    check_share(alpha, "alpha")
    check_share(false_failure, "false_failure")
    if not _FEWEST_POINTS <= as_count(n_points, "n_points") <= _MOST_POINTS:
        raise PpaError("battery-points", n=n_points, least=_FEWEST_POINTS, most=_MOST_POINTS)
    groups = {name: each.condition for name, each in BATTERY_SPECIMENS.items()}
    if subject == TEST:
        groups = {name: condition for name, condition in groups.items() if condition != "shapes"}
    chosen, count = tuple(dimensions(dims)), as_count(n_rep, "n_rep", 2 * _FEWER_WITH_CLUSTERS)
    shared = chosen, n_points, alpha, count, int(as_generator(rng).integers(2**63))
    checks = [
        SpecimenCheck(subject, name, clustered, *shared, insists=conditions is not None)
        for name in chosen_names(conditions, "condition", groups)
        for clustered in (False, True)
        if _exists(name, clustered, chosen)
    ]
    if not checks:
        raise PpaError("no-specimen-to-check", conditions=repr(conditions), dims=repr(dims))
    return [replace(check, false_failure=false_failure / len(checks)) for check in checks]


def run_checks(
    checks: list[SpecimenCheck],
    method: Method,
    executor: Executor | None,
    progress: Progress | None,
) -> ConditionReport:
    """The report of all `checks` of one battery."""
    _calling(method)
    counted = ordered_map(partial(SpecimenCheck.counted, method=method), checks, executor, progress)
    results, total = _named(checks, counted, method), sum(each.false_failure for each in checks)
    return ConditionReport(f"the {checks[0].subject}", tuple(results), float(f"{total:.9g}"))


def _exists(specimen: str, clustered: bool, dims: tuple[int, ...]) -> bool:
    """Thirty points would have only one cluster, and the "shapes" always have clusters."""
    if BATTERY_SPECIMENS[specimen].dim not in dims:
        return False
    if clustered:
        return specimen.removesuffix("-3d") != "few"
    return BATTERY_SPECIMENS[specimen].condition != "shapes"


def _calling(method: Method) -> tuple[Caller, list[str]]:
    """How to call `method`, and which of a specimen's columns it has an argument for."""
    signature = signature_of(method)
    columns = [name for name in _COLUMNS.values() if signature and name in signature.parameters]
    bare = partial(method, **dict.fromkeys(columns)) if columns else method
    return Caller.of(bare, has_radii=False), columns


def _named(
    checks: list[SpecimenCheck], counted: list[RateResult], method: Method
) -> list[RateResult]:
    """The results with their mistakes. A control that is not among the `checks` is run now."""
    like, known = checks[0], {(each.specimen, each.clustered): each for each in counted}

    @cache
    def look(specimen: str, clustered: bool) -> RateResult | None:
        if not _exists(specimen, clustered, like.dims):
            return None
        if (result := known.get((specimen, clustered))) is None:
            result = replace(like, specimen=specimen, clustered=clustered).counted(method)
        return result if result.n else None

    table = mistakes.OF_TESTS if like.subject == TEST else mistakes.OF_SEGMENTATIONS
    return [
        replace(each, mistake=mistakes.mistake_behind(each, look, table))
        if each.n and not each.passed
        else each
        for each in counted
    ]
