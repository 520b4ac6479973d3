"""Clusters of varying size, or stretched along z, as mixtures of round ones."""

import numpy as np

from ppa_theory.numerics.quadrature import Floats, rule_between


def scale_mixture(spread: float, stretch: float, nodes: int = 121) -> tuple[Floats, Floats]:
    """Factors on the scale, and their shares, that give round clusters the same distances.

    `spread` is the standard deviation of a lognormal factor, which gets this many `nodes`. A
    `stretch` multiplies the distance between two offspring by a factor that depends on their
    direction alone, so it too is a mixture.
    """
    scores = np.linspace(-6, 6, nodes) if spread else np.zeros(1)
    rise, along = np.zeros(1), np.ones(1)
    if stretch != 1:  # on a sphere, the height of a uniform direction is uniform
        rise, along = rule_between(0, 1, np.array([0.1, 0.5, 0.9]))
    factors = np.outer(np.exp(spread * scores), np.sqrt(1 + (stretch**2 - 1) * rise**2))
    shares = np.outer(np.exp(-(scores**2) / 2), along)
    return factors.ravel(), shares.ravel() / shares.sum()
