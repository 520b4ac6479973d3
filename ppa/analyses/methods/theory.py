"""`ppa theory`: derive a model's formulas and numbers."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ppa.inputs.simulated.functions import source_files
from ppa.inputs.simulated.models import load_model, set_values
from ppa.inputs.simulated.processes import as_keywords
from ppa.options.commands.methods.theory import TheoryOptions
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Section
from ppa_core import Note, PpaError
from ppa_core.checks import as_positive
from ppa_core.notes import option
from ppa_sim.models import theory_errors
from ppa_theory import ClusterModel, cluster_model

if TYPE_CHECKING:  # these load SymPy
    from ppa_theory import Formulas, RadiusRule

_SAVED = "exponent", "scale", "r_max", "side", "n"
_STRENGTH = "kappa", "amplitude", "mu", "beta", "counts"
_SAVED_IF_GIVEN = "set", "stretch", "error", "project", "blinks", "blink_counts", "efficiency"
_OF_METHODS = "r_min", "psf", "fit_formulas", "rule", "root"


def theory(options: TheoryOptions, tell: Tell) -> Result:
    given = _given(options, _STRENGTH)
    if (options.side is None) != (options.n is None):
        raise PpaError("side-needs-count")
    if options.root is not None and options.rule is None:
        raise PpaError("root-needs-rule")
    if options.psf and options.fit_formulas:
        raise PpaError("psf-has-no-formulas")
    of_shape = {"counts"} if options.blinks is None else {"counts", "mu", "beta"}
    if options.scale is None and (unused := sorted(given.keys() - of_shape)):
        raise PpaError("strength-needs-scale", option=option(unused[0]))
    strength, cluster = as_keywords(given), _declared(options)
    with theory_errors():
        model = _seen(cluster, options, strength)
    parameters = {"model": options.model, "dim": cluster.dim, "strength": given}
    parameters |= {name: getattr(options, name) for name in _SAVED}
    parameters |= _given(options, _SAVED_IF_GIVEN + _OF_METHODS)
    writes = ["values.csv"] if options.scale is None else ["values.csv", "curves.csv"]
    files = source_files(*filter(None, [options.model, options.counts, options.blink_counts]))
    this = Run("theory", options, files, writes=writes, parameters=parameters, repeat="")
    with theory_errors():
        rule = None if options.rule is None else model.radius_where(options.rule, root=options.root)
        formulas = model.formulas(strength.get("counts"))
        numbers, gaps = _numbers(model, options, strength)
        further = {}
        if options.fit_formulas:
            fit = model.exponential_fit_expr(options.r_max, r_min=options.r_min or 0)
            further["fit", "The exponential fit"] = fit.formulas()
        if rule is not None:
            numbers |= {} if model.parameters else _of_rule(rule, numbers, options.scale)
            further["rule", f"The rule {rule.condition}"] = rule.formulas()
        tables = {"values": pd.DataFrame(numbers.items(), columns=["quantity", "value"])}
        if options.scale is not None and options.out is not None:
            tables["curves"] = _curves(model, options.scale, strength, numbers["r_a"])
    record = {"formulas": _texts(formulas), "latex": formulas.latex(), "values": numbers}
    lines = str(formulas).splitlines()
    for (key, title), block in further.items():
        record[f"{key}_formulas"] = _texts(block)
        record["latex"] = f"{record['latex']}\n% {title}\n{block.latex()}"
        lines += ["", title, *str(block).splitlines()]
    displays = {
        "shape": _title(model, cluster),
        "dim": model.dim,
        "formulas": lines,
        "is_latex": options.latex,
        "values": numbers,  # the record cannot hold an infinite one
    }
    return this.finish(Result, [Section("theory", record, tables, displays, notes=gaps)])


def _texts(formulas: "Formulas") -> dict[str, str]:
    return {each.name: str(formulas[each.name]) for each in formulas.equations}


def _given(options: TheoryOptions, names: Sequence[str]) -> dict[str, Any]:
    values = {name: getattr(options, name) for name in names}
    return {
        name: value for name, value in values.items() if value is not None and value is not False
    }


def _declared(options: TheoryOptions) -> ClusterModel:
    dim = (3 if options.project else 2) if options.dim is None else options.dim
    if options.exponent is not None:
        with theory_errors():
            return cluster_model(options.model, dim, exponent=options.exponent)
    model = load_model(options.model, dim, set_values(options.set))
    if options.dim not in (None, model.dim):
        raise PpaError("model-has-own-dim", name=options.model, dim=model.dim)
    if model.parameters and (options.scale is not None or options.side is not None):
        raise PpaError("parameter-without-value", text=options.model, name=model.parameters[0].name)
    return model


def _seen(model: ClusterModel, options: TheoryOptions, strength: dict[str, Any]) -> ClusterModel:
    """Molecules blink, and each blink has its error. An error along z precedes the projection."""
    if options.stretch is not None:
        model = model.stretched((1,) * (model.dim - 1) + (options.stretch,))
    optics = as_keywords(_given(options, ("error", "efficiency", "blink_counts")))
    error = np.array(optics.pop("error", ()), ndmin=1)
    if options.blinks is not None:
        if not error.size:
            raise PpaError("blinks-need-error")
        if "mu" not in strength:
            raise PpaError("blinks-need-mu")
        molecules = {name: strength[name] for name in ("mu", "beta", "counts") if name in strength}
        distribution = optics.pop("counts", "geometric")
        model = model.blinking(options.blinks, blink_counts=distribution, **molecules, **optics)
    elif optics:
        raise PpaError("labels-need-blinks")
    if options.project and error.size < 3:
        model = model.projected()
    if error.size:
        in_scales = error / as_positive(options.scale or 1, option("scale"))
        model = model.blurred(in_scales.squeeze())
    return model.projected() if options.project and error.size >= 3 else model


def _title(model: ClusterModel, cluster: ClusterModel) -> str:
    in_space = {"disk": "ball", "ring": "hollow sphere"} if cluster.dim == 3 else {}
    return model.name.removesuffix(cluster.name) + in_space.get(cluster.name, cluster.name)


def _numbers(
    model: ClusterModel, options: TheoryOptions, strength: dict[str, Any]
) -> tuple[dict[str, float], list[Note]]:
    """The numbers that the model has, and why it lacks any others."""
    if model.parameters:
        return {}, [Note("numbers-need-values", name=model.parameters[0].name)]
    numbers: dict[str, Any] = {"p_min": model.p_min()}
    gaps = []
    if model.has_kernel and not model.shape.fixed:
        numbers["radius_50"], numbers["radius_95"] = model.quantile([0.5, 0.95])
    if model.exponent is not None:
        numbers["exponent"] = model.exponent
    else:
        psf = _psf(options)
        try:
            fit = model.exponential_fit(options.r_max, r_min=options.r_min or 0, psf=psf)
            names = ["m", "a" if math.isnan(fit.n) else "n", "l", *(["own"] if psf else [])]
            numbers |= {name: getattr(fit, name) for name in names}
        except ValueError as error:
            if options.r_max != math.inf or options.r_min is not None or psf:
                raise
            gaps.append(Note("no-exponential-fit", cause=str(error)))

    if options.side is not None and options.n is not None:
        numbers["p_normalized"] = model.p_normalized(options.side, options.n)

    if options.scale is not None:
        crowding = model.crowding(scale=options.scale, **strength)
        p = model.p(crowding)
        numbers.update(crowding=crowding, p=p, r_a=p * options.scale)
    return {name: float(value) for name, value in numbers.items()}, gaps


def _psf(options: TheoryOptions) -> float | None:
    """The localisation error in scales, if the fit is to have a term for it."""
    if not options.psf:
        return None
    errors = np.array(as_keywords(_given(options, ["error"])).get("error", ()), ndmin=1)
    seen = np.unique(errors[:2] if options.project else errors)
    if len(seen) != 1:
        raise PpaError("psf-needs-one-error")
    return float(seen[0] / (options.scale or 1))


def _of_rule(
    rule: "RadiusRule", numbers: dict[str, float], scale: float | None
) -> dict[str, float]:
    found = {"rule_low": rule.limits.low, "rule_high": rule.limits.high}
    if scale is not None:
        p = float(rule.p(numbers["crowding"]))
        found |= {"rule_p": p, "rule_radius": p * scale}
    elif np.isnan(rule.limits).all():
        rule.p(1)  # which says so if the rule has no root between the limits either
    return found


def _curves(model: ClusterModel, scale: float, strength: Any, r_a: float) -> pd.DataFrame:
    r = np.linspace(0, 3 * (r_a or scale), 301)[1:]
    functions = {"K": model.k, "L": model.l, "H": model.h, "g": model.pcf}
    return pd.DataFrame({"r": r} | {n: f(r, scale=scale, **strength) for n, f in functions.items()})
