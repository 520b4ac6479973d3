"""K of many uniform points, drawn without the points."""

import numpy as np

from ppa_core import Box, Pattern
from ppa_core.checks import as_generator
from ppa_core.types import Floats, Seed
from ppa_estimators.curve import Curve
from ppa_estimators.prediction.moments import MOST_RADII, KMoments, principal_axes
from ppa_sim import CSR, SpanningCSR

# With so many points, and so many pairs within the first radius, K is as good as normal.
_FEWEST_POINTS, _FEWEST_PAIRS = 20_000, 100


def drawn_k(pattern: Pattern, k: Curve, null: object, n_sim: int, rng: Seed) -> Floats | None:
    """Normally distributed curves that replace simulated K functions, or None if they cannot.

    They can replace the default K of many uniform points in a box.
    """
    window, n = pattern.window, pattern.n
    is_uniform = null is None or (isinstance(null, CSR | SpanningCSR) and null.n == n)
    is_plain = isinstance(window, Box) and k.correction == "ohser" and len(k.r) <= MOST_RADII
    is_large = n >= _FEWEST_POINTS and n * n / 2 * k.csr.min() >= _FEWEST_PAIRS * window.volume
    if not (is_uniform and is_plain and is_large and np.isfinite(k.values).all()):
        return None
    if k.r.max() > np.ptp(window.bounds, axis=0).max() / 2:  # rare pairs then weigh much
        return None
    root = principal_axes(KMoments(CSR(n), window, k.r, None).covariance)[0]
    normals = as_generator(rng).spawn(1)[0].standard_normal((n_sim, root.shape[1]))
    # Points that span the box have one on each face, which has about half as many neighbours.
    on_faces = 2 * pattern.dim / n * isinstance(null, SpanningCSR)
    lost = on_faces * (2 - window.mean_overlap_share(2 * k.r / 3) ** (-1 / pattern.dim))
    return np.asarray(k.csr * (1 - lost) + normals @ root.T)
