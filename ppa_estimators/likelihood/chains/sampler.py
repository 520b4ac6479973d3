"""Running the chains: a warm-up, and then rounds of sweeps until they agree."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ppa_core.parallel import thread_map
from ppa_core.types import Bools, Floats, Ints, Progress
from ppa_estimators.likelihood.chains.background import Background
from ppa_estimators.likelihood.chains.chain import Chain, Draw
from ppa_estimators.likelihood.chains.profile import LEAST_ERROR, Kernel, kernel_of
from ppa_estimators.likelihood.chains.site import Site
from ppa_estimators.likelihood.chains.space import depths_in, in_space
from ppa_estimators.likelihood.chains.stage import Freedom, Guess, Stage, build_stage, lattice_for
from ppa_estimators.likelihood.convergence import Convergence, convergence
from ppa_estimators.likelihood.start import Start

#: Each chain's first radius and count, over the guess, and its share of background. A count
#: that is too low puts two centres in every cluster, and a chain is slow to undo that.
_STARTS = (0.8, 1.3, 0.3), (1.35, 2.0, 0.5), (0.95, 1.8, 0.7), (1.1, 1.5, 0.4)
_SETTLING, _FIRST, _ROUND = 8, 15, 25  # sweeps
# The stage is built again after each round of the warm-up, until no parameter moves by this factor.
_STEADY, _MOST_STAGES = 1.3, 12
_LEAST_ROUNDS, _PARTITIONS = 4, 12
#: The most sweeps of a chain, unless the caller says: more for few points, where they are cheap.
MOST_SWEEPS, _CHEAP = (400, 2000), 2e6
# Too few loose points to matter would mix slowly on a scale of ranks.
_FEW_LOOSE = 0.01
# If R-hat is this high after this many sweeps, those count as more warm-up.
_APART, _REVIEWS = 1.15, (100, 300)
# For so many sweeps, intervals that could be widened still wait for so many effective draws.
_PATIENCE, _PLENTY = 150, 40
_PROBES = 2**14
_MATCHED = 0.8  # two kernels that fit the same points hold this share within the same radius


@dataclass
class Record:
    """What one chain has drawn since its warm-up.

    `membership` sums each point's chance of being in a cluster, and `rarity` the inverse of the
    probability density there. `owners` holds the partitions after the last few rounds, and `inner`
    the number of centres that lie well within any outline.
    """

    draws: list[Draw] = field(default_factory=list)
    membership: Floats | float = 0.0
    rarity: Floats | float = 0.0
    owners: list[Ints] = field(default_factory=list)
    inner: list[int] = field(default_factory=list)


class Sampler:
    """Chains on one `site`, from different starts. `seen` is the site as they now see it."""

    def __init__(
        self,
        site: Site,
        kernel: Kernel,
        start: Start,
        rng: np.random.Generator,
        freedom: Freedom,
        chains: int = len(_STARTS),
    ) -> None:
        self.site, self.seen, self.kernel, self.freedom = site, site, kernel, freedom
        pattern, is_sharp = site.pattern, kernel.is_sharp
        self._normals = rng.standard_normal(pattern.points.shape) if is_sharp else None
        self._lattice = lattice_for(pattern, start.radius, freedom)
        even = np.full(self._lattice.shape.prod(), pattern.intensity)
        if freedom is Freedom.SIZES:
            # All points start as background. From too low a one, clusters would tile the specimen.
            ground, state = Background.of(site, pattern.points, self._lattice), (even[0], even)
            for _ in range(_SETTLING):
                state = ground.redraw(*state, np.ones(pattern.n, bool), rng)
            even = state[1]

        def guess(radius: float, count: float, loose: float) -> Guess:
            count *= max(start.mu, 4)
            loose = 1 - (1 - loose) / (4 if freedom is Freedom.SIZES else 1)
            kappa = (1 - loose) * pattern.intensity / count
            return Guess(radius * start.radius, count, kappa, loose * even)

        # A kernel with a sharp edge has no slope that guides a centre, so a Gaussian goes first.
        self._present = kernel_of(None, pattern.dim) if is_sharp else kernel
        self.guess = guess(1, 1, 0.5)
        self.stage: Stage = build_stage(site, self._lattice, freedom, self._present, self.guess)
        streams = zip(_STARTS, rng.spawn(chains), strict=False)
        self.chains = [Chain(self.stage, guess(*each), stream) for each, stream in streams]
        self.records = [Record() for _ in self.chains]

    def branch(self, site: Site, kernel: Kernel, denser: float) -> Sampler:
        """Copies of the warm chains, for another kernel on a site whose points are `denser`."""
        other = copy.copy(self)
        other.site, other.kernel, other._present, other._normals = site, kernel, kernel, None
        other.chains = [chain.branch() for chain in self.chains]
        other.records = [Record() for _ in self.chains]
        other.guess = self.guess._replace(mu=denser * self.guess.mu)
        other._enter(denser)
        return other

    @property
    def draws(self) -> Floats:
        """Indexed by chain, sweep and the fields of a Draw."""
        return np.array([record.draws for record in self.records])

    @property
    def half_radii(self) -> Floats:
        """By chain and sweep. A wall's width adds to them, as in a Rice distribution."""
        radius, *_, width = np.moveaxis(self.draws, 2, 0)
        return np.asarray(np.sqrt(radius**2 + (self.kernel.dim - 1) * width**2))

    @property
    def kappas(self) -> Floats:
        """By chain and sweep, without the clusters that hold up an outline, if there is room."""
        from scipy.special import gammaincinv

        window, kappas = self.site.pattern.window, self.draws[..., 2]
        if not self.site.is_outlined:
            return kappas
        inner = _are_inner(self.stage, in_space(window.spread(_PROBES))).mean() * window.volume
        if inner < self.stage.background.volumes.sum() / 5:
            return kappas
        shares = (np.arange(kappas.size).reshape(kappas.shape) * (5**0.5 - 1) / 2 + 0.5) % 1
        return np.asarray(gammaincinv(np.add([k.inner for k in self.records], 0.5), shares) / inner)

    @property
    def convergence(self) -> Convergence:
        """That of the draws so far."""
        draws, floor = self.draws, _FEW_LOOSE * self.site.pattern.intensity
        if self.freedom is Freedom.SIZES:
            return convergence(np.dstack([self.half_radii, draws[..., 1]]))._replace(widened=True)
        return convergence(draws[..., : 4 if draws[..., 3].mean() > floor else 3])

    @property
    def scores(self) -> Floats:
        """The log of the relative intensity that the other points predict at each of the site's.

        Their sum is the log pseudo-likelihood, which a better kernel raises.
        """
        rarity = np.asarray(sum(each.rarity for each in self.records)) / self.draws[..., 0].size
        volume = self.stage.background.volumes.sum()
        return np.asarray(-np.log(rarity / volume)[self.stage.order.argsort()])

    def run(self, most_sweeps: int | None, progress: Progress | None = None) -> None:
        """Warm up, and sample until the chains agree or each has made `most_sweeps`."""
        tell, total = progress or (lambda *_: None), _MOST_STAGES + self._rounds(most_sweeps)
        self.warm_up(lambda done: tell(done, total))
        self.adapt(_ROUND)
        self.converge(most_sweeps, lambda done: tell(_MOST_STAGES + done, total))
        tell(total, total)

    def warm_up(
        self, tell: Callable[[int], object] = int, sweeps: int = _ROUND, steady: float = _STEADY
    ) -> None:
        """Find the clusters, and fit the stage to them every so many sweeps, until `steady`."""
        thread_map(_settle, self.chains)
        self.restage(_FIRST)
        for done in range(1, _MOST_STAGES):
            tell(done)
            if self.restage(sweeps) < steady:
                break

    def restage(self, sweeps: int) -> float:
        """Run so many sweeps, and build the stage for what they found. Returns how that changed."""
        last, self.guess = self.guess, self.adapt(sweeps)
        thread_map(Chain.unstack, self.chains)
        self._enter()
        return float(np.exp(np.abs(np.log(np.divide(self.guess[:3], last[:3]))).max()))

    def adapt(self, sweeps: int) -> Guess:
        """Run so many sweeps while the steps are tuned, and sum up their second half."""
        draws, heights = zip(*thread_map(partial(_adapt, sweeps), self.chains), strict=True)
        stretch = float(np.exp(np.log([chain.stretch for chain in self.chains]).mean()))
        for chain in self.chains:  # one chain's tuning is noisy
            chain.stretch = stretch
        radius, count, kappa, _, width = np.median(draws, axis=(0, 1)).tolist()
        return Guess(radius, count, kappa, np.mean(heights, axis=0), width)

    def settle(self, sweeps: int) -> None:
        """Count all draws so far as warm-up, and so many more."""
        self.restage(sweeps)
        self.records = [Record() for _ in self.chains]

    def sample(self, sweeps: int) -> None:
        """Record so many sweeps."""
        thread_map(partial(_sample, sweeps), [*zip(self.chains, self.records, strict=True)])

    def converge(self, most_sweeps: int | None, tell: Callable[[int], object] = int) -> bool:
        """Sample until the chains agree, for at most so many sweeps. Returns whether they do."""
        most = most_sweeps or self._rounds(None) * _ROUND
        for done in range(0, most, _ROUND):
            if len(self.records[0].draws) >= min(_LEAST_ROUNDS, len(self.chains)) * _ROUND:
                found = self.convergence
                if found.reached and (done >= _PATIENCE or found.effective_draws >= _PLENTY):
                    break
                if found.r_hat > _APART and done in _REVIEWS and 2 * done <= most:
                    self.records = [Record() for _ in self.chains]
            self.sample(min(_ROUND, most - done))
            tell(done // _ROUND + 1)
        return self.convergence.reached

    def _rounds(self, most_sweeps: int | None) -> int:
        most = most_sweeps or int(np.clip(_CHEAP / self.site.pattern.n, *MOST_SWEEPS))
        return -(-most // _ROUND)

    def _enter(self, denser: float = 1.0) -> None:
        widening = self._present.holding(_MATCHED) / self.kernel.holding(_MATCHED)
        self.guess, self.seen = self.guess._replace(radius=self.guess.radius * widening), self.site
        if self._normals is not None:
            self.seen = self.site.blurred(LEAST_ERROR * self.guess.radius, self._normals)
        self.stage = build_stage(self.seen, self._lattice, self.freedom, self.kernel, self.guess)
        self._present = self.kernel
        thread_map(lambda chain: chain.enter(self.stage, widening, denser), self.chains)


def _adapt(sweeps: int, chain: Chain) -> tuple[list[Draw], Floats]:
    """The draws of the second half, and its mean background."""
    steps = [(chain.step(adapt=True), chain.heights) for _ in range(sweeps)][sweeps // 2 :]
    return [draw for draw, _ in steps], np.mean([each for _, each in steps], axis=0)


def _settle(chain: Chain) -> None:
    """Let clusters be born before anything is learned from them."""
    for _ in range(_SETTLING):
        chain.move_clusters()


def _are_inner(stage: Stage, positions: Floats) -> Bools:
    region = stage.scene.region
    is_deep = depths_in(region, positions) > region.margin * bool(region.depth.size)
    return is_deep & ((region.lower <= positions) & (positions <= region.upper)).all(axis=1)


def _sample(sweeps: int, running: tuple[Chain, Record]) -> None:
    chain, record = running
    for _ in range(sweeps):
        record.draws.append(chain.step())
        if chain.stage.freedom is Freedom.SIZES:  # only those sites have an outline
            record.inner.append(int(_are_inner(chain.stage, chain.rows[:, :3]).sum()))
        record.membership += chain.membership
        record.rarity += chain.total / chain.density
    kept = _PARTITIONS // len(_STARTS) - 1
    record.owners = [*record.owners[-kept:], chain.owners.astype(np.int32)]
