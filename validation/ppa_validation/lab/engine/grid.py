"""From a grid of values to the conditions to simulate, and the calls to make on each."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ppa_core import Box, Note, PpaError, Window
from ppa_core.checks import as_count
from ppa_sim import Process, Specimen
from ppa_sim.process import check_process, check_window
from ppa_theory import ClusterModel
from ppa_validation.lab.caller import Caller, Estimator, as_method, is_required, signature_of
from ppa_validation.lab.engine.fields import field_names, varied
from ppa_validation.lab.engine.run import Condition, Judge

#: For each name its values, or a mapping from their labels to them.
Grid: TypeAlias = Mapping[str, Iterable[Any]]
Methods: TypeAlias = Mapping[str, Estimator] | Sequence[Estimator] | Estimator
_Source: TypeAlias = Process | Callable[..., Process]
Processes: TypeAlias = _Source | Mapping[str, _Source] | Sequence[_Source]
Windows: TypeAlias = Window | Mapping[str, Window] | Sequence[Window]
#: What stands for a value in a table. It is None where the name does not apply.
Label: TypeAlias = float | str | None
#: The labels of the column "hypothesis". pandas would read the word "null" as a missing value.
NULL, EFFECT = "no effect", "effect"
_LONGEST_LABEL, _MOST_SETTINGS = 28, 100_000


class Setting(NamedTuple):
    """One combination of a grid: its `values` and their `labels`, and where its results come from.

    That is the number of its `condition`, and there the number of the call of each method.
    """

    values: dict[str, Any]
    labels: dict[str, Label]
    condition: int
    calls: tuple[int, ...]


class Plan(NamedTuple):
    """The `settings`, and the `conditions` that they share. `notes` tell how names were read."""

    settings: list[Setting]
    conditions: list[Condition]
    notes: list[Note]


class _Axis(NamedTuple):
    labels: list[Label]
    values: list[Any]


class _Root:
    """A process, or the function that builds one. Each variant of it is made once."""

    def __init__(self, source: Any, labels: dict[str, Label]) -> None:
        self.source, self.labels = source, labels
        self._made: dict[tuple[str, ...], dict[tuple[int, ...], Process]] = {}

    def at(self, axes: Mapping[str, _Axis], index: Mapping[str, int]) -> tuple[Process, set[str]]:
        """The process at one combination, and the names that reached it."""
        for names, made in self._made.items():
            if (key := tuple(index[name] for name in names)) in made:
                return made[key], set(names)
        changes = {name: axis.values[index[name]] for name, axis in axes.items()}
        process, used = self._built(changes)
        _check_process(process)
        process, reached = varied(process, {k: v for k, v in changes.items() if k not in used})
        names = tuple(sorted(used | reached))
        self._made.setdefault(names, {})[tuple(index[name] for name in names)] = process
        return process, used | reached

    def _built(self, changes: Mapping[str, Any]) -> tuple[Any, set[str]]:
        if not callable(self.source) or _is_process(self.source):
            return self.source, set()
        own = {k: v for k, v in changes.items() if "." not in k and _takes(self.source, k, 0)}
        if not own:
            return self.source, set()
        if signature := signature_of(self.source):
            try:
                signature.bind(**own)
            except TypeError as error:
                raise PpaError("builder-arguments", cause=str(error)) from None
        return self.source(**own), set(own)


def plan(
    methods: Mapping[str, Estimator],
    process: Any,
    window: Any,
    grid: Grid | None,
    judge: Judge,
    *,
    null: Any = None,
    surfaces: bool = False,
) -> Plan:
    """Every combination of the `grid`, for each process and each window.

    Settings that differ only in what the methods are given share a condition, and so its patterns.
    A process for which a name means nothing is simulated once, and not for each of its values.
    """
    axes = _axes(grid)
    roots = _roots(process, null, axes)
    if isinstance(window, Mapping | list | tuple) and not _holds_numbers(window):
        if "window" in axes:
            raise PpaError("varied-twice", name="window")
        axes["window"] = _axis("window", window)
    count = len(roots) * math.prod(len(axis.values) for axis in axes.values())
    if count > _MOST_SETTINGS:
        raise PpaError("grid-too-large", count=count, most=_MOST_SETTINGS)
    fixed = {"window", "images"} if judge.pools else {"window"}
    free = {k: v for k, v in axes.items() if k not in fixed and _method_of(k, methods) is None}
    steps = itertools.product(*(range(len(axis.values)) for axis in axes.values()))
    indices = [dict(zip(axes, each, strict=True)) for each in steps]
    drawn = [(root, index, *root.at(free, index)) for root in roots for index in indices]
    taken = fixed.union(*(used for *_, used in drawn))
    given, notes = _of_methods(methods, axes, taken, [each[2] for each in drawn[:: len(indices)]])
    to_methods = {name for names in given.values() for name in names}

    @cache
    def caller(method: str, *steps: int) -> Caller:
        names = zip(given[method], steps, strict=True)
        keywords = {name.rpartition(".")[2]: axes[name].values[k] for name, k in names}
        return _caller(method, methods[method], keywords, judge, len(methods))

    conditions: list[Condition] = []
    places: dict[Any, tuple[int, dict[Any, int], list[Caller]]] = {}
    settings: dict[Any, Setting] = {}
    for root, index, made, used in drawn:
        applied = {k: v for k, v in index.items() if k in used or k in fixed or k in to_methods}
        values = {name: axes[name].values[k] for name, k in applied.items()}
        place = root, *(item for item in applied.items() if item[0] in used | fixed)
        number, variants, calls = places.setdefault(place, (len(conditions), {}, []))
        if number == len(conditions):
            field = check_window(values.get("window", window), surfaces=surfaces)
            images = as_count(values.get("images", 1), "images", 1) if judge.pools else 1
            conditions.append(Condition(made, field, calls, images))
        own = [(method, *(index[name] for name in names)) for method, names in given.items()]
        for variant in own:
            if variants.setdefault(variant, len(calls)) == len(calls):
                calls.append(caller(*variant))
        labels = dict.fromkeys(axes) | {name: axes[name].labels[k] for name, k in applied.items()}
        numbers = tuple(variants[each] for each in own)
        setting = Setting(root.labels | values, root.labels | labels, number, numbers)
        settings.setdefault((root, *applied.items()), setting)
    return Plan(list(settings.values()), conditions, notes)


def one_condition(method: Estimator, process: Process, window: Window, judge: Judge) -> Condition:
    """One method, and no grid."""
    _check_process(process)
    return Condition(process, check_window(window), [_caller("", method, {}, judge, 1)])


def by_name(methods: object) -> dict[str, Estimator]:
    """Functions by name, from a mapping, a list or one function."""
    if callable(as_method(methods)):
        methods = [methods]
    if isinstance(methods, list | tuple):
        methods = dict(zip(_distinct(list(map(_name, methods))), methods, strict=True))
    if not isinstance(methods, Mapping) or not methods:
        raise PpaError("no-methods")
    names = map(str, _distinct(list(map(str, methods))))
    return dict(zip(names, map(as_method, methods.values()), strict=True))


def _axes(grid: Grid | None) -> dict[str, _Axis]:
    if grid is None:
        return {}
    if not isinstance(grid, Mapping) or not all(isinstance(name, str) for name in grid):
        raise PpaError("bad-sweep-grid", grid=repr(grid))
    return {name: _axis(name, values) for name, values in grid.items()}


def _axis(name: str, given: Any) -> _Axis:
    listed = []
    if np.iterable(given) and not isinstance(given, str):
        listed = list(itertools.islice(given, _MOST_SETTINGS + 1))
    if not listed:
        raise PpaError("bad-sweep-grid", grid=repr({name: given}))
    values = list(given.values()) if isinstance(given, Mapping) else listed
    return _Axis(_distinct(list(map(_label, listed))), values)


def _roots(process: Any, null: Any, axes: dict[str, _Axis]) -> list[_Root]:
    """The processes to start from. An axis of whole processes leaves the `axes`."""
    whole = None
    if isinstance(process, Mapping | list | tuple):
        if "process" in axes:
            raise PpaError("varied-twice", name="process")
        whole = _axis("process", process)
    elif "process" in axes and not _takes_process(process):
        whole = axes.pop("process")
    elif "process" in axes and type(process) in map(type, axes["process"].values):
        raise PpaError("process-wrapped-twice", kind=type(process).__name__)
    roots = [_Root(process, {})]
    if whole is not None:
        roots = [_Root(each, {"process": label}) for label, each in zip(*whole, strict=True)]
    if null is None:
        return roots
    nulls = [_Root(null, {"hypothesis": NULL} | dict.fromkeys(roots[0].labels))]
    return nulls + [_Root(each.source, {"hypothesis": EFFECT} | each.labels) for each in roots]


def _takes_process(source: Any) -> bool:
    if _is_process(source):
        return "process" in field_names(source)
    return callable(source) and _takes(source, "process", 0)


def _of_methods(
    methods: Mapping[str, Estimator], axes: Iterable[str], taken: set[str], examples: list[Process]
) -> tuple[dict[str, list[str]], list[Note]]:
    """For each method, the names that it is given. Those `taken` belong to the patterns."""
    given: dict[str, list[str]] = {method: [] for method in methods}
    notes = []
    for name in axes:
        only, keyword = _method_of(name, methods), name.rpartition(".")[2]
        for method, function in methods.items():
            if only != method and (only is not None or "." in name):
                continue
            own = _parameters(function, 1).get(keyword)
            if name not in taken:
                if _takes(function, keyword, 1):
                    given[method].append(name)
            elif own is not None and is_required(own) and name != "process":
                given[method].append(name)
            elif own is not None and name not in ("process", "window"):
                notes.append(Note("varied-in-process", name=name, method=method))
        if name not in taken and not any(name in names for names in given.values()):
            known = [each for process in examples for each in field_names(process)]
            known += ["window", *(x for f in methods.values() for x in _parameters(f, 1))]
            fields = ", ".join(x for x in dict.fromkeys(known) if x not in ("r", "rng"))
            kind = type(examples[-1]).__name__
            raise PpaError("nothing-to-sweep", kind=kind, unknown=name, fields=fields)
    return given, notes


def _method_of(name: str, methods: Mapping[str, Estimator]) -> str | None:
    """The method that a name such as "dbscan.eps" is for."""
    owner, dot, _ = name.rpartition(".")
    return owner if dot and owner in methods else None


def _caller(
    name: str, function: Estimator, keywords: Mapping[str, Any], judge: Judge, rivals: int
) -> Caller:
    bound = partial(function, **keywords) if keywords else function
    try:
        if judge.r is not None and keywords.keys() & {"r", "radii"}:
            raise PpaError("varied-twice", name="r")
        return Caller.of(bound, has_radii=judge.r is not None, has_process=True)
    except PpaError as error:
        if rivals == 1:
            raise
        raise PpaError("method-refused", name=name, cause=error.note) from None


def _parameters(function: Any, skipped: int) -> dict[str, Any]:
    """Those that can be given by name, after the first `skipped`."""
    signature = signature_of(function) if callable(function) else None
    listed = list(signature.parameters.values())[skipped:] if signature else []
    return {p.name: p for p in listed if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _takes(function: Any, name: str, skipped: int) -> bool:
    signature = signature_of(function) if callable(function) else None
    kinds = [p.kind == p.VAR_KEYWORD for p in signature.parameters.values()] if signature else []
    return any(kinds) or name in _parameters(function, skipped)


def _check_process(process: Process) -> None:
    if isinstance(check_process(process), Specimen):
        raise PpaError("specimen-for-process")


def _is_process(value: Any) -> bool:
    return isinstance(value, Process) and not isinstance(value, type)


def _holds_numbers(window: Any) -> bool:
    """Whether it is a slip such as (1, 1), and no list of windows."""
    values = window.values() if isinstance(window, Mapping) else window
    return not any(isinstance(each, Window) for each in values)


def _label(value: Any) -> Label:
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if isinstance(value, ClusterModel):
        return value.name
    if isinstance(value, Box):
        return " × ".join(f"{side:.4g}" for side in value.sides)
    text = re.sub(r", \w+=None|\w+=None, ", "", str(value))
    is_plain = len(text) <= _LONGEST_LABEL and " at 0x" not in text and not callable(value)
    return text if is_plain else _name(value)


def _name(value: Any) -> str:
    while isinstance(value, partial):
        value = value.func
    return str(getattr(value, "__name__", type(value).__name__)).strip("<>")


def _distinct(labels: Sequence[Label]) -> list[Label]:
    counts = Counter(labels)
    return [f"{x} ({k + 1})" if counts[x] > 1 else x for k, x in enumerate(labels)]
