import itertools

import numpy as np
import pytest
from scipy import stats

from ppa_core import Box, PpaError, replicate
from ppa_estimators import pair_correlation
from ppa_sim import IsingProcess, ising_spins
from ppa_theory import IsingLattice
from statistical import assert_mean


def bond_sum(spins):
    return (spins * (np.roll(spins, 1, -1) + np.roll(spins, 1, -2))).sum(axis=(-1, -2))


def test_a_tiny_lattice_has_the_boltzmann_law():
    states = np.array(list(itertools.product((-1, 1), repeat=12))).reshape(-1, 3, 4)
    levels, place = np.unique(bond_sum(states).clip(min=-4), return_inverse=True)
    expected = np.bincount(place, np.exp(0.3 * bond_sum(states)))
    chain = ising_spins(IsingLattice(0.3), (3, 4), sweeps=20, rng=0)
    seen = bond_sum(np.array(list(itertools.islice(chain, 30_000)))).clip(min=-4)
    counts = (seen[:, None] == levels).sum(axis=0)
    assert stats.chisquare(counts, expected / expected.sum() * len(seen)).pvalue > 1e-5


@pytest.mark.slow
def test_the_first_state_is_in_equilibrium_near_the_critical_point():
    lattice = IsingLattice.with_correlation_length(12)

    def energy(rng):
        return -bond_sum(next(ising_spins(lattice, (128, 128), rng=rng))) / 128**2

    assert_mean(replicate(energy, 60, rng=1), lattice.energy, resolution=0.015)


@pytest.mark.slow
def test_the_points_have_the_intensity_and_the_correlation_of_the_spins():
    process = IsingProcess(scale=6, spacing=2, intensity=0.3)
    window, r = Box((0, 0), (200, 200)), np.array([8.0, 12.0])

    def summary(rng):
        pattern = process.sample(window, rng)
        g = pair_correlation(pattern, r, width=0.5, intensity=0.3).values * pattern.intensity / 0.3
        # 2λ (λ̂ - λ) has mean zero and carries most of the noise of g.
        return [pattern.intensity, *(g - 1 - 2 * (pattern.intensity / 0.3 - 1))]

    # Smoothing over a cell adds a twelfth of the Laplacian, about 1% here.
    truth = [0.3, *process.lattice.correlation(r / 2)]
    assert_mean(replicate(summary, 100, rng=2), truth, resolution=0.3)


def test_a_3d_window_is_refused():
    with pytest.raises(PpaError, match="2D window"):
        IsingProcess(scale=1, spacing=1, intensity=1).sample(Box((0, 0, 0), (1, 1, 1)))
