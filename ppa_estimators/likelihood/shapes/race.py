"""Chains for several shapes that start from one warm-up, and the weight of each shape."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from ppa_core.types import Floats, Progress
from ppa_estimators.likelihood.chains.profile import LEAST_ERROR, Kernel, kernel_of
from ppa_estimators.likelihood.chains.sampler import Sampler
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.chains.stage import Freedom
from ppa_estimators.likelihood.start import Start

# Chains find clusters most easily if each has about this many points, and gain little from more
# than that many. So the points are thinned at random, which changes nothing but the counts.
_FOUND_WITH, _SIZED_WITH = 20, 200
_CHAINS, _SWEEPS, _STEADY = 2, 10, 1.15
# Clusters of so few points may be pieces of others, which are then sought so many times as wide.
_FEW, _WIDER = 10, 2.5
_MOSTLY_PAIRS = 2.0  # a mean count
# A sharp edge has no slope that guides a centre, so its warm-up is this many times as long.
_SHARP = 3
# For each round: the sweeps of warm-up, the recorded sweeps, and the `patience` of the weights.
_ROUNDS = (4, 4, 1.5), (6, 12, 1.0), (6, 50, 1.0)
#: The log odds that a shape starts with. The Gaussian stands unless the data speak against it. A
#: long tail is easily lost in the background, and a ring with a thick wall resembles a disk.
_FAVOURED = {"gaussian": 1.5, "cauchy": 0.4, "ring": -1.0}
# The score of a sharp shape is too high, because the chains seldom leave a point outside its edge.
# With few points to a cluster, that bias is about this much for each cluster.
_SHARP_BIAS, _UNSURE = 0.65, 0.2
_LEAST_TEMPERATURE, _NOISY, _NEGLIGIBLE = 3, 1.5, 0.02


class Race:
    """Finds Gaussian clusters in the `whole` site. `run` then tries each shape on them.

    After that, `samplers` has the shapes that still have a weight, and `scores` has each shape's
    score at each point. All chains see the same `share` of the points, outline and errors.
    """

    def __init__(self, whole: Site, start: Start, rng: np.random.Generator) -> None:
        self._whole, self._lots = whole, rng.random(whole.pattern.n)
        self._normals = rng.standard_normal(whole.variances.shape)
        self._few = min(_FOUND_WITH / start.mu, 1.0)
        site = self._site(0.0, self._few, start.radius)
        self._lead = _lead(site, start._replace(mu=self._few * start.mu), rng)
        if (found := self._lead.guess).mu < _FEW:
            wider = _lead(site, start._replace(radius=_WIDER * found.radius, mu=_FOUND_WITH), rng)
            for each in (leads := (self._lead, wider)):
                each.sample(_SWEEPS)
            self._lead = max(leads, key=lambda each: each.scores.sum())
        self.share = min(self._few * _SIZED_WITH / self._lead.guess.mu, 1.0)
        self.samplers: dict[str, Sampler] = {}
        self.scores: dict[str, Floats] = {}

    @property
    def n_clusters(self) -> int:
        """The approximate number of clusters."""
        return len(self._lead.chains[0].rows)

    @property
    def has_pairs(self) -> bool:
        """Whether the clusters are mostly pairs, whose shape and mean count no model can tell."""
        return self._lead.guess.mu < _MOSTLY_PAIRS * self._few

    def run(
        self, kernels: Mapping[str, Kernel], most_sweeps: int | None, tell: Progress | None
    ) -> Iterator[bool]:
        """Try every shape briefly, and those that remain for longer.

        After each round it yields whether that was the last, so that the caller may stop early.
        """
        radius, denser = self._lead.guess.radius, self.share / self._few
        seen = math.hypot(radius, self._whole.variances.mean() ** 0.5)
        site = self._site(LEAST_ERROR * radius, self.share, seen)
        self.samplers = {k: self._lead.branch(site, each, denser) for k, each in kernels.items()}
        for done, (settling, recorded, patience) in enumerate(_ROUNDS, start=1):
            for name, sampler in self.samplers.items():
                sampler.settle(settling * (_SHARP if sampler.kernel.is_sharp else 1))
                sampler.sample(min(recorded, most_sweeps or recorded))
                self.scores[name] = sampler.scores
            self.samplers = {name: self.samplers[name] for name in self.weights(patience)}
            if tell:
                tell(done, len(_ROUNDS))
            yield done == len(_ROUNDS)

    def _site(self, error: float, share: float, radius: float) -> Site:
        site = self._whole.blurred(error, self._normals)
        return site.subset(np.flatnonzero(self._lots < share)).outlined(radius)

    def weights(self, patience: float = 1.0) -> dict[str, float]:
        """The weights of the shapes, the greatest first. Negligible ones are left out.

        They follow the pseudo-likelihood, tempered by the noise of its differences, as in Yao et
        al. (2018, Bayesian Anal. 13:917). A larger `patience` makes them more equal.
        """
        bias = _SHARP_BIAS * self.n_clusters / (1 + (self._lead.guess.mu / _FEW) ** 4)
        totals = {
            name: self.scores[name].sum() - bias * each.kernel.is_sharp
            for name, each in self.samplers.items()
        }
        best, *_ = ranked = sorted(totals, key=lambda name: -totals[name])
        noise = np.array([np.linalg.norm(self.scores[k] - self.scores[best]) for k in ranked])
        temperature = _LEAST_TEMPERATURE + noise / _NOISY + _UNSURE * bias
        lags = np.array([totals[best] - totals[name] for name in ranked])
        odds = np.exp(
            np.array([_FAVOURED.get(k, 0) for k in ranked]) / patience
            - lags / (patience * temperature)
        )
        odds *= odds > _NEGLIGIBLE * odds.sum()
        found = zip(ranked, (odds / odds.sum()).tolist(), strict=True)
        return dict(sorted((each for each in found if each[1]), key=lambda each: -each[1]))


def _lead(site: Site, start: Start, rng: np.random.Generator) -> Sampler:
    lead = Sampler(site, kernel_of(None, site.pattern.dim), start, rng, Freedom.SIZES, _CHAINS)
    lead.warm_up(sweeps=_SWEEPS, steady=_STEADY)
    return lead
