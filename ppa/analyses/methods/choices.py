"""Estimators, truths and sweeps, as `ppa bias` and `ppa compare` name them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ppa.inputs.simulated.functions import imported
from ppa.inputs.simulated.models import load_model, set_values
from ppa.inputs.simulated.processes import CLUSTER_MODELS, PARAMETERS
from ppa.options.processes import ProcessOptions
from ppa_core import Note, PpaError, Window
from ppa_core.checks import check_choice
from ppa_estimators.sizes.corrected import tail_rank
from ppa_validation.lab.engine.estimates import OF_PATTERN
from ppa_validation.lab.named import NAMED, Named
from ppa_validation.lab.truth import CURVES, NUMBERS, Truth

# The command ignores letter case, so "G" is the pair correlation and "nearest" is the G function.
_TRUTHS = {"nearest" if x == "G" else x.lower(): x for x in CURVES + NUMBERS + OF_PATTERN}


def built_in(text: str) -> Named | None:
    """The built-in estimator that `text` names, or None for the user's own."""
    if ":" in text:
        return None
    if (named := NAMED.get(text.partition("/")[0].lower())) is None:
        raise PpaError("unknown-estimator", name=text, choices=", ".join(NAMED))
    return named


def estimator_of(
    text: str, given: Mapping[str, Any], options: ProcessOptions, window: Window
) -> Callable[..., Any]:
    """The user's function, or a built-in one with those of the `given` options that it takes."""
    if (named := built_in(text)) is None:
        return imported(text)
    keywords = {k: value for k, value in given.items() if k in named.options and value is not None}
    if "/" in text:
        if "correction" not in named.options:
            raise PpaError("estimator-takes-no-correction", name=text)
        keywords["correction"] = text.partition("/")[2]
    if "correction" in keywords:
        check_choice(keywords["correction"], "correction", named.corrections)
    tail_rank(keywords.get("n_boot", 0), 0.95)  # else each replicate would fail on it
    if "model" in keywords:
        keywords["model"] = _shape_to_assume(keywords["model"], options, window.dim)
    return partial(named.function, **keywords)


def _shape_to_assume(text: str, options: ProcessOptions, dim: int) -> Any:
    if ":" not in text:
        check_choice(text.lower(), Note("shape-to-assume"), CLUSTER_MODELS)
        return text.lower()
    if text != options.model:
        return load_model(text, dim, {})
    if options.thickness is None:
        return load_model(text, dim, set_values(options.set))
    return load_model(text, 3, set_values(options.set)).projected()


def truth_name(given: str | None, estimator: str) -> str:
    """The truth as it was `given`, or what the built-in `estimator` is used for."""
    if given is not None:
        return _TRUTHS.get(given.lower(), given)
    if (named := built_in(estimator)) is None:
        raise PpaError("truth-not-given", name=estimator, choices=", ".join(_TRUTHS))
    return named.truth


def truth_of(name: str) -> Truth:
    """A name, a number or a function."""
    return imported(name) if ":" in name else number_or_word(name)


def radii_wanted(truths: Sequence[str]) -> int:
    """The default number of radii, of which a cluster size needs more."""
    return 100 if any(name in NUMBERS + OF_PATTERN for name in truths) else 10


def swept(texts: Sequence[str] | None, options: object) -> dict[str, list[Any]]:
    """The values of each name, which must not be among the `options` that were given too."""
    values: dict[str, list[Any]] = {}
    for text in texts or ():
        name, _, listed = text.partition("=")
        owner, dot, own = name.strip().rpartition(".")
        name = owner + dot + own.replace("-", "_")
        if name in values or (name in PARAMETERS and getattr(options, name) is not None):
            raise PpaError("swept-twice", name=name)
        words = listed.split(";" if ";" in listed or name == "box" else ",")
        values[name] = [number_or_word(each.strip()) for each in words]
        if "" in values[name]:
            raise PpaError("unreadable-sweep", text=text)
    return values


def number_or_word(text: str) -> Any:
    """A value as it was typed."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"True": True, "False": False, "None": None}.get(text, text)
