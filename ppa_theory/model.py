"""A cluster model: how it is declared, how a microscope sees it, and what estimators make of it.

Equation numbers are those of Shivanandan, Unnikrishnan and Radenovic (2016).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.counts import CountsLike, as_counts
from ppa_theory.curves import ModelCurves
from ppa_theory.estimates import peaks
from ppa_theory.estimates.exponential import ExponentialBias, exponential_bias
from ppa_theory.numerics.numeric import checked, unwrapped
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.shapes import operations
from ppa_theory.shapes.shape import Shape, Value, check_complete
from ppa_theory.shapes.sites import Sites

if TYPE_CHECKING:  # these load SymPy
    from ppa_theory.estimates.exponential_expr import ExponentialExpr
    from ppa_theory.estimates.precision import PrecisionLimit
    from ppa_theory.estimates.rules.rule import RadiusRule
    from ppa_theory.symbols import Expr

_SECONDS = 15
_MOST_DECADES = 100  # between a side and the scale: the variance holds the cube of that ratio


class ClusterModel(ModelCurves):
    """A stationary model with g(r) = 1 + q(r / scale) / crowding, on average over directions.

    Get one from `cluster_model`, `from_kernel`, `from_sites` or `from_pcf`. Its methods broadcast
    over arrays.

    The class itself takes a `kernel` or a `pcf_shape` in `symbols.r`, with the constants that are
    described under those names, and a value for `symbols.exponent`. Or it takes a `custom` shape.
    """

    def __init__(
        self,
        name: str,
        dim: int,
        kernel: Expr | None = None,
        pcf_shape: Expr | None = None,
        amplitude_dimension: Expr = 0,
        shape_at_zero: Expr = 1,
        exponent: float | None = None,
        custom: Shape | None = None,
    ) -> None:
        if custom is None:
            from ppa_theory.shapes.declared import from_declaration
            from ppa_theory.symbolic.models import Declaration

            given = Declaration(kernel, pcf_shape, amplitude_dimension, shape_at_zero)
            custom = from_declaration(given, dim, exponent, _SECONDS)
        super().__init__(name, custom)

    def __repr__(self) -> str:
        exponent = "" if self.exponent is None else f", exponent={self.exponent:g}"
        free = "".join(f", {each.name}=?" for each in self.parameters)
        return f"ClusterModel({self.name!r}, dim={self.dim}{exponent}{free})"

    @classmethod
    def from_kernel(
        cls,
        density: Expr,
        r: Expr | Sequence[Expr],
        dim: int = 2,
        *,
        name: str | None = None,
        time_limit: float = _SECONDS,
    ) -> ClusterModel:
        """The Neyman-Scott model with this offspring `density`, a SymPy expression at unit scale.

        It is in the radius `r`, or in coordinates (x, y) or (x, y, z) if its contours are ellipses.
        It need not be normalised, and may have pieces and rings, as DiracDelta(r - 1). Any other
        symbol is a parameter, to which `subs` gives a value. For integrals that are not in our
        tables, SymPy gets `time_limit` seconds when a formula is first asked for.

        >>> ClusterModel.from_kernel(sympy.exp(-r), r, dim=3, name="exponential").p_min()
        """
        from ppa_theory.shapes.declared import declare

        return cls._of(
            name or "custom", declare(density, r, dim, is_kernel=True, seconds=time_limit)
        )

    @classmethod
    def from_pcf(
        cls,
        shape: Expr,
        r: Expr | Sequence[Expr],
        dim: int = 2,
        *,
        name: str | None = None,
        time_limit: float = _SECONDS,
    ) -> ClusterModel:
        """The model with g = 1 + amplitude · shape(r / scale). The rest is as in `from_kernel`."""
        from ppa_theory.shapes.declared import declare

        return cls._of(
            name or "custom", declare(shape, r, dim, is_kernel=False, seconds=time_limit)
        )

    @classmethod
    def from_sites(
        cls, points: ArrayLike, *, distinct: bool = False, name: str | None = None
    ) -> ClusterModel:
        """The model in which each point of a cluster takes one site of a randomly turned template.

        `points` has a row of 2 or 3 coordinates for each site, at unit scale. A site may be taken
        several times. With `distinct` it is taken at most once, as by the subunits of a complex.

        >>> ClusterModel.from_sites([(0, 0), (1, 0)], distinct=True, name="dimer").blurred(0.2)
        """
        if distinct not in (True, False):
            raise ValueError(f"distinct is {distinct!r}. Give True or False.")
        return cls._of(name or "template", Sites.declare(points, distinct=distinct))

    @classmethod
    def _of(cls, name: str, shape: Shape) -> ClusterModel:
        return cls(name, shape.dim, custom=shape)

    # The microscope

    def stretched(self, factors: Value | Sequence[Value]) -> ClusterModel:
        """The model with every cluster longer along each axis by one of the `factors`.

        >>> cluster_model("ball", 3).stretched((1, 1, 3))
        """
        values = operations.for_each_axis(factors, self.dim, "The stretch", zero=False)
        shape = operations.Stretched(self.dim, self.shape, values)
        return self._of(f"stretched {self.name}", shape)

    def blurred(self, error: Value | Sequence[Value]) -> ClusterModel:
        """The model with a normal `error` on each point, in units of the scale.

        That is the standard deviation: one number or symbol, or one for each axis.

        >>> cluster_model("ring", 3).blurred((0.2, 0.2, 0.5))
        """
        values = operations.for_each_axis(error, self.dim, "The error", zero=True)
        shape = operations.Blurred(self.dim, self.shape, values)
        return self._of(f"blurred {self.name}", shape)

    def projected(self) -> ClusterModel:
        """The 3D model seen along z, in a layer much thicker than a cluster.

        κ then counts clusters per unit area. For a model that is declared by its PCF, the amplitude
        is the one in 3D times the scale, over the thickness.

        >>> cluster_model("ring", 3).projected()
        """
        if self.dim != 3:
            raise ValueError(f"The {self.name} model is 2D already. Project a model with dim=3.")
        return self._of(f"projected {self.name}", operations.Flattened(2, self.shape))

    def blinking(
        self,
        blinks: float,
        *,
        mu: float,
        efficiency: float = 1.0,
        beta: float = 1.0,
        counts: CountsLike = "poisson",
        blink_counts: CountsLike = "geometric",
    ) -> ClusterModel:
        """The model with each molecule seen `blinks` times on average. Blur it afterwards.

        The pairs of one molecule then compete with those of a cluster, so the shape depends on how
        many molecules there are: `mu` to a cluster by the law `counts`, of which the share
        `efficiency` is labelled, and a background that leaves the share `beta` in clusters. The
        model keeps these, and its methods take only `scale` and `kappa`.

        >>> cluster_model("ring").blinking(4, mu=32, efficiency=0.6).blurred(0.2)
        """
        if not self.has_kernel or self.shape.fixed:
            raise ValueError(
                f"The {self.name} model is declared by its PCF, or blinks already. "
                "Use a model with a kernel, or Localization."
            )
        strength = {"mu": mu, "beta": beta, "counts": as_counts(counts)}
        shape = operations.Repeated.of(self.shape, blinks, blink_counts, efficiency, strength)
        return self._of(f"blinking {self.name}", shape)

    # What the model-free estimators would report, in units of the scale

    def p(self, crowding: ArrayLike) -> Floats:
        """p = r_a / scale, where L(r) - r peaks at this `crowding` (Eq. 10).

        Of several peaks it is the highest, as in the estimators.
        """
        if np.any(np.asarray(crowding) == np.inf):
            raise ValueError(
                "Nothing clusters, as when beta is 0, so there is no peak. Raise beta."
            )
        values = checked(crowding, "crowding")
        found = peaks.aggregation_radius(self.pairs, values)
        return self._peak(found, "L(r) - r", "Check its shape, or try another crowding.")

    def p_min(self) -> float:
        """The lower bound of p, which it approaches as the crowding grows."""
        found = np.array(peaks.lower_bound(self.pairs))
        return float(self._peak(found, "L(r) - r", "Give a PCF that decays faster."))

    def p_normalized(self, side: ArrayLike, n: ArrayLike) -> Floats:
        """Where Lagache's normalised K peaks, for `n` points in a square of this `side`."""
        if self.dim != 2:
            raise ValueError("Lagache's normalised K is defined in 2D only. Use a 2D model.")
        sides = checked(side, "side")
        if (extreme := sides[np.abs(np.log10(sides)) > _MOST_DECADES]).size:
            raise ValueError(f"side is {extreme[0]:g}, too extreme to compute with. Check it.")
        found = peaks.normalized_radius(self.pairs, sides, checked(n, "n"))
        return self._peak(found, "The normalised K", "It needs a finite scale and a larger side.")

    def radius_where(self, condition: Expr | str, *, root: str | None = None) -> RadiusRule:
        """What any rule reports that reads a radius off K, L, H = L - r or g.

        The `condition` is an equation at unit scale: a text, or SymPy in `symbols.r` and the
        functions `symbols.K`, `L`, `H` and `g`. It may hold derivatives, and values at other radii.
        Several roots are an error, unless `root` is "first" or "last", or for a derivative that
        is 0, the "highest" maximum or the "lowest" minimum. H' = 0 takes the highest, as `p` does.

        Returns a `RadiusRule`, with `p(crowding)`, `relation` and `limits`.

        >>> cluster_model("gaussian").radius_where("g(r) - 1 = (g(0) - 1) / 2").p(0.1)  # 1.665
        """
        from ppa_theory.estimates.rules.rule import RadiusRule

        return RadiusRule(self, condition, root)

    def exponential_fit(
        self, r_max: float = math.inf, *, r_min: float = 0.0, psf: float | None = None
    ) -> ExponentialBias:
        """The bias of a least-squares fit of 1 + a exp(-r/d) from `r_min` to `r_max` (Eq. 13).

        With the localisation error `psf`, the form is PC-PALM's: the exponential is convolved with
        the PSF, and a free multiple of the PSF is added. The model is taken as it is, so blur it
        first. All three are in units of the scale. Of several minima the lowest is taken.

        >>> cluster_model("disk").blurred(0.3).exponential_fit(4, psf=0.3).m
        """
        return exponential_bias(self, r_min, r_max, psf)

    def exponential_fit_expr(self, r_max: Expr = math.inf, *, r_min: Expr = 0) -> ExponentialExpr:
        """m, n and l of `exponential_fit` as SymPy expressions, with the `equation` that fixes m.

        `r_max` and `r_min` are numbers or symbols. If the equation has no closed solution, then
        `m` is a symbol, and `n` and `l` are expressions in it.

        >>> cluster_model("ising").exponential_fit_expr().m  # 1/2
        """
        from ppa_theory.estimates.exponential_expr import exponential_expr

        return exponential_expr(self, r_min, r_max)

    # What no estimator can beat

    def precision_limit(
        self, *, clusters: float, mu: float, counts: CountsLike = "poisson"
    ) -> PrecisionLimit:
        """The least relative error of an unbiased estimate of the scale, from the likelihood.

        There are `clusters` clusters, which is κ times the window's volume, of `mu` points on
        average. Each is seen whole and apart: overlap and a background only add to the error. For
        Gaussian clusters with Poisson counts it is 1 / √(2 dim · clusters · (μ - 1 + exp(-μ))).
        """
        if not self.has_kernel:
            raise ValueError(
                f"The {self.name} model is declared by its PCF, so it has no likelihood to give a "
                "limit of precision. Use a model with a kernel: gaussian, disk, cauchy or vargamma."
            )
        check_complete(self.shape)
        for name, value in {"clusters": clusters, "mu": mu}.items():
            if (number := checked(value, name)).ndim or not 1e-12 <= number <= 1e12:
                raise ValueError(f"{name} is {value}. Give one number from 1e-12 to 1e12.")
        from ppa_theory.estimates.precision import is_function, precision_limit

        if (kernel := self.kernel) is None or not is_function(kernel):
            raise ValueError(
                f"The {self.name} model has no round kernel in closed form, or has a sharp ring. "
                "The limit of precision needs one, as a blurred ring has. For any other model, "
                "measure the scatter of an estimator with compare_estimators."
            )
        return precision_limit(kernel, self.dim, float(clusters), float(mu), counts)

    def _peak(self, found: Floats, curve: str, remedy: str) -> Floats:
        if np.isnan(found).any():
            raise ValueError(f"{curve} of the {self.name} model has no peak here. {remedy}")
        return unwrapped(found)
