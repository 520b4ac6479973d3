"""Running the chains: a warm-up, and then rounds of sweeps until they agree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ppa_core import Pattern
from ppa_core.parallel import thread_map
from ppa_core.types import Floats, Ints, Progress
from ppa_estimators.likelihood.chains.chain import Chain, Draw
from ppa_estimators.likelihood.chains.profile import Kernel, kernel_of
from ppa_estimators.likelihood.chains.space import region_of
from ppa_estimators.likelihood.chains.stage import Guess, Stage, build_stage, lattice_for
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
_MATCHED = 0.8  # two kernels that fit the same points hold this share within the same radius


@dataclass
class Record:
    """What one chain has drawn since its warm-up.

    `membership` sums each point's chance of being in a cluster, and `rarity` the inverse of the
    intensity there. `owners` holds the partitions after the last few rounds.
    """

    draws: list[Draw] = field(default_factory=list)
    membership: Floats | float = 0.0
    rarity: Floats | float = 0.0
    owners: list[Ints] = field(default_factory=list)


class Sampler:
    """Chains on one pattern, from different starts. Their traits `vary`, or follow the kernel.

    A `scout` has one chain, which is enough to compare kernels. `seen` has the kernel's blur.
    """

    def __init__(
        self,
        pattern: Pattern,
        kernel: Kernel,
        start: Start,
        rng: np.random.Generator,
        *,
        vary: bool = False,
        scout: bool = False,
    ) -> None:
        self.pattern, self.seen, self.kernel = pattern, pattern, kernel
        self._errors = rng.standard_normal(pattern.points.shape) if kernel.blur else 0.0
        lattice = lattice_for(pattern, start.radius, vary)
        region = region_of(pattern.window, start.radius)
        self._stage_for = partial(build_stage, region, lattice, vary)
        even = np.full(lattice.shape.prod(), pattern.intensity)

        def guess(radius: float, count: float, loose: float) -> Guess:
            count *= max(start.mu, 4)
            kappa = (1 - loose) * pattern.intensity / count
            return Guess(radius * start.radius, count, kappa, loose * even)

        # A kernel with a sharp edge has no slope to lead a centre home, so a Gaussian goes first.
        self._present = kernel_of(None, pattern.dim) if kernel.blur else kernel
        self.stage: Stage = self._stage_for(pattern, self._present, guess(1, 1, 0.5))
        starts = _STARTS[-1:] if scout else _STARTS
        streams = zip(starts, rng.spawn(len(starts)), strict=True)
        self.chains = [Chain(self.stage, guess(*each), stream) for each, stream in streams]
        self.records = [Record() for _ in self.chains]

    @property
    def draws(self) -> Floats:
        """Indexed by chain, sweep and the fields of a Draw."""
        return np.array([record.draws for record in self.records])

    @property
    def convergence(self) -> Convergence:
        """That of the draws so far."""
        draws, floor = self.draws, _FEW_LOOSE * self.pattern.intensity
        return convergence(draws if draws[..., -1].mean() > floor else draws[..., :-1])

    @property
    def score(self) -> float:
        """The mean log of the relative intensity that the other points predict at each one.

        That is the log pseudo-likelihood for each point, which a better kernel raises.
        """
        rarity = sum(each.rarity for each in self.records) / self.draws[..., 0].size
        return float(-np.log(rarity * self.pattern.intensity).mean())

    def run(self, most_sweeps: int | None, progress: Progress | None = None) -> None:
        """Warm up, and sample until the chains agree or each has made `most_sweeps`."""
        most = most_sweeps or int(np.clip(_CHEAP / self.pattern.n, *MOST_SWEEPS))
        tell, rounds = progress or (lambda *_: None), -(-most // _ROUND)
        total = _MOST_STAGES + rounds
        self._warm_up(lambda done: tell(done, total))
        for done in range(0, most, _ROUND):
            if len(self.records[0].draws) >= _LEAST_ROUNDS * _ROUND:
                if (found := self.convergence).reached:
                    break
                if found.r_hat > _APART and done in _REVIEWS and 2 * done <= most:
                    self.records = [Record() for _ in self.chains]
            task = partial(_sample, min(_ROUND, most - done))
            thread_map(task, [*zip(self.chains, self.records, strict=True)])
            tell(_MOST_STAGES + done // _ROUND + 1, total)
        tell(total, total)

    def _warm_up(self, tell: Callable[[int], object]) -> None:
        thread_map(_settle, self.chains)
        guess = self._restage(_FIRST)
        for done in range(1, _MOST_STAGES):
            tell(done)
            last, guess = guess, self._restage(_ROUND)
            if np.abs(np.log(np.divide(guess[:3], last[:3]))).max() < np.log(_STEADY):
                break
        thread_map(partial(_adapt, _ROUND), self.chains)
        stretch = float(np.exp(np.log([chain.stretch for chain in self.chains]).mean()))
        for chain in self.chains:  # one chain's tuning is noisy
            chain.stretch = stretch

    def _restage(self, sweeps: int) -> Guess:
        """Run so many sweeps, and build the stage for what they found."""
        draws, heights = zip(*thread_map(partial(_adapt, sweeps), self.chains), strict=True)
        radius, count, kappa, _ = np.median(draws, axis=(0, 1)).tolist()
        widening = self._present.holding(_MATCHED) / self.kernel.holding(_MATCHED)
        guess = Guess(radius * widening, count, kappa, np.mean(heights, axis=0))
        if self.kernel.blur:
            self.seen = _moved(self.pattern, self._errors * self.kernel.blur * guess.radius)
        self.stage, self._present = self._stage_for(self.seen, self.kernel, guess), self.kernel
        thread_map(Chain.unstack, self.chains)
        thread_map(lambda chain: chain.enter(self.stage, widening), self.chains)
        return guess


def _adapt(sweeps: int, chain: Chain) -> tuple[list[Draw], Floats]:
    """The draws of the second half, and its mean background."""
    steps = [(chain.step(adapt=True), chain.heights) for _ in range(sweeps)][sweeps // 2 :]
    return [draw for draw, _ in steps], np.mean([each for _, each in steps], axis=0)


def _moved(pattern: Pattern, steps: Floats | float) -> Pattern:
    """A point that would leave the window stays, so that an even density remains even."""
    moved, window = pattern.points + steps, pattern.window
    return Pattern(np.where(window.contains(moved)[:, None], moved, pattern.points), window)


def _settle(chain: Chain) -> None:
    """Let clusters be born before anything is learned from them."""
    for _ in range(_SETTLING):
        chain.move_clusters()


def _sample(sweeps: int, running: tuple[Chain, Record]) -> None:
    chain, record = running
    for _ in range(sweeps):
        record.draws.append(chain.step())
        record.membership += chain.membership
        record.rarity += 1 / chain.density
    kept = _PARTITIONS // len(_STARTS) - 1
    record.owners = [*record.owners[-kept:], chain.owners.astype(np.int32)]
