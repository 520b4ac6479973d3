"""Point processes and null models. Each has `.sample(window, rng)`, which returns a Pattern."""

from ppa_sim.cluster import ClusterProcess
from ppa_sim.csr import CSR, SpanningCSR
from ppa_sim.ising import IsingProcess, ising_spins
from ppa_sim.process import Process
from ppa_sim.rounded import Rounded

__all__ = [
    "CSR",
    "ClusterProcess",
    "IsingProcess",
    "Process",
    "Rounded",
    "SpanningCSR",
    "ising_spins",
]
