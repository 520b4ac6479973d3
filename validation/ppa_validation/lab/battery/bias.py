"""The check of an estimator's bias against correct textbook estimators.

All run on the same patterns. An estimator fails only if its mean lies beyond the truth and beyond
the textbook estimator that it follows most closely, on the same side and by more than chance.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.shells import Shells
from ppa_validation.lab.assertions import FEWEST_REPLICATES
from ppa_validation.lab.battery.cases import CheckResult, FailingCase, shrunk
from ppa_validation.lab.battery.mistakes import MISTAKES, Start
from ppa_validation.lab.battery.scenes import Scene, Yardstick, drawn, yardsticks
from ppa_validation.lab.battery.statistics import Input
from ppa_validation.lab.battery.subject import NOT_A_NUMBER, NoAnswer, Subject
from ppa_validation.lab.results import BiasStudy
from ppa_validation.lab.truth import NEAREST
from ppa_validation.lab.unbiased import BiasCheck, bias_check

#: The share of the truth that is left to tables, pixels and other numerical shortcuts.
NUMERICAL = 0.005
#: Correct estimators differ in their ratio bias, by up to these fractions of 1 / n.
_RATIO_OF_PAIRS, _RATIO_OF_NEAREST = 0.25, 0.5
#: In mean spacings of the points: the widest bins or kernel that a g may have without saying so.
_WIDEST_BINS = 0.5
_MATCH_LEVEL, _SMALL_TRIES = 1e-3, 12


def judge_bias(
    subject: Subject, scene: Scene, count: int, entropy: int, false_failure: float
) -> CheckResult[FailingCase]:
    """The result of `count` patterns of `scene`."""
    inputs = drawn(scene, count, entropy)
    answers = list(map(subject, inputs))
    values, unknown_width = np.array([each.values for each in answers]), False
    if scene.function == "g":
        unknown_width = any(each.width is None for each in answers)
        widths = (each.width or float(scene.r[0]) for each in answers)
        inputs = tuple(map(Input.with_width, inputs, widths))
    sticks = yardsticks(scene, inputs)
    stick = min(sticks, key=lambda each: _distance(values, each.right))
    size = _size(scene, stick)
    ratio = _RATIO_OF_NEAREST if scene.function in NEAREST else _RATIO_OF_PAIRS
    slack = size * (NUMERICAL + ratio / scene.independent_units)
    if unknown_width:
        slack = slack + _smoothing(scene)
    _check_defined(values, sticks, inputs, np.isfinite(slack))

    truth, right = (_gap(values, x, false_failure, slack) for x in (stick.unbiased, stick.right))
    beyond = np.fmax(np.minimum(truth.lower, right.lower), -np.maximum(truth.upper, right.upper))
    excess = np.nan_to_num((beyond - slack) / size, nan=-np.inf, neginf=-np.inf)
    k = int(excess.argmax() if excess.max() > 0 else np.isfinite(excess).cumsum().argmax())
    bias, ratio_bias = truth.study.bias / size, (truth.study.bias - right.study.bias) / size
    allowed = (np.sign(bias) * ratio_bias).clip(0) + slack / size
    least = np.maximum(truth.detectable, right.detectable) + np.abs(ratio_bias) * size
    mean = np.atleast_2d(stick.truth).mean(axis=0)  # where that is 0, no factor shows
    detects = np.fmin.reduce(least / np.where(mean > 0, mean, np.nan))
    result = CheckResult[FailingCase](
        f"{scene}", "bias", "", None, bias[k], allowed[k], float(detects)
    )
    if not beyond[k] > slack[k]:
        return result

    matches = _matches(subject.statistic, inputs, values, stick, size, slack)
    problem = (
        f"{'' if subject.function == subject.statistic else 'As K, '}{subject.statistic} is "
        f"{abs(bias[k]):.1%} too {'high' if bias[k] > 0 else 'low'} at r = {scene.r[k]:g} "
        f"(± {truth.study.se[k] / size[k]:.1%}), for {scene.points} {scene.kind} points. "
        f"A correct estimator may be off in that direction by {allowed[k]:.1%}."
    )
    mistake = next(iter(matches), None)
    case = _case(subject, inputs, stick.edges, k, bias[k], mistake)
    return replace(result, problem=problem, case=case, mistake=mistake, matches=matches)


def _size(scene: Scene, stick: Yardstick) -> Floats:
    """The scale of relative errors: the truth, but for regular points at least that of CSR."""
    balls = UNIT_BALL_VOLUME[scene.dim] * scene.r**scene.dim
    floors = {"K": balls, "g": np.ones_like(balls), "J": np.zeros_like(balls)}
    random = floors.get(scene.function, -np.expm1(-scene.intensity * balls))
    truth = np.atleast_2d(stick.truth).mean(axis=0)
    return np.asarray(np.maximum(truth, random) if scene.kind == "regular" else truth)


def _smoothing(scene: Scene) -> Floats:
    """How far bins or a kernel of unknown width can move g. Next to r = 0 there is no bound."""
    r, widest, curves = scene.r, _WIDEST_BINS * scene.spacing, [scene.truth("g")]
    for width in np.linspace(0, widest, 9)[1:].tolist():
        at_middle = scene.dim * UNIT_BALL_VOLUME[scene.dim] * r ** (scene.dim - 1) * width
        curves.append(scene.truth("g", width))
        curves.append(curves[-1] * Shells.at(r, width).volumes(scene.dim) / at_middle)
    gaps = np.abs(np.array(curves) - scene.truth("g", float(r[0]))).max(axis=0)
    return np.where(r >= widest / 2, gaps, np.inf)


def _check_defined(
    values: Floats, sticks: list[Yardstick], inputs: tuple[Input, ...], judged: np.ndarray
) -> None:
    """NaN is excused only where a textbook estimator has no value either."""
    defined = judged & np.isfinite([stick.right for stick in sticks]).all(axis=0)
    if (rows := np.flatnonzero((np.isnan(values) & defined).any(axis=1))).size:
        raise NoAnswer(NOT_A_NUMBER, inputs[rows[0]])


def _gap(values: Floats, others: Floats, false_failure: float, slack: Floats) -> BiasCheck:
    """The interval for the mean of `values` less `others`. With too few of them it is NaN."""
    gaps = values - others
    gaps[:, np.isfinite(gaps).sum(axis=0) < FEWEST_REPLICATES * 2 // 3] = np.nan
    study = BiasStudy(gaps, np.zeros(gaps.shape[1]), r=None, intervals=None, errors={})
    with np.errstate(divide="ignore", invalid="ignore"):
        return bias_check(study, false_failure, slack)


def _distance(values: Floats, others: Floats) -> float:
    """How far two estimators are from following each other, whatever the factor between them."""
    both = np.isfinite(values + others)
    first, second = (np.where(both, each, 0) for each in (values, others))
    norms = np.linalg.norm(first, axis=0) * np.linalg.norm(second, axis=0)
    return float(np.sum(1 - np.abs((first * second).sum(axis=0)) / np.where(norms, norms, 1)))


def _matches(
    statistic: str,
    inputs: tuple[Input, ...],
    values: Floats,
    stick: Yardstick,
    size: Floats,
    slack: Floats,
) -> dict[str, float]:
    """The mistakes that give the estimator's mean, each with the fraction it leaves unexplained."""
    values, right = values[:FEWEST_REPLICATES], stick.right[:FEWEST_REPLICATES]
    starts = [
        Start(statistic, given, stick.edges, row) for given, row in zip(inputs, right, strict=False)
    ]

    def squares(others: Floats) -> float:
        return float(np.nansum(np.isfinite(slack) * ((values - others) / size) ** 2))

    left = {}
    for name, (statistics, estimate) in MISTAKES.items():
        if statistic in statistics:
            mistaken = np.array(list(map(estimate, starts)))
            differs = _gap(values, mistaken, _MATCH_LEVEL, slack).proven > slack
            if not differs.any() and squares(mistaken) < 0.99 * squares(right):
                left[name] = round(squares(mistaken) / squares(right), 9)
    return dict(sorted(left.items(), key=lambda item: item[1]))


def _case(
    subject: Subject,
    inputs: tuple[Input, ...],
    edges: str,
    k: int,
    bias: float,
    mistake: str | None,
) -> FailingCase:
    """The smallest pattern on which the estimator departs from the textbook as its mean does."""

    def both(given: Input) -> tuple[Input, Floats, Floats]:
        answer = subject(given)
        given = given.with_width(answer.width)
        return given, answer.values, given.textbook(subject.function, edges)

    def clarity(given: Input) -> float:
        try:
            given, got, right = both(given)
        except NoAnswer:  # it may need more points
            return -np.inf
        gap = np.sign(bias) * (got[k] - right[k]) / max(abs(got[k]), abs(right[k]), 1e-300)
        if mistake is not None:  # a case that the mistake explains is the clearest
            mistaken = MISTAKES[mistake][1](Start(subject.statistic, given, edges, right))
            gap *= 1 if np.isclose(got[k], mistaken[k], rtol=0.02) else 0.1
        return float(np.nan_to_num(gap, nan=-np.inf))

    enough = min(abs(bias), 0.1) / 2
    for candidates in _small_inputs(subject, inputs, k):
        if clarity(best := max(candidates, key=clarity, default=inputs[0])) >= enough:
            best = shrunk(best, lambda given: clarity(given) >= enough)
            break
    return FailingCase.of(subject.statistic, *both(best), f"by the {edges} correction")


def _small_inputs(subject: Subject, inputs: tuple[Input, ...], k: int) -> Iterator[list[Input]]:
    """Ever larger patterns of round numbers, and at last the simulated ones."""
    like, rng = replace(inputs[0], probes=20_000), subject.rng
    shape, r = like.shape, float(like.r[k])
    if subject.function == "K":  # no edge is near this pair, so all corrections agree on it
        middle = max(like.points.round(2), key=lambda point: shape.margins(point[None])[0])
        yield [replace(like, points=np.array([middle, middle + 0.0001]).round(4))]
    for n in (2, 3, 5, 8):
        groups = shape.window.sample(_SMALL_TRIES, rng)[:, None]
        groups = (groups + r * rng.uniform(-0.7, 0.7, (_SMALL_TRIES, 4 * n, shape.dim))).round(3)
        inside = (points[shape.margins(points) > 0][:n] for points in groups)
        yield [replace(like, points=points) for points in inside if len(points) == n]
    yield list(inputs[:_SMALL_TRIES])
