"""Cluster models, and all that SymPy derives from their shape."""

from ppa_theory.blinking import BlinkingLocalization
from ppa_theory.catalog import MODEL_NAMES, cluster_model
from ppa_theory.edges import expected_k
from ppa_theory.exponential import ExponentialBias
from ppa_theory.formulas import Formulas
from ppa_theory.localization import Localization
from ppa_theory.model import ClusterModel
from ppa_theory.onsager import IsingLattice
from ppa_theory.precision import PrecisionLimit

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
