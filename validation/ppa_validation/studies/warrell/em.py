"""Appendix B: the EM fit of a weighted sum of Poisson counts."""

import itertools
from functools import partial

import numpy as np
from scipy import stats

from ppa_core import Mask, Measure
from ppa_core.types import Floats
from ppa_sim import MarkSumPoisson
from ppa_validation.claims import exactly, furthest
from ppa_validation.montecarlo import worst_score
from ppa_validation.studies.warrell import setting
from ppa_validation.studies.warrell.setting import WEIGHTS, source
from ppa_validation.study import Findings, Settings

APPENDIX = source("em", "Appendix B")

# Rates from the lower part of section 3.2's range, at which the values tell the marks apart.
TRUTH = MarkSumPoisson(WEIGHTS, (0.4, 0.9, 0.6, 0.5, 0.7))


def fitted_rates(window: Mask, rng: np.random.Generator) -> tuple[float, ...]:
    return MarkSumPoisson.fit(TRUTH.sample(window, rng), WEIGHTS).rates


def listed_step(measure: Measure, rates: Floats) -> Floats:
    """Eqs. 36 and 38 as printed, from a list of all the counts that make up each value."""
    top = measure.masses.max()
    counts = np.array(list(itertools.product(*(range(int(top / w) + 1) for w in WEIGHTS))))
    chances, sums = stats.poisson.pmf(counts, rates).prod(axis=1), counts @ np.array(WEIGHTS)
    posteriors = [np.average(counts[sums == x], 0, chances[sums == x]) for x in measure.masses]
    return np.asarray(np.mean(posteriors, axis=0))


def run(settings: Settings) -> Findings:
    plain = partial(MarkSumPoisson.fit, weights=WEIGHTS, accelerate=False)
    small = Measure(settings.rng.integers(0, 24, (6, 6)) / 4, Mask(np.ones((6, 6))))
    before, after = (np.array(plain(small, iterations=k).rates) for k in (1, 2))

    images = [
        setting.random_mark_sum(settings.rng).sample(setting.WINDOW, settings.rng) for _ in range(5)
    ]
    slow = [plain(image, iterations=200).log_likelihoods for image in images]
    fast = [MarkSumPoisson.fit(image, WEIGHTS).log_likelihoods for image in images]
    n = settings.size(quick=200, full=300)
    rates = settings.repeat(partial(fitted_rates, Mask(np.ones((200, 200)))), n)
    claims = [
        APPENDIX.holds(
            "step",
            "Largest relative gap between an EM step by recursion and by Eqs. 36 and 38 as printed",
            0,
            furthest(after / listed_step(small, before) - 1),
            exactly(0),
        ),
        APPENDIX.holds(
            "monotone",
            "Largest fall of the log-likelihood in any iteration, plain or accelerated",
            0,
            furthest(np.concatenate([-np.diff(history) for history in slow + fast]).clip(0)),
            exactly(0),
        ),
        APPENDIX.holds(
            "rates",
            "Largest bias of the five fitted rates on 200 x 200 pixels, in standard errors",
            "maximum likelihood",
            *worst_score(rates, np.array(TRUTH.rates), "a rate"),
        ),
    ]
    return Findings(claims, [])
