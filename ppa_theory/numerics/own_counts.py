"""A user's own distribution for a count, as a table of its probabilities."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from ppa_theory.numerics.quadrature import Floats

_LENGTHS = 4 ** np.arange(3, 11)  # of the tables that are tried
_TOO_WIDE = (
    f"The count distribution reaches beyond {_LENGTHS[-1]:,}, or its tail is too heavy to sum. "
    "Give the probabilities up to a largest count."
)


@dataclass(frozen=True)
class OwnCounts:
    """The distribution of a count S, with the `chances` of 0, 1, 2 and so on."""

    _table: bytes = field(repr=False)  # so that distributions compare and hash by value

    @classmethod
    def of(cls, law: Any) -> OwnCounts:
        """From a discrete distribution of SciPy, probabilities, or a generating function."""
        if hasattr(law, "pmf"):
            chances = _of_distribution(law)
        elif hasattr(law, "free_symbols"):
            chances = _of_generating_function(_as_function(law))
        else:
            chances = _of_generating_function(law) if callable(law) else _of_probabilities(law)
        if chances.min() < -1e-12 or not abs(chances.sum() - 1) < 1e-6:
            raise ValueError(
                f"The probabilities of the counts add up to {chances.sum():.7g}, and the least is "
                f"{chances.min():.3g}. Give probabilities of 0 or more that add up to 1."
            )
        if not (chances[1:] > 0).any():
            raise ValueError("The count is always 0. Give a distribution with some larger count.")
        chances = np.trim_zeros(chances.clip(0), "b")
        return cls((chances / chances.sum()).tobytes())

    def __repr__(self) -> str:
        return f"OwnCounts(mean={self.mean:g}, sd={self.sd:g})"

    @property
    def chances(self) -> Floats:
        """P(S = k), from k = 0."""
        return np.frombuffer(self._table)

    @property
    def mean(self) -> float:
        """E[S]."""
        return float(self.chances @ np.arange(len(self.chances)))

    @property
    def sd(self) -> float:
        """The standard deviation of S."""
        return float(np.sqrt(self.chances @ (np.arange(len(self.chances)) - self.mean) ** 2))

    @property
    def siblings(self) -> OwnCounts:
        """The number of other points in the cluster of a typical point: size-biased S, minus 1."""
        return OwnCounts((self.chances * np.arange(len(self.chances)) / self.mean)[1:].tobytes())

    def generating(self, z: Any) -> Any:
        """E[z^S]."""
        return polyval(z, self.chances)

    def draw(self, n: int, rng: np.random.Generator) -> NDArray[np.int64]:
        """`n` counts."""
        return rng.choice(len(self.chances), n, p=self.chances)


def _of_probabilities(law: Any) -> Floats:
    try:
        given = np.array(list(law.values()) if isinstance(law, Mapping) else law, dtype=float)
        counts = np.array(list(law) if isinstance(law, Mapping) else range(len(given)), dtype=float)
        is_valid = given.ndim == 1 and counts.min() >= 0 and (counts == counts.round()).all()
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise ValueError(
            f"The count distribution is {law!r:.60}. Give a name, a discrete distribution of "
            "SciPy, the probabilities of 0, 1, 2 and so on, a dict of them by count, or a "
            "generating function."
        )
    if counts.max() >= _LENGTHS[-1]:
        raise ValueError(_TOO_WIDE)
    return np.asarray(np.bincount(counts.astype(int), given), dtype=float)


def _of_distribution(law: Any) -> Floats:
    """Its table, which ends where the rest adds nothing to the number of pairs."""
    try:
        lowest, highest = law.support()
        squares = (law.var() if hasattr(law, "var") else law.variance()) + law.mean() ** 2
    except (TypeError, AttributeError):
        raise ValueError(
            "The count distribution lacks parameters. Give them: binom(8, 0.6)."
        ) from None
    if np.ndim(lowest) or not lowest >= 0:
        raise ValueError(f"The count distribution starts at {lowest}. It must start at 0 or above.")
    if not np.isfinite(squares):
        raise ValueError("The count has no finite variance, so K is infinite. Truncate its law.")
    for length in _LENGTHS:
        counts = np.arange(length, dtype=float)
        chances = np.asarray(law.pmf(counts), dtype=float)
        enough = 1e-7 if length == _LENGTHS[-1] else 1e-12
        if length > highest or chances @ counts**2 >= squares * (1 - enough):
            return np.where(chances > 1e-30, chances, 0)
    raise ValueError(_TOO_WIDE)


def _as_function(expression: Any) -> Callable[..., Any]:
    from ppa_theory.symbolic.functions import vectorised

    if len(symbols := expression.free_symbols) != 1:
        raise ValueError(
            f"The generating function has {len(symbols)} symbols. Give it in one, with numbers "
            "for its parameters."
        )
    return vectorised(expression, *symbols)


def _of_generating_function(function: Callable[..., Any]) -> Floats:
    """Its coefficients, from its values on the unit circle. It may be 0 / 0 at z = 1."""
    for length in _LENGTHS:
        circle = np.exp(2j * np.pi * (np.arange(length) + 0.5) / length)
        try:
            values, probe = function(circle) + 0 * circle, complex(function(np.exp(1j)))
        except (TypeError, ValueError):
            raise ValueError(
                "The generating function fails on an array of complex z. Write it with NumPy, "
                "as in lambda z: np.exp(5 * (z - 1))."
            ) from None
        counts = np.arange(length)
        chances = (np.fft.fft(values) * np.exp(-1j * np.pi * counts / length)).real / length
        # Counts beyond the table are folded into it, which shows between the circle's points.
        if abs(chances @ np.exp(1j * counts) - probe) < 1e-13 + 1e-15 * length:
            return np.where(np.abs(chances) > 1e-15, chances, 0)
    raise ValueError(_TOO_WIDE)
