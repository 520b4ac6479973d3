"""The true value of what an estimator estimates: from the theory, or from the user."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import PpaError, Window
from ppa_core.checks import as_floats, check_choice
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.shells import Shells
from ppa_sim import CSR, ClusterProcess, Localized, Process
from ppa_sim.models import resolve_model, theory_errors

Truth: TypeAlias = str | ArrayLike | Callable[..., ArrayLike]

CURVES = ("K", "L", "H", "g")
NUMBERS = ("intensity", "scale", "radius", "kappa", "mu", "r_a")


def check_truth(truth: Truth, process: Process, window: Window) -> None:
    """Refuse a `truth` that can never be worked out, before any time is spent on replicates."""
    if isinstance(truth, str):
        true_values(truth, process, window, np.ones(1), None)
    elif callable(truth):
        _argument_names(truth)


def true_values(
    truth: Truth, process: Process, window: Window, r: Floats | None, width: float | None
) -> Floats:
    """The numbers that `truth` stands for. `width` is that of the shells of an estimated g."""
    if isinstance(truth, str):
        check_choice(truth, "truth", CURVES + NUMBERS)
        if truth in NUMBERS:
            return np.array(_number(truth, process, window))
        return _curve(truth, process, window.dim, _needed(r), width)
    if callable(truth):
        names, known = _argument_names(truth), {"process": process, "window": window}
        truth = truth(**{name: _needed(r) if name == "r" else known[name] for name in names})
    values = as_floats(getattr(truth, "values", truth), "truth")
    if not np.isfinite(values).all():
        raise PpaError("The truth holds a NaN or an infinity. Leave out the radii where it does.")
    return values


def true_k(process: Process, r: Floats, dim: int) -> Floats:
    """The K function of `process`."""
    if isinstance(process, CSR):
        return UNIT_BALL_VOLUME[dim] * r**dim
    if not hasattr(process, "k"):
        raise _no_theory("K", process)
    return np.asarray(process.k(r, dim=dim))


def _curve(name: str, process: Process, dim: int, r: Floats, width: float | None) -> Floats:
    if name != "g":
        k = true_k(process, r, dim)
        if isinstance(process, CSR) and name != "K":  # exactly, so that H is 0 and not rounding
            return r * (name == "L")
        return k if name == "K" else (k / UNIT_BALL_VOLUME[dim]) ** (1 / dim) - r * (name == "H")
    if isinstance(process, CSR):
        return np.ones_like(r)
    if width is not None:  # the estimate is of the mean of g in each shell
        shells = Shells.at(r, width)
        inner, outer = (true_k(process, x, dim) for x in (shells.inner.clip(0), shells.outer))
        return (outer - inner) / shells.volumes(dim)
    if not hasattr(process, "pcf"):
        raise _no_theory("g", process)
    return np.asarray(process.pcf(r, dim=dim))


def _number(name: str, process: Any, window: Window) -> float:
    if name == "intensity":
        if isinstance(process, CSR) and process.n is not None:
            return process.n / window.volume
        if not hasattr(process, "intensity"):
            raise _no_theory(name, process)
        return float(process.intensity)
    # The clusters are those of the molecules, but the peak of H is not.
    molecules = process.process if isinstance(process, Localized) and name != "r_a" else process
    if not isinstance(molecules, ClusterProcess):
        raise _no_theory(name, process)
    model, scale = resolve_model(molecules.model, window.dim), molecules.scale
    with theory_errors():
        if name == "r_a":
            return scale * float(model.p(model.crowding(scale=scale, **molecules.strength)))
        return scale * float(model.quantile(0.5)) if name == "radius" else getattr(molecules, name)


def _argument_names(truth: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(truth).parameters.values()
    starred = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    names = [p.name for p in parameters if p.default is p.empty and p.kind not in starred]
    if unknown := [name for name in names if name not in ("r", "process", "window")]:
        raise PpaError(
            f"The function for the truth takes {', '.join(unknown)}. "
            "Name its arguments r, process or window, as in lambda r, process: ..."
        )
    return names


def _needed(r: Floats | None) -> Floats:
    if r is None:
        raise PpaError(
            "The truth is a function of r, but the estimator gives no curve with radii. "
            "Give the radii as r, or choose a truth that is one number."
        )
    return r


def _no_theory(name: str, process: Process) -> PpaError:
    return PpaError(
        f"The theory has no {name} for {process}. Give the truth as numbers, or as a function."
    )
