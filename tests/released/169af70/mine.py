import numpy as np
from scipy.spatial.distance import pdist


def my_k(pattern, r):
    """K with the translation correction, for boxes."""
    sides, n = pattern.window.sides, pattern.n
    offsets = np.column_stack([pdist(x[:, None]) for x in pattern.points.T])
    weights = sides.prod() ** 2 / (sides - offsets).prod(axis=1)
    return 2 * (pdist(pattern.points) <= r[:, None]) @ weights / (n * (n - 1))
