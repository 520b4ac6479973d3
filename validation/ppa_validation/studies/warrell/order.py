"""Fig. 1B: whether H* under permutation peaks and returns earlier for narrower kernels."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.ndimage import correlate

from ppa_core import Mask, Measure
from ppa_core.types import Floats, Seed
from ppa_sim import Permutation
from ppa_validation.claims import Claim, Criterion, exactly
from ppa_validation.montecarlo import as_recorded, standard_error, within_error
from ppa_validation.studies.warrell.setting import WINDOW
from ppa_validation.studies.warrell.synthetic import FIG_1, image, index
from ppa_validation.study import Findings, Settings

#: The mean of `lead_of_narrow_kernels` in 2,000 pairs of images, and its standard error.
RETURN = -0.095, 0.015


@dataclass(frozen=True)
class Kept:
    """A null that keeps its `draws`, so that a second route can use the same ones."""

    null: Permutation
    draws: list[Floats] = field(default_factory=list)

    def sample(self, window: Mask, rng: Seed = None) -> Measure:
        self.draws.append((draw := self.null.sample(window, rng)).masses.copy())
        return draw


def by_definition(masses: list[Floats]) -> Floats:
    """H*(1) and H*(2) of the first image, by Eqs. 2, 6 and 7 with a plain sum over neighbours."""
    images = np.reshape(masses, (-1, *WINDOW.shape))
    distances = np.hypot(*np.mgrid[-2:3, -2:3])[None]
    rings = [(distances > 0) & (distances <= r) for r in (1, 2)]
    roots = np.sqrt(
        [(images * correlate(images, ring, mode="constant")).sum(axis=(1, 2)) for ring in rings]
    )
    lower, median, upper = np.quantile(roots[:, 1:], [0.05, 0.5, 0.95], axis=1)
    gap = roots[:, 0] - median
    return np.asarray(gap / np.where(gap >= 0, upper - median, median - lower))


def rise(sigma: int, rng: np.random.Generator) -> Floats:
    """H*(2) - H*(1), by the toolkit and by the definition."""
    measure = image(sigma, rng)
    null = Kept(Permutation(measure))
    ours = index(measure, null, rng)[1:3]
    return np.diff([ours, by_definition([measure.masses, *null.draws])]).ravel()


def peak_order(settings: Settings) -> Claim:
    n = settings.size(quick=250, full=1000)
    ours, theirs = (settings.repeat(partial(rise, 5), n) - settings.repeat(partial(rise, 1), n)).T
    # A rare narrow band gives a huge H*, so the share of pairs tells the order far more precisely.
    later = (ours > 0).astype(float)
    slack = within_error(0.5, float(standard_error(later)), n)
    return FIG_1.corrects(
        "peak",
        "Share of pairs in which H* rises more from r = 1 to 2 for σ = 5 than for σ = 1",
        Criterion(0.5, -slack.tolerance, slack.reason, ">"),  # the error counts for the paper
        later.mean(),
        exactly(np.mean(theirs > 0)),
        "The text has H* peak earlier for a lower σ, but it falls first for the wider kernels. "
        "With Eq. 7 the null's spread comes mostly from the mass near the edge and grows with r, "
        "so the peak does not measure σ. The second route sums over neighbours directly, in the "
        "same permutations.",
        "over half",
    )


def lead_of_narrow_kernels(rng: np.random.Generator) -> float:
    """1 if only the image with σ = 1 is back in the band by r = 10, and -1 if only the other."""
    narrow, wide = ((index(image(s, rng), "permutation", rng)[1:] <= 1).any() for s in (1, 10))
    return float(narrow) - float(wide)


def return_order(settings: Settings) -> Claim:
    n = settings.size(quick=300, full=1000)
    leads = settings.repeat(lead_of_narrow_kernels, n)
    return FIG_1.misses(
        "return",
        "Share of images whose H* is back in the band by r = 10, for σ = 1 less that for σ = 10",
        Criterion(0, 0, "the order in the text", ">"),
        leads.mean(),
        as_recorded(*RETURN, float(standard_error(leads)), n),
        "No median curve returns within the paper's radii. With radii to 25, images first return "
        "at 17 to 20 on average whatever σ is. The translation correction gives no order either, "
        "and with centred values no median returns by r = 30.",
        "above 0",
    )


def run(settings: Settings) -> Findings:
    return Findings([peak_order(settings), return_order(settings)], [])
