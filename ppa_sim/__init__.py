"""Point processes and null models. Each has `.sample(window, rng)`, which returns a Pattern."""

from ppa_sim.cluster import ClusterProcess
from ppa_sim.csr import CSR, SpanningCSR
from ppa_sim.hard_core import HardCore
from ppa_sim.ising import IsingProcess, ising_spins
from ppa_sim.localized import Localized
from ppa_sim.measures import *  # noqa: F403
from ppa_sim.process import Process
from ppa_sim.rounded import Rounded
from ppa_sim.snapped import Snapped
from ppa_sim.synthetic import CorrelatedPair, ShellClusters, Sinusoid
from ppa_sim.two_channel import *  # noqa: F403

__all__ = [
    "CSR",
    "ClusterProcess",
    "CorrelatedPair",
    "HardCore",
    "IsingProcess",
    "Localized",
    "Process",
    "Rounded",
    "ShellClusters",
    "Sinusoid",
    "Snapped",
    "SpanningCSR",
    "ising_spins",
]
