"""What blinking does to K and g over the pairs that are more than a gap apart in time.

A molecule is first seen in a uniform frame, and then B - 1 more times. The steps between those are
independent, with the generating function s(z): one frame while it stays on, and else one more than
a geometric dark time. It has E[(B - k)₊] pairs that are k steps apart. With G the generating
function of B, whose mean is μ, the sum over k gives that of its pairs by their lag,

    P(z) = s (μ (1 - s) - 1 + G(s)) / (1 - s)².

K over the pairs beyond a gap is that of `Localization`, whose term for the pairs of one molecule is
scaled by the share of those beyond the gap, over the share of all other pairs beyond it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Integral

import numpy as np
import sympy as sp
from numpy.polynomial.polynomial import polyval

from ppa_theory.arrays import checked
from ppa_theory.microscope.localization import Localization
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.symbolic.count_laws import GENERATING_FUNCTIONS, z
from ppa_theory.symbolic.functions import vectorised
from ppa_theory.symbols import Expr, mu

_LONGEST = 2**25


@cache
def own_pairs_expr(counts: str) -> Expr:
    """Σ E[(B - k)₊] z^k over k > 0: the pairs of one molecule, by the steps between them."""
    return sp.factor(z * (mu * (1 - z) - 1 + GENERATING_FUNCTIONS[counts]) / (1 - z) ** 2)


def check_kinetics(frames: int, on: float, dark: float | Sequence[float]) -> None:
    """Refuse an impossible length of the movie, on time or dark time."""
    if not isinstance(frames, Integral) or not 2 <= frames <= 2**40:
        raise ValueError(f"frames is {frames}. Give the length of the movie, from 2 to 1e12.")
    for name, times, most in (("on", on, 0), ("dark", dark, 1)):
        means = checked(times, name)
        if means.ndim > most or not means.size or means.min() < 1 or means.max() > 2**40:
            raise ValueError(f"{name} is {times}. Give a mean number of frames, from 1 to 1e12.")


@dataclass(frozen=True, kw_only=True)
class BlinkingLocalization(Localization):
    """The exact K and g of those pairs of localisations that are far apart in time.

    Each molecule first appears in a random frame. It then alternates between on and dark, with
    geometrically distributed durations. The methods are those of `Localization`.

    Parameters
    ----------
    error, blinks, counts, dim, efficiency
        As for `Localization`.
    frames
        The number of frames within which molecules first appear.
    on
        The mean number of frames for which a molecule stays on.
    dark
        The mean number of frames for which it stays dark. Several values are equally likely dark
        states.
    gap
        Only pairs that are more than this many frames apart count. By default all pairs count.

    Examples
    --------
    >>> late = ppa.BlinkingLocalization(10, blinks=4, frames=5000, on=2, dark=30, gap=500)
    >>> print(f"{late.pcf(0, intensity=1e-4):.0f}")
    1
    """

    frames: int
    on: float = 1.0
    dark: float | Sequence[float] = 1.0
    gap: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kinetics(self.frames, self.on, self.dark)
        if not (
            self.gap is None or (isinstance(self.gap, Integral) and 0 <= self.gap < self.frames)
        ):
            raise ValueError(f"gap is {self.gap}. Give a whole number of frames within the movie.")

    @cached_property
    def own_pairs(self) -> Floats:
        """The mean number of unordered pairs of one molecule that are 0, 1, 2, ... frames apart."""
        if isinstance(self.counts, str):
            return self._by_lag(own_pairs_expr(self.counts))
        return self._by_lag(np.append(0, self._beyond[:0:-1].cumsum()[::-1]))

    @property
    def _beyond(self) -> Floats:
        """P(B > k) of a user's own distribution, from k = 0."""
        return np.asarray(self.counts.chances[:0:-1].cumsum()[::-1])

    def _by_lag(self, by_steps: Expr | Floats) -> Floats:
        """The coefficients of a function or a polynomial at s(z), from its values on a circle."""
        darks, is_table = np.atleast_1d(self.dark), isinstance(by_steps, np.ndarray)
        steps = max(self.mean_blinks + 1, len(by_steps) / 20 if is_table else 0)
        size = 2 ** int(np.log2(80 * steps * (darks.max() + 1)) + 1)
        if size + self.frames > _LONGEST:
            raise ValueError("The movie or the dark times are too long to sum over. Shorten them.")
        shrink = np.exp(-4 / size)  # the expressions are 0 / 0 at z = 1
        circle = shrink * np.exp(-2j * np.pi * np.arange(size // 2 + 1) / size)
        off = np.mean([circle / (mean - (mean - 1) * circle) for mean in darks], axis=0)
        s = circle * (1 - (1 - off) / self.on)
        if isinstance(by_steps, np.ndarray):
            values = polyval(s, by_steps)
        else:
            values = vectorised(by_steps, z, mu)(s, self.mean_blinks)
        return np.asarray(np.fft.irfft(values + 0 * circle, size) / shrink ** np.arange(size))

    def _repeats(self) -> float:
        if self.gap is None:
            return super()._repeats()
        own = 2 * self.own_pairs[self.gap + 1 :].sum() / self.mean_blinks**2
        return float(own / self._far_share(self.gap))

    def _far_share(self, gap: int) -> float:
        """The share of the pairs of two molecules that lie beyond the gap."""
        if isinstance(self.counts, str):
            delays = self._by_lag((1 - GENERATING_FUNCTIONS[self.counts]) / (1 - z) / mu)
        else:
            delays = self._by_lag(self._beyond / self.mean_blinks)
        passed = np.append(delays, np.zeros(self.frames)).cumsum()
        times = (passed - np.append(np.zeros(self.frames), passed[: -self.frames])) / self.frames
        return float(2 * times[gap + 1 :] @ times.cumsum()[: -gap - 1])
