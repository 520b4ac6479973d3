"""Point processes and null models. Each has `.sample(window, rng)`, which returns a Pattern."""

from ppa_sim.cluster import ClusterProcess
from ppa_sim.csr import CSR, SpanningCSR
from ppa_sim.ising import IsingProcess, ising_spins
from ppa_sim.process import Process

__all__ = ["CSR", "ClusterProcess", "IsingProcess", "Process", "SpanningCSR", "ising_spins"]
