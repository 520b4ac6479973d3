"""Calling a user's function on a pattern."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from ppa_core import Pattern, PpaError
from ppa_core.types import Floats, Seed
from ppa_sim import Process

#: A function of a Pattern, and perhaps of the radii.
Estimator = Callable[..., Any]


@dataclass(frozen=True)
class Caller:
    """A user's `function`, and which arguments it needs.

    It may want the radii, a generator, a list of all images, or the process. `radii_as` is the
    keyword of the radii if they are not its second argument.
    """

    function: Estimator
    wants_radii: bool = False
    wants_rng: bool = False
    wants_all: bool = False
    wants_process: bool = False
    radii_as: str | None = None

    @classmethod
    def of(cls, function: Estimator, *, has_radii: bool, has_process: bool = False) -> Caller:
        """The way to call `function`, from its signature."""
        if not callable(function := as_method(function)):
            raise PpaError("estimator-not-callable", kind=type(function).__name__)
        if (signature := signature_of(function)) is None:
            return cls(function)
        names, rng = list(signature.parameters), signature.parameters.get("rng")
        required = [name for name in names[1:] if is_required(signature.parameters[name])]
        wants_rng = rng is not None and (rng.default is None or rng.default is rng.empty)
        wants_process = has_process and "process" in required
        radii_as = next((x for x in ("r", "radii") if has_radii and x in required), None)
        keywords = ["rng" if wants_rng else None, "process" if wants_process else None]
        ways: list[tuple[bool, str | None]] = [(False, None)]
        if (
            has_radii
        ):  # the truth is computed at these radii, so they replace the function's default
            ways.insert(0 if names[1:2] in (["r"], ["radii"]) else 1, (True, None))
            ways.append((True, radii_as))
        for wants_radii, keyword in ways:
            arguments = (None, None) if wants_radii and not keyword else (None,)
            try:
                signature.bind(*arguments, **dict.fromkeys(filter(None, [*keywords, keyword])))
            except TypeError as error:
                reason = error
            else:
                wants_all = names[:1] == ["patterns"]
                return cls(function, wants_radii, wants_rng, wants_all, wants_process, keyword)
        given = "a pattern and radii" if has_radii else "a pattern"
        raise PpaError("estimator-arguments", given=given, cause=str(reason))

    def __call__(
        self,
        data: Pattern | list[Pattern],
        r: Floats | None,
        rng: np.random.Generator,
        process: Process | None = None,
    ) -> Any:
        """Its result, or the error that it raised."""
        arguments = (data, r) if self.wants_radii and not self.radii_as else (data,)
        keywords: dict[str, Any] = {self.radii_as: r} if self.radii_as else {}
        if self.wants_rng:
            keywords["rng"] = rng
        if self.wants_process:
            keywords["process"] = process
        try:
            return self.function(*arguments, **keywords)
        except Exception as error:  # whatever the user's code raises is one of its results
            return error


@dataclass(frozen=True)
class _Clusterer:
    """A clusterer of scikit-learn as a function of a pattern, with its parameters as keywords."""

    unfitted: Any

    @property
    def __signature__(self) -> inspect.Signature:
        kind, own = inspect.Parameter, {"rng": None} | self.unfitted.get_params()
        keywords = [kind(name, kind.KEYWORD_ONLY, default=value) for name, value in own.items()]
        return inspect.Signature([kind("pattern", kind.POSITIONAL_ONLY), *keywords])

    def __call__(self, pattern: Pattern, /, *, rng: Seed = None, **settings: Any) -> Any:
        own = copy.deepcopy(self.unfitted).set_params(**settings)  # threads must not share a fit
        if own.get_params().get("random_state", 0) is None:
            own.set_params(random_state=int(np.random.default_rng(rng).integers(2**32)))
        return SimpleNamespace(labels=own.fit_predict(pattern.points.copy()))


def as_method(given: Any) -> Any:
    """`given`, or the function that fits it if it is a clusterer such as `DBSCAN(eps=20)`."""
    is_clusterer = all(hasattr(given, name) for name in ("fit_predict", "get_params"))
    return _Clusterer(given) if is_clusterer and not callable(given) else given


def signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    """The signature, which a compiled function may lack."""
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        return None


def is_required(parameter: inspect.Parameter) -> bool:
    """Whether a call must give it."""
    starred = parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD
    return parameter.default is parameter.empty and parameter.kind not in starred


def required_by(function: Callable[..., Any]) -> list[str]:
    """The names of the arguments that a call must give."""
    signature = signature_of(function)
    return [x.name for x in signature.parameters.values() if is_required(x)] if signature else []


def error_text(error: Exception) -> str:
    """The kind and the message of an error in a user's function."""
    return f"{type(error).__name__}: {error}"


def numbers(result: Any) -> Floats:
    """`result` as one number or a flat array of them. None is NaN."""
    try:
        array = np.asarray(np.nan if result is None else result)
    except ValueError:  # lists of unequal lengths
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.ndim > 1 or array.size == 0:
        raise PpaError("returned-no-estimate", result=" ".join(repr(result).split()))
    return array.astype(np.float64)
