"""The calls that release.py times. They use only what the release has, and run in either tree."""

import json
import sys
from functools import partial

import numpy as np

from measure import SHARED, timed
from ppa_core import Mask, read_window
from ppa_estimators import envelope, ripley_h, ripley_k
from ppa_sim import CSR, HardCore

VOXEL = 1.368  # nm, of the thylakoid


def volume_k(small: bool) -> np.ndarray:
    """A wavy lamella 120 voxels thick in a 1000 x 1000 x 300 array, which has 492,583 faces."""
    side, n = (60, 20) if small else (1000, 5000)
    y, x = np.ogrid[:side, :side]
    middle = 150 + 80 * np.sin(x / 160) * np.cos(y / 210)
    mask = Mask.from_planes(np.abs(z - middle) <= 60 for z in range(300))
    pattern = HardCore(n, radius=5).sample(mask, rng=0)
    return ripley_k(pattern, np.arange(4.0, 30 if small else 180, 5), correction="volume").values


def geodesic_envelope(small: bool) -> np.ndarray:
    """In voxels and with random points, since at a tie the release's front falls either way."""
    mask = read_window(SHARED / "data/cryo/thylakoid_T1S1M1.mrc.gz", pixel_size=1)
    pattern = CSR(48).sample(mask, rng=0)
    along = partial(ripley_h, metric="geodesic", membrane=True)
    r, n_sim = (np.array([10.0, 20]), 19) if small else (np.linspace(0.75, 75, 100) / VOXEL, 199)
    return envelope(pattern, along, r, n_sim=n_sim, rng=0).observed.values


if __name__ == "__main__":
    job = {"volume_k": volume_k, "geodesic_envelope": geodesic_envelope}[sys.argv[1]]
    job(small=True)  # compiles, or loads the cached kernels
    if "compile" not in sys.argv:
        spent, values = timed(partial(job, small=False))
        print(json.dumps([spent, values.tolist()]))
