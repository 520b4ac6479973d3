"""The size of a random cell, over the mean. Only approximate distributions are known."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppa_core.types import Floats


class SizeLaw(NamedTuple):
    """The generalised gamma distribution: its density is c b^(a/c) y^(a-1) exp(-b y^c) / Γ(a/c)."""

    a: float
    b: float
    c: float

    def pdf(self, y: ArrayLike) -> Floats:
        """The density."""
        (a, b, c), sizes = self, np.asarray(y, dtype=float)
        constant = c * b ** (a / c) / math.gamma(a / c)
        return np.asarray(constant * sizes ** (a - 1) * np.exp(-b * sizes**c))

    def cdf(self, y: ArrayLike) -> Floats:
        """The share of cells up to each size."""
        from scipy.special import gammainc

        return np.asarray(gammainc(self.a / self.c, self.b * np.power(y, self.c)))

    def quantile(self, share: ArrayLike) -> Floats:
        """The inverse of `cdf`."""
        from scipy.special import gammaincinv

        return np.asarray((gammaincinv(self.a / self.c, share) / self.b) ** (1 / self.c))


#: By name and dimension. "gamma" is Eqs. 1 and 2 of Levet (2023), and "generalized-gamma" is the
#: three-parameter form that it cites from Tanemura (2003). `ppa validate levet` measures both.
SIZE_LAWS = {
    "generalized-gamma": {2: SizeLaw(3.315, 3.04011, 1.078), 3: SizeLaw(4.8065, 4.06342, 1.16391)},
    "gamma": {2: SizeLaw(3.5, 3.5, 1), 3: SizeLaw(5, 5, 1)},
}
