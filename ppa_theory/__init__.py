"""Cluster models, and all that SymPy derives from their shape."""

from importlib import import_module
from typing import TYPE_CHECKING

from ppa_theory.catalog import MODEL_NAMES, cluster_model
from ppa_theory.estimates.edges import expected_k
from ppa_theory.estimates.exponential import ExponentialBias
from ppa_theory.microscope.localization import Localization
from ppa_theory.model import ClusterModel
from ppa_theory.onsager import IsingLattice

if TYPE_CHECKING:
    from ppa_theory.estimates.precision import PrecisionLimit
    from ppa_theory.formulas import Formulas
    from ppa_theory.microscope.blinking import BlinkingLocalization

# These load SymPy, so they wait until they are used.
_LATER = {
    "BlinkingLocalization": "microscope.blinking",
    "Formulas": "formulas",
    "PrecisionLimit": "estimates.precision",
}

__all__ = [
    "MODEL_NAMES",
    "BlinkingLocalization",
    "ClusterModel",
    "ExponentialBias",
    "Formulas",
    "IsingLattice",
    "Localization",
    "PrecisionLimit",
    "cluster_model",
    "expected_k",
]


def __getattr__(name: str) -> object:
    if name not in _LATER:
        raise AttributeError(f"module 'ppa_theory' has no attribute {name!r}")
    return getattr(import_module(f"ppa_theory.{_LATER[name]}"), name)
