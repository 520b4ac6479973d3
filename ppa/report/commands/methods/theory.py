"""What `ppa theory` derived, as text. It has no page and no figure."""

from typing import NoReturn

from ppa.report.answer import Answer, Row, Table
from ppa.sections import Findings

_MEANINGS = {
    "exponent": "the exponent s",
    "p_min": "lower bound of p = r_a / scale, where L - r peaks at r_a",
    "radius_50": "radius that holds 50% of a cluster, over the scale",
    "radius_95": "radius that holds 95% of a cluster, over the scale",
    "m": "exponential fit: length over the scale",
    "n": "exponential fit: amplitude over the prefactor of g - 1",
    "a": "exponential fit: amplitude times the crowding",
    "own": "exponential fit: weight of the PSF's term times the crowding",
    "l": "exponential fit: fitted over true points per cluster",
    "p_normalized": "peak of the normalised K, over the scale",
    "crowding": "crowding of the clusters",
    "p": "r_a / scale at that crowding",
    "r_a": "radius of maximal aggregation",
    "rule_low": "the rule's radius over the scale, as the crowding falls to 0",
    "rule_high": "the rule's radius over the scale, as the crowding grows",
    "rule_p": "the rule's radius over the scale, at that crowding",
    "rule_radius": "the rule's radius",
}


def answer(found: Findings) -> Answer:
    """The values are exact, and values.csv has all their digits."""
    shown = found.displays
    formulas = [found.record["latex"]] if shown["is_latex"] else shown["formulas"]
    rows = [Row(name, f"{value:.6g}", _MEANINGS[name]) for name, value in shown["values"].items()]
    dim = shown.get("dim") or found.record["parameters"]["dim"]  # a projection has one less
    title = f"The {shown['shape']} model in {dim}D"
    return Answer.of(title, [Table(rows)], listing="\n".join(formulas))


def figures(found: Findings) -> dict[str, NoReturn]:
    return {}
