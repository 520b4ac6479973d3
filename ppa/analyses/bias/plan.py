"""From the options to what the lab takes: an estimator, a truth, radii and a grid."""

import sys
from collections.abc import Callable
from functools import partial, reduce
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any

import numpy as np

from ppa.analyses.bias.options import BiasOptions
from ppa.inputs.processes import CLUSTER_MODELS, PARAMETERS
from ppa_core import PpaError, Window
from ppa_core.checks import as_count, as_positive, check_choice
from ppa_core.types import Floats
from ppa_estimators import CORRECTIONS
from ppa_estimators.pairs.radii import check_range
from ppa_estimators.sizes.corrected import tail_rank
from ppa_sim import Process
from ppa_validation.lab.named import NAMED
from ppa_validation.lab.truth import CURVES, NUMBERS, Truth, true_values


def estimator(options: BiasOptions, process: Process, window: Window) -> Callable[..., Any]:
    """The user's function, or a built-in one with its options for this `process`."""
    named = NAMED.get(options.estimator.lower())
    if named is None and ":" not in options.estimator:
        raise PpaError(
            f"Unknown estimator {options.estimator!r}. Give module:function, or choose from: "
            f"{', '.join(NAMED)}."
        )
    given = {"correction": options.correction, "model": options.assume, "n_boot": options.n_boot}
    keywords: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if unused := [name for name in keywords if named is None or name not in named.options]:
        flag = {"model": "assume", "n_boot": "n-boot"}.get(unused[0], unused[0])
        raise PpaError(f"The estimator {options.estimator} has no use for --{flag}. Leave it out.")
    if named is None:
        return _imported(options.estimator)
    if "correction" in keywords:
        check_choice(keywords["correction"], "correction", CORRECTIONS)
    tail_rank(keywords.get("n_boot", 0), 0.95)  # else each replicate would fail on it
    if "model" in named.options:
        shape = keywords.setdefault("model", options.model.lower())
        check_choice(shape, "shape to --assume", CLUSTER_MODELS)
    if "intensity" in named.options:
        keywords["intensity"] = float(true_values("intensity", process, window, None, None))
    return partial(named.function, **keywords)


def truth_name(options: BiasOptions) -> str:
    """The truth as it was given, or what the built-in estimator is used for."""
    if options.truth is not None:
        known = {name.lower(): name for name in CURVES + NUMBERS}
        return known.get(options.truth.lower(), options.truth)
    if options.estimator.lower() not in NAMED:
        raise PpaError(
            f"What does {options.estimator} estimate? Add --truth with a number, module:function, "
            f"or one of: {', '.join(CURVES + NUMBERS)}."
        )
    return NAMED[options.estimator.lower()].truth


def truth(options: BiasOptions) -> Truth:
    """A name, a number or a function."""
    text = truth_name(options)
    return _imported(text) if ":" in text else _number_or_word(text)


def radii(options: BiasOptions, window: Window) -> Floats:
    """Evenly spaced radii above 0. They depend on the options alone, never on a pattern."""
    width = np.sort(np.ptp(window.bounds, axis=0))[-2]
    r_max = as_positive(width / 4 if options.r_max is None else options.r_max, "--r-max")
    default = 100 if truth_name(options) in NUMBERS else 10
    count = as_count(default if options.n_radii is None else options.n_radii, "--n-radii", 1)
    check_range(r_max, count)
    return np.array([float(f"{k * r_max / count:.15g}") for k in range(1, count + 1)])


def grid(options: BiasOptions) -> dict[str, list[Any]]:
    """The values of each swept parameter."""
    values: dict[str, list[Any]] = {}
    for text in options.sweep or ():
        name, _, listed = text.partition("=")
        name = name.strip().replace("-", "_")
        check_choice(name, "parameter to --sweep", PARAMETERS)
        if name in values or getattr(options, name) is not None:
            raise PpaError(f"{name} is given twice. Give all its values in one --sweep.")
        values[name] = [_number_or_word(each.strip()) for each in listed.split(",")]
        if "" in values[name]:
            raise PpaError(f"Cannot read --sweep {text}. Give it as in --sweep scale=0.01,0.02.")
    return values


def source_file(text: str) -> Path | None:
    """The file that holds a module:function, whose checksum goes into result.json."""
    file = getattr(_module(text), "__file__", None) if ":" in text else None
    return None if file is None else Path(file)


def _number_or_word(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _imported(text: str) -> Callable[..., Any]:
    module, name = _module(text), text.rpartition(":")[2]
    function = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), module)
    if not callable(function):
        raise PpaError(f"{module.__name__} has no function {name!r}. Check the name.")
    return function  # type: ignore[no-any-return]


def _module(text: str) -> Any:
    """The module of module:function or file.py:function. The current folder is searched too."""
    place = text.rpartition(":")[0]
    file = Path(place).resolve() if place.endswith(".py") else None
    if file is not None and not file.is_file():
        raise PpaError(f"There is no file {place}. Check the path.")
    if (folder := str(Path.cwd() if file is None else file.parent)) not in sys.path:
        sys.path.insert(0, folder)
    invalidate_caches()
    try:
        module = import_module(place if file is None else file.stem)
    except Exception as error:  # importing runs the user's code
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise PpaError(f"Cannot import {place} ({cause}). Check that Python can.") from None
    if file is not None and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise PpaError(f"Python already has a module named {file.stem}. Rename {place}.")
    return module
