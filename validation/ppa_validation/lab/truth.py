"""The true value of what an estimator estimates: from the theory, or from the user."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ppa_core import PpaError, Window
from ppa_core.checks import as_floats, check_choice
from ppa_core.errors import ignored_warnings
from ppa_core.types import Floats
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.shells import Shells
from ppa_sim import CSR, ClusterProcess, IsingProcess, Process, Projected, Superposed
from ppa_sim.models import resolve_model, theory_errors
from ppa_sim.truths import innermost, layers, terms_of
from ppa_theory import ClusterModel
from ppa_validation.lab.caller import required_by

Truth: TypeAlias = str | ArrayLike | Callable[..., ArrayLike]

NEAREST = ("G", "F", "J")
CURVES = ("K", "L", "H", "g", *NEAREST, "cross-K")
_RADII = "radius", "radius_of_gyration"
NUMBERS = ("intensity", "scale", *_RADII, "kappa", "mu", "r_a")


def check_truth(truth: Truth, process: Process, window: Window) -> None:
    """Refuse a `truth` that can never be worked out, before any time is spent on replicates."""
    if isinstance(truth, str):
        true_values(truth, process, window, np.ones(1), None)
    elif callable(truth):
        _argument_names(truth)


def true_values(
    truth: Truth, process: Process, window: Window, r: Floats | None, width: float | None
) -> Floats:
    """The numbers that `truth` stands for. With a `width`, they are its means over shells."""
    if isinstance(truth, str):
        check_choice(truth, "truth", CURVES + NUMBERS)
        if truth in NUMBERS:
            return np.array(_number(truth, process, window))
        if truth in NEAREST:
            return _nearest(truth, process, window, _needed(r))
        if truth == "g":
            return true_g(process, _needed(r), window.dim, width)
        if truth == "cross-K":
            return _from_theory("cross_k", truth, process, _needed(r), window.dim)
        return _from_k(truth, process, window.dim, _needed(r))
    if callable(truth):
        if width is not None:
            return _shell_means(truth, process, window, _needed(r), width)
        names, known = _argument_names(truth), {"process": process, "window": window}
        truth = truth(**{name: _needed(r) if name == "r" else known[name] for name in names})
    values = as_floats(getattr(truth, "values", truth), "truth")
    if not np.isfinite(values).all():
        raise PpaError("truth-not-finite")
    return values


def true_k(process: Process, r: Floats, dim: int) -> Floats:
    """The K function of `process`."""
    return _from_theory("k", "K", process, r, dim)


def true_g(process: Process, r: Floats, dim: int, width: float | None) -> Floats:
    """The g of `process` at `r`, or its mean over shells of this `width` about `r`."""
    if isinstance(process, CSR):
        return np.ones_like(r)
    if width is None:
        return _from_theory("pcf", "g", process, r, dim)
    shells = Shells.at(r, width)
    inner, outer = (true_k(process, x, dim) for x in (shells.inner.clip(0), shells.outer))
    return (outer - inner) / shells.volumes(dim)


def _from_k(name: str, process: Process, dim: int, r: Floats) -> Floats:
    k = true_k(process, r, dim)
    if name == "K":
        return k
    cubes = k / UNIT_BALL_VOLUME[dim]
    is_random = np.isclose(cubes, r**dim, rtol=1e-14, atol=0)  # so that H is 0 and not rounding
    besag = np.where(is_random, r, cubes ** (1 / dim))
    return besag - r if name == "H" else besag


def _nearest(name: str, process: Process, window: Window, r: Floats) -> Floats:
    """G, F or J. For a fixed number of points, they are exact where the ball is in the window."""
    balls = UNIT_BALL_VOLUME[window.dim] * r**window.dim
    if not isinstance(process, CSR):
        f, j = _from_theory("nearest_laws", name, process, r, window.dim)
    elif process.intensity is not None:
        f, j = -np.expm1(-process.intensity * balls), np.ones_like(r)
    else:
        missed = (1 - balls / window.volume).clip(np.finfo(float).tiny)
        f, j = 1 - missed ** (process.n or 0), 1 / missed
    return np.asarray({"G": 1 - (1 - f) * j, "F": f, "J": j}[name])


def _from_theory(method: str, name: str, process: Process, r: Floats, dim: int) -> Floats:
    if not hasattr(process, method):
        raise _no_theory(name, process)
    return np.asarray(getattr(process, method)(r, dim=dim))


def _shell_means(truth: Truth, process: Process, window: Window, r: Floats, width: float) -> Floats:
    from ppa_theory.numerics.quadrature import rule

    shells = Shells.at(r, width)
    nodes, weights = rule(shells.inner.clip(0), shells.outer)
    values = np.resize(true_values(truth, process, window, nodes.ravel(), None), nodes.shape)
    return np.asarray(np.average(values, 1, weights * nodes ** (window.dim - 1)))


def _number(name: str, process: Any, window: Window) -> float:
    if name == "intensity":
        if isinstance(process, CSR) and process.n is not None:
            return process.n / window.volume
        if not hasattr(process, "intensity"):
            raise _no_theory(name, process)
        return float(process.intensity)
    if name == "r_a":
        return _peak(process, window.dim)
    # The clusters are those of the specimen, however it is labelled and seen.
    *wrappers, specimen = _down_to_clusters(process)
    if name == "scale" and isinstance(specimen, IsingProcess):
        return specimen.scale
    if not isinstance(specimen, ClusterProcess) or (name in _RADII and not specimen.plain):
        raise _no_theory(name, process)
    if name in (*_RADII, "kappa") and any(isinstance(x, Projected) for x in wrappers):
        raise PpaError("truth-before-projection", name=name)
    if name not in _RADII:
        return float(getattr(specimen, name))
    model = resolve_model(specimen.model, window.dim)
    with theory_errors():
        radius = float(model.quantile(0.5)) if name == "radius" else _gyration(model)
    if math.isinf(radius):
        raise PpaError("no-radius-of-gyration", name=model.name)
    return specimen.scale * radius


def _down_to_clusters(process: Process) -> list[Process]:
    """Its `layers`, and those of the one part of a superposition that is no uniform background."""
    found = layers(process)
    if isinstance(whole := found[-1], Superposed):
        parts = [each for each in whole.processes if not isinstance(innermost(each), CSR)]
        if len(parts) == 1:
            return found + _down_to_clusters(parts[0])
    return found


@lru_cache(maxsize=64)
def _gyration(model: ClusterModel) -> float:
    """The root of the mean square of the offspring's distance x, which is ∫ 2x tail(x) dx."""
    shares = np.concatenate([np.arange(1, 16) / 16, 1 - np.logspace(-2, -10, 9)])

    def integrand(x: float) -> float:
        return 2 * x * float(model.offspring.tail(np.array(x)))

    # Far in a tail, quadrature misses a relative error that is of no weight here.
    with ignored_warnings(scipy.integrate.IntegrationWarning):
        knots = np.unique(np.append(0, model.quantile(shares)))
        square = sum(
            scipy.integrate.quad(integrand, *ends)[0] for ends in itertools.pairwise(knots)
        )
    is_converged = knots[-1] ** 2 * (1 - shares[-1]) <= 1e-4 * square
    return math.sqrt(square) if is_converged else math.inf


def _peak(process: Process, dim: int) -> float:
    """The peak of the exact H of the points as they are seen."""
    from ppa_theory.microscope.pair_terms import peak_of

    if not (hasattr(process, "pcf") or hasattr(process, "pair_terms")):
        raise _no_theory("r_a", process)
    with theory_errors():
        peak = peak_of(terms_of(process, dim))
    if not peak > 0:
        raise _no_theory("r_a", process)
    return peak


def _argument_names(truth: Callable[..., Any]) -> list[str]:
    names = required_by(truth)
    if unknown := [name for name in names if name not in ("r", "process", "window")]:
        raise PpaError("truth-arguments-unknown", unknown=", ".join(unknown))
    return names


def _needed(r: Floats | None) -> Floats:
    if r is None:
        raise PpaError("truth-needs-radii")
    return r


def _no_theory(name: str, process: Process) -> PpaError:
    return PpaError("truth-not-in-theory", name=name, process=str(process))
