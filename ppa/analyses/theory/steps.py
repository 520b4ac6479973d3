"""Deriving a model's formulas and numbers."""

from typing import Any

import numpy as np

from ppa.analyses.theory.findings import Derived
from ppa.options.commands.theory import TheoryOptions
from ppa.result import Result
from ppa.run import Run, Tell
from ppa_core import PpaError
from ppa_sim.models import theory_errors
from ppa_theory import ClusterModel, cluster_model

_SAVED = "model", "dim", "exponent", "scale", "r_max", "side", "n"


def run(options: TheoryOptions, tell: Tell) -> Result:
    strength, curves = _strength(options), None
    parameters = {name: getattr(options, name) for name in _SAVED} | {"strength": strength}
    this = Run("theory", options, seed=None, parameters=parameters, repeat="")
    with theory_errors():
        model = cluster_model(options.model, options.dim, exponent=options.exponent)
        formulas = model.formulas(strength.get("counts", "poisson"))
        numbers = _numbers(model, options)
        if options.scale is not None and options.out is not None:
            r = np.linspace(0, 3 * numbers["r_a"], 301)[1:]
            functions = {"K": model.k, "L": model.l, "H": model.h, "g": model.pcf}
            values = {name: f(r, scale=options.scale, **strength) for name, f in functions.items()}
            curves = {"r": r, **values}
    shape = "ball" if (model.name, model.dim) == ("disk", 3) else model.name
    title = f"The {shape} model in {model.dim}D"
    return this.finish(Result, Derived(title, formulas, numbers, curves, options.latex))


def _strength(options: TheoryOptions) -> dict[str, Any]:
    names = "kappa", "amplitude", "mu", "beta", "counts"
    return {name: value for name in names if (value := getattr(options, name)) is not None}


def _numbers(model: ClusterModel, options: TheoryOptions) -> dict[str, float]:
    strength = _strength(options)
    numbers: dict[str, Any] = {"p_min": model.p_min()}
    if model.kernel is not None:
        numbers["radius_50"], numbers["radius_95"] = model.quantile([0.5, 0.95])
    if model.exponent is None:
        bias = model.exponential_fit(options.r_max)
        numbers.update(m=bias.m, n=bias.n, l=bias.l)
    else:
        numbers["exponent"] = model.exponent

    if options.side is not None and options.n is not None:
        numbers["p_normalized"] = model.p_normalized(options.side, options.n)
    elif options.side is not None or options.n is not None:
        raise PpaError("The normalised K depends on the window and the count. Give --side and --n.")

    if options.scale is not None:
        crowding = model.crowding(scale=options.scale, **strength)
        p = model.p(crowding)
        numbers.update(crowding=crowding, p=p, r_a=p * options.scale)
    elif unused := sorted(strength.keys() - {"counts"}):
        raise PpaError(f"--{unused[0]} has no effect without a size. Add --scale.")
    return {name: float(value) for name, value in numbers.items()}
