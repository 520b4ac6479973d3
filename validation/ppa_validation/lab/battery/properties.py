"""The exact properties of an estimator: pairs of inputs that must give the same answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ppa_core.types import Floats
from ppa_validation.lab.battery.cases import CheckResult, FailingCase, shrunk
from ppa_validation.lab.battery.scenes import Scene
from ppa_validation.lab.battery.statistics import Input
from ppa_validation.lab.battery.subject import NOT_A_NUMBER, NoAnswer, Subject

_POINTS, _FAR = 60, 2.0**16
# What rounding, a table or bins, and probes that move may change. A tie changes far more.
_ROUNDING, _TABLES, _PROBES = 1e-4, 0.01, 0.05
# A random estimator is called this often, and may differ by this many of its standard deviations.
_REPEATS, _NOISE = 12, 12


class Twins(NamedTuple):
    """The answer to `tried` must be `factor` times that to `control`, at the radii `picked`."""

    tried: Input
    control: Input
    picked: slice | list[int] = slice(None)
    factor: float = 1.0


def _moved(given: Input, move: Callable[[Floats], Floats]) -> Input:
    return replace(given, points=move(given.points), shape=given.shape.mapped(move))


def _reversed(given: Input, function: str) -> list[Twins]:
    return [Twins(replace(given, points=given.points[::-1]), given)]


def _shifted(given: Input, function: str) -> list[Twins]:
    shifts = _FAR * np.array([1, -2, 0.5])[: given.shape.dim], np.full(given.shape.dim, -0.75)
    return [Twins(_moved(given, shift.__add__), given) for shift in shifts]


def _rescaled(given: Input, function: str) -> list[Twins]:
    power, twins = given.shape.dim if function == "K" else 0, []
    for factor in np.array([1e-3, 1e-9, 1e3]):
        tried = replace(_moved(given, factor.__mul__), r=given.r * factor)
        twins.append(Twins(tried, given, factor=factor**power))
    return twins


def _swapped(given: Input, function: str) -> list[Twins]:
    flat = given.shape.dim == 2 or given.shape.kind == "polygon"  # a prism stays upright
    order = [1, 0, 2][: given.shape.dim] if flat else [2, 0, 1]
    return [Twins(_moved(given, lambda points: points[:, order]), given)]


def _fewer_radii(given: Input, function: str) -> list[Twins]:
    # The bins of a g may be as wide as the step, so that stays.
    last = len(given.r) - 1
    picks = [list(range(1, last + 1)), list(range(last))]
    if function != "g":
        picks.append([0, 1, last])
    return [Twins(replace(given, r=given.r[pick]), given, pick) for pick in picks]


def _tied(given: Input, function: str) -> list[Twins]:
    """Points on a lattice, in numbers that binary holds exactly. No margin ties with a radius."""
    step = 2.0 ** np.floor(np.log2(given.shape.reach / 2))
    nodes = (np.floor(given.points / step) + 0.5) * step
    nodes = np.unique(np.vstack([nodes, nodes[::2] + step * np.eye(given.shape.dim)[0]]), axis=0)
    tried = Input(nodes[given.shape.margins(nodes) > 0], given.shape, step * np.array([1.0, 2.0]))
    return [Twins(tried, replace(tried, r=tried.r * (1 + 1e-7)))]


def _duplicated(given: Input, function: str) -> list[Twins]:
    copies = given.points[::3]
    tried, control = (np.vstack([given.points, copies + gap]) for gap in (0, 1e-9))
    return [Twins(replace(given, points=tried), replace(given, points=control))]


@dataclass(frozen=True)
class Property:
    """How to make `twins`, what is wrong if they differ, and what the control is."""

    twins: Callable[[Input, str], list[Twins]]
    problem: str
    control: str
    tolerance: float = _ROUNDING
    functions: str = "KgGFJ"


PROPERTIES = {
    "order": Property(
        _reversed, "The result depends on the order of the rows.", "as with the rows reversed"
    ),
    "shift": Property(
        _shifted,
        "The result changes when the points and the window move together. Look for single "
        "precision, or for a window that is taken to start at 0.",
        "as before the shift",
    ),
    "unit": Property(
        _rescaled,
        "The result depends on the unit of length. Look for a fixed length or tolerance, or a "
        "missing volume. If g has bins of a fixed width, declare it with width=.",
        "as in the first unit, converted",
    ),
    "axes": Property(
        _swapped, "The result changes when axes are swapped.", "as before the swap", _TABLES
    ),
    "radii": Property(
        _fewer_radii,
        "The value at one radius depends on which others are asked for.",
        "as among more radii",
        _TABLES,
    ),
    "ties": Property(
        _tied,
        "A pair at exactly the distance r is left out, but the definition has d ≤ r.",
        "as at radii larger by 1e-7",
        _TABLES,
        "KGJ",
    ),
    "duplicates": Property(
        _duplicated,
        "The result jumps when two points coincide. Look for a division by d, or for d > 0 as the "
        "way to leave a point out of its own count.",
        "as with them 1e-9 apart",
        _TABLES,
    ),
}
UNCHANGED = "inputs"


def judge_property(subject: Subject, name: str, scene: Scene) -> CheckResult[FailingCase]:
    """Whether one of `PROPERTIES` holds in the window of `scene`, or the inputs are `UNCHANGED`."""
    shape, label = scene.shape, f"{scene.dim}d-{scene.window}-{name}"
    # Bins of g must not reach 0, and F must not near 1 among these more points.
    r = {"K": scene.r, "g": (scene.r + scene.r[-1]) / 2}.get(scene.function, 0.6 * scene.r)
    given = Input(shape.window.sample(_POINTS, subject.rng), shape, r.round(6))
    if np.isnan((answer := subject(given)).values).all():
        raise NoAnswer(NOT_A_NUMBER, given)
    if name == UNCHANGED:
        if not answer.changed_its_input:
            return CheckResult(label, "exact")
        problem = f"It changes {answer.changed_its_input} that it is given. Work on a copy."
        given = shrunk(given, lambda each: bool(subject(each).changed_its_input))
        return CheckResult(label, "exact", problem, FailingCase(given))

    rule, noise = PROPERTIES[name], _noise(subject, given, answer.values)
    by_probes = scene.function in "FJ" and name in ("axes", "shift", "unit")
    tolerance = _PROBES if by_probes else rule.tolerance

    def difference(start: Input) -> FailingCase | None:
        for tried, control, picked, factor in rule.twins(start, scene.function):
            got, expected = subject(tried).values, subject(control).values[picked] * factor
            size = 1 if scene.function in "GF" else np.abs(np.nan_to_num(expected)).max()
            if not np.allclose(got, expected, 0, (tolerance + noise) * size, equal_nan=True):
                return FailingCase.of(subject.statistic, tried, got, expected, rule.control)
        return None

    if (case := difference(given)) is None:
        return CheckResult(label, "exact")
    if not noise:
        case = difference(shrunk(given, lambda each: difference(each) is not None))
    return CheckResult(label, "exact", rule.problem, case)


def _noise(subject: Subject, given: Input, first: Floats) -> float:
    """The share by which a random estimator's answers to one input may differ."""
    if np.array_equal(first, subject(given).values, equal_nan=True):
        return 0.0
    repeats = np.nan_to_num([subject(given).values for _ in range(_REPEATS)])
    size = 1 if subject.function in "GF" else np.abs(repeats).max()
    return float(_NOISE * repeats.std(axis=0, ddof=1).max() / size)
