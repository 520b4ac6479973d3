"""Deriving a model's formulas and numbers, and printing them."""

from typing import Any

import numpy as np
import pandas as pd

from ppa_cli.commands.theory.request import Request
from ppa_cli.report import write_table
from ppa_core import PpaError
from ppa_core.io.output.files import prepare_folder, write_result
from ppa_sim.models import theory_errors
from ppa_theory import ClusterModel, cluster_model

_SAVED = "model", "dim", "exponent", "scale", "r_max", "side", "n"
_MEANINGS = {
    "exponent": "the exponent s",
    "p_min": "lower bound of p = r_a / scale, where L - r peaks at r_a",
    "radius_50": "radius that holds 50% of a cluster, over the scale",
    "radius_95": "radius that holds 95% of a cluster, over the scale",
    "m": "exponential fit: length over the scale",
    "n": "exponential fit: amplitude over the prefactor of g - 1",
    "l": "exponential fit: fitted over true points per cluster",
    "p_normalized": "peak of the normalised K, over the scale",
    "crowding": "crowding",
    "p": "r_a / scale at that crowding",
    "r_a": "radius of maximal aggregation",
}


def run(request: Request) -> None:
    latex, out, strength = request.latex, request.out, _strength(request)
    with theory_errors():
        model = cluster_model(request.model, request.dim, exponent=request.exponent)
        formulas = model.formulas(strength.get("counts", "poisson"))
        numbers = _numbers(model, request)

    prefix = "% " if latex else ""  # so that the whole output pastes into a LaTeX file
    shape = "ball" if (model.name, model.dim) == ("disk", 3) else model.name
    print(f"{prefix}The {shape} model in {model.dim}D\n")
    print(formulas.latex() if latex else formulas, end="\n\n")
    for name, value in numbers.items():
        print(f"{prefix}{name:>12} = {value:<14.10g}{_MEANINGS[name]}")
    if out is None:
        return

    prepare_folder(out)
    table = pd.DataFrame({"quantity": list(numbers), "value": list(numbers.values())})
    write_table(out / "values.csv", table)
    if request.scale is not None:
        r = np.linspace(0, 3 * numbers["r_a"], 301)[1:]
        functions = {"K": model.k, "L": model.l, "H": model.h, "g": model.pcf}
        curves = {k: f(r, scale=request.scale, **strength) for k, f in functions.items()}
        write_table(out / "curves.csv", pd.DataFrame({"r": r, **curves}))
    write_result(
        out,
        "theory",
        parameters={name: getattr(request, name) for name in _SAVED} | {"strength": strength},
        seed=None,
        formulas={equation.name: str(equation.expr) for equation in formulas.equations},
        latex=formulas.latex(),
        values=numbers,
    )
    print(f"\n{prefix}Wrote the results to {out}")


def _strength(request: Request) -> dict[str, Any]:
    names = "kappa", "amplitude", "mu", "beta", "counts"
    return {name: value for name in names if (value := getattr(request, name)) is not None}


def _numbers(model: ClusterModel, request: Request) -> dict[str, float]:
    strength = _strength(request)
    numbers: dict[str, Any] = {"p_min": model.p_min()}
    if model.kernel is not None:
        numbers["radius_50"], numbers["radius_95"] = model.quantile([0.5, 0.95])
    if model.exponent is None:
        bias = model.exponential_fit(request.r_max)
        numbers.update(m=bias.m, n=bias.n, l=bias.l)
    else:
        numbers["exponent"] = model.exponent

    if request.side is not None and request.n is not None:
        numbers["p_normalized"] = model.p_normalized(request.side, request.n)
    elif request.side is not None or request.n is not None:
        raise PpaError("The normalised K depends on the window and the count. Give --side and --n.")

    if request.scale is not None:
        crowding = model.crowding(scale=request.scale, **strength)
        p = model.p(crowding)
        numbers.update(crowding=crowding, p=p, r_a=p * request.scale)
    elif unused := sorted(strength.keys() - {"counts"}):
        raise PpaError(f"--{unused[0]} has no effect without a size. Add --scale.")
    return {name: float(value) for name, value in numbers.items()}
