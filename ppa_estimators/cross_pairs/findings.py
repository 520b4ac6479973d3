"""From the counts of pairs to the p-values, the distance and the size of each effect."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.close_pairs.rungs import LEAST_P, ON_EXCESS, WIDER
from ppa_estimators.cross_pairs._kernels import (
    COVERED,
    MOST,
    NEAR,
    PAIRS,
    TOTAL,
    TOUCHED,
    WIDE_NEAR,
    WIDE_TOTAL,
)
from ppa_estimators.cross_pairs.sums import PairSums

_FEWEST_PAIRS = 3
_ERRORS = 2  # a share must gain more than so many standard errors to justify a larger radius


class Tails(NamedTuple):
    """For each rung and pair of kinds, the p-value of an excess and of a lack, if it is `tested`.

    They allow for the number of rungs, and for the two sides.
    """

    closer: Floats
    further: Floats
    tested: Bools

    @classmethod
    def of(cls, pairs: PairSums) -> "Tails":
        """The binomial tail probabilities of the independent pairs, for some pairs of kinds."""
        near, total, most = (pairs.sums[..., k] for k in (NEAR, TOTAL, MOST))
        tested = total >= _FEWEST_PAIRS - 1e-9
        from_zero = tested & (pairs.inner == 0)[:, None]
        closer, further, far = np.ones_like(near), np.ones_like(near), (total - near).clip(0)
        at = tested & (near > most)
        closer[at] = special.betainc(near[at], far[at] + 1, most[at] / total[at])
        # A shared outline or trend only adds near pairs, so a lack of them needs no margin.
        # But two wide clumps mostly meet at their rims, which must not pass for many far pairs.
        near, total = (pairs.sums[..., k] for k in (WIDE_NEAR, WIDE_TOTAL))
        at = from_zero & (near < total / WIDER)
        further[at] = special.betainc((total - near)[at], near[at] + 1, 1 - 1 / WIDER)
        closer *= tested.sum(axis=0).clip(1) / ON_EXCESS
        further *= from_zero.sum(axis=0).clip(1) / (1 - ON_EXCESS)
        return cls(closer.clip(LEAST_P, 1), further.clip(LEAST_P, 1), tested)

    def least(self) -> tuple[Floats, Floats]:
        """The p-values of each pair of kinds: for closer, and for further."""
        return self.closer.min(axis=0, initial=1), self.further.min(axis=0, initial=1)


def bound_shares(pairs: PairSums) -> tuple[Floats, Floats]:
    """By rung, pair and kind, the share that has one of the other beyond chance, and its error.

    If a share s is bound and chance gives any other point a neighbour with the probability c, then
    s + (1 - s) c of them have one.
    """
    n, sums = pairs.counts.clip(1), pairs.sums
    touched, covered = (sums[..., k : k + 2] / n for k in (TOUCHED, COVERED))
    free = (1 - covered).clip(1 / n)
    clump = np.sqrt((sums[..., [PAIRS]] + 1) / (sums[..., [NEAR]] + 1))  # its points meet together
    errors = np.sqrt(clump * covered.clip(1 / n) / free / n)
    return ((touched - covered) / free).clip(0, 1), errors


def telling_rungs(pairs: PairSums, tails: Tails, is_closer: Bools) -> Ints:
    """The rung that describes each pair of kinds.

    For a lack, it is the clearest. An excess is clearest at a radius that leaves out many partners,
    so it is the rung with the largest share that is safely bound, among those with some excess.
    """
    shares, errors = bound_shares(pairs)
    safe = (shares - _ERRORS * errors).min(axis=2)
    telling = tails.closer <= np.maximum(tails.closer.min(axis=0), 0.5)
    best = np.where(telling, safe, -np.inf).argmax(axis=0)
    # Where p-values underflow, the last of the equal ones has the largest radius.
    clearest = len(tails.further) - 1 - tails.further[::-1].argmin(axis=0)
    return np.asarray(np.where(is_closer, best, clearest))
