"""From the options to what the lab takes: an estimator, a truth, radii and a grid."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ppa.inputs.functions import imported
from ppa.inputs.processes import CLUSTER_MODELS, PARAMETERS, fixed_radii
from ppa.options.commands.bias import BiasOptions
from ppa_core import Note, PpaError, Window
from ppa_core.checks import check_choice
from ppa_core.notes import option
from ppa_core.types import Floats
from ppa_estimators.sizes.corrected import tail_rank
from ppa_sim import Process
from ppa_validation.lab.named import NAMED, Named
from ppa_validation.lab.truth import CURVES, NUMBERS, Truth, true_values

# Letter case has never counted here, so G stays the pair correlation.
_TRUTHS = {"nearest" if name == "G" else name.lower(): name for name in CURVES + NUMBERS}


def names(options: BiasOptions) -> list[str]:
    """The estimator, and then those that it is compared with."""
    texts = [options.estimator, *(options.against or ())]
    if len(set(texts)) < len(texts):
        raise PpaError("estimator-named-twice")
    if options.against and options.sweep:
        raise PpaError("against-and-sweep")
    if unknown := [text for text in texts if _named(text) is None and ":" not in text]:
        raise PpaError("unknown-estimator", name=unknown[0], choices=", ".join(NAMED))
    usable = {name for named in filter(None, map(_named, texts)) for name in named.options}
    if unused := [name for name in _given(options) if name not in usable | {"width"}]:
        flag = option("assume" if unused[0] == "model" else unused[0])
        raise PpaError("estimator-ignores-option", name=options.estimator, option=flag)
    return texts


def estimator(
    text: str, options: BiasOptions, process: Process, window: Window
) -> Callable[..., Any]:
    """The user's function, or a built-in one with its options for this `process`."""
    if (named := _named(text)) is None:
        return imported(text)
    keywords = {name: value for name, value in _given(options).items() if name in named.options}
    if "/" in text:
        if "correction" not in named.options:
            raise PpaError("estimator-takes-no-correction", name=text)
        keywords["correction"] = text.partition("/")[2]
    if "correction" in keywords:
        check_choice(keywords["correction"], "correction", named.corrections)
    tail_rank(keywords.get("n_boot", 0), 0.95)  # else each replicate would fail on it
    if "model" in named.options:
        shape = keywords.setdefault("model", options.model.lower())
        check_choice(shape, Note("shape-to-assume"), CLUSTER_MODELS)
    if "intensity" in named.options:
        keywords["intensity"] = float(true_values("intensity", process, window, None, None))
    return partial(named.function, **keywords)


def truth_name(options: BiasOptions) -> str:
    """The truth as it was given, or what the built-in estimator is used for."""
    if options.truth is not None:
        return _TRUTHS.get(options.truth.lower(), options.truth)
    if (named := _named(options.estimator)) is None:
        raise PpaError("truth-not-given", name=options.estimator, choices=", ".join(_TRUTHS))
    return named.truth


def truth(options: BiasOptions) -> Truth:
    """A name, a number or a function."""
    text = truth_name(options)
    return imported(text) if ":" in text else _number_or_word(text)


def radii(options: BiasOptions, window: Window) -> Floats:
    """The radii, of which a cluster size needs more."""
    default = 100 if truth_name(options) in NUMBERS else 10
    return fixed_radii(
        window, options.r_max, default if options.n_radii is None else options.n_radii
    )


def grid(options: BiasOptions) -> dict[str, list[Any]]:
    """The values of each swept parameter."""
    values: dict[str, list[Any]] = {}
    for text in options.sweep or ():
        name, _, listed = text.partition("=")
        name = name.strip().replace("-", "_")
        check_choice(name, Note("parameter-to-sweep"), PARAMETERS)
        if name in values or getattr(options, name) is not None:
            raise PpaError("swept-twice", name=name)
        values[name] = [_number_or_word(each.strip()) for each in listed.split(",")]
        if "" in values[name]:
            raise PpaError("unreadable-sweep", text=text)
    return values


def _named(text: str) -> Named | None:
    return None if ":" in text else NAMED.get(text.partition("/")[0].lower())


def _given(options: BiasOptions) -> dict[str, Any]:
    given = {"correction": options.correction, "model": options.assume, "n_boot": options.n_boot}
    return {
        k: value for k, value in (given | {"width": options.width}).items() if value is not None
    }


def _number_or_word(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text
