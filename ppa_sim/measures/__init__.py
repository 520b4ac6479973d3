"""Random measures, and null models for images. Their `.sample(mask, rng)` returns a Measure."""

from ppa_sim.measures.empirical import BlockPermutation, Permutation, ReferenceCells, Resampling
from ppa_sim.measures.gamma import DirichletProcess, GammaProcess
from ppa_sim.measures.kernels import GaussianKernels
from ppa_sim.measures.mark_sum import MarkSumPoisson
from ppa_sim.measures.random_measure import RandomMeasure

__all__ = [
    "BlockPermutation",
    "DirichletProcess",
    "GammaProcess",
    "GaussianKernels",
    "MarkSumPoisson",
    "Permutation",
    "RandomMeasure",
    "ReferenceCells",
    "Resampling",
]
