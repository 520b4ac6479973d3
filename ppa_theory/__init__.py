"""Cluster models, their exact summary functions, and the bias of estimators of their size."""

from importlib import import_module
from typing import TYPE_CHECKING

from ppa_theory.catalog import MODEL_NAMES, cluster_model
from ppa_theory.estimates.edges import expected_k
from ppa_theory.estimates.exponential import ExponentialBias
from ppa_theory.microscope.localization import Localization
from ppa_theory.model import ClusterModel
from ppa_theory.onsager import IsingLattice

if TYPE_CHECKING:
    from ppa_theory import symbols
    from ppa_theory.estimates.exponential_expr import ExponentialExpr
    from ppa_theory.estimates.precision import PrecisionLimit
    from ppa_theory.estimates.rules.rule import RadiusRule
    from ppa_theory.formulas import Formulas
    from ppa_theory.microscope.blinking import BlinkingLocalization

# These load SymPy, so they wait until they are used.
_LATER = {
    "BlinkingLocalization": "microscope.blinking",
    "ExponentialExpr": "estimates.exponential_expr",
    "Formulas": "formulas",
    "PrecisionLimit": "estimates.precision",
    "RadiusRule": "estimates.rules.rule",
}

__all__ = [
    "MODEL_NAMES",
    "BlinkingLocalization",
    "ClusterModel",
    "ExponentialBias",
    "ExponentialExpr",
    "Formulas",
    "IsingLattice",
    "Localization",
    "PrecisionLimit",
    "RadiusRule",
    "cluster_model",
    "expected_k",
    "symbols",
]


def __getattr__(name: str) -> object:
    if name == "symbols":
        return import_module("ppa_theory.symbols")
    if name not in _LATER:
        raise AttributeError(f"module 'ppa_theory' has no attribute {name!r}")
    return getattr(import_module(f"ppa_theory.{_LATER[name]}"), name)
