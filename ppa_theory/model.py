"""A cluster model: how it is declared, how a microscope sees it, and what estimators make of it.

Equation numbers are those of Shivanandan, Unnikrishnan and Radenovic (2016).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.arrays import checked, unwrapped
from ppa_theory.counts import CountsLike, as_counts
from ppa_theory.curves import ModelCurves
from ppa_theory.estimates import peaks
from ppa_theory.estimates.exponential import ExponentialBias, exponential_bias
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
_MOST_DECADES = 100  # between a side and the scale: the variance contains the cube of that ratio


class ClusterModel(ModelCurves):
    """A model of clusters, with its exact K and g and the bias of estimators of its size.

    Every model has g(r) = 1 + q(r / scale) / crowding, averaged over directions. The pair density q
    is set by the shape of a cluster. The methods accept arrays and broadcast them. Equation numbers
    are those of Shivanandan, Unnikrishnan and Radenovic (2016).

    Get a model from `cluster_model`, `from_kernel`, `from_sites` or `from_pcf`. Call the class
    itself only to set one of the constants below, or to rename a model.

    Parameters
    ----------
    name
        The name that results show.
    dim
        The number of dimensions: 2 or 3.
    kernel
        The density of a cluster's points at unit scale, as an expression in `ppa.symbols.r`.
    pcf_shape
        In place of `kernel`: the shape of g - 1 at unit scale, in the same symbol.
    amplitude_dimension
        The power of length in the unit of the amplitude, such as 1/4 for the Ising model.
    shape_at_zero
        The ratio of g(0) - 1 to the amplitude to which `exponential_fit().n` is relative.
    exponent
        The value of `ppa.symbols.exponent`, if the expression contains it.
    custom
        In place of `kernel` or `pcf_shape`: the `shape` of another model.

    Attributes
    ----------
    name
        The name that results show.
    shape
        The shape of a cluster, with any stretch, error, projection or blinking.

    Examples
    --------
    >>> blurred = ppa.cluster_model("ring").blurred(0.2)
    >>> ppa.ClusterModel("pore", blurred.dim, custom=blurred.shape)
    ClusterModel('pore', dim=2)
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
        """Make a Neyman-Scott model from the density of points around a cluster's centre.

        Parameters
        ----------
        density
            A SymPy expression at unit scale. It need not be normalised. It may contain `Piecewise`,
            and sharp rings such as `DiracDelta(r - 1)`. Any symbol other than `r` is a free
            parameter, to which `subs` gives a value.
        r
            The symbol of the radius. For a density with elliptical contours, give the symbols of
            the coordinates: (x, y) or (x, y, z).
        dim
            The number of dimensions: 2 or 3. If `r` lists coordinates, their number is used.
        name
            The name that results show. The default is "custom".
        time_limit
            How many seconds SymPy may search for closed forms that are not in our tables. It
            searches when you first ask for a formula. Numbers do not depend on this limit.

        Returns
        -------
        ClusterModel
            A model that can be simulated, fitted and printed as formulas.

        Examples
        --------
        >>> import sympy
        >>> r = sympy.Symbol("r")
        >>> model = ppa.ClusterModel.from_kernel(sympy.exp(-r), r, dim=3, name="exponential")
        >>> print(f"{model.quantile(0.5):.2f}")
        2.67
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
        """Make a model from its pair correlation: g(r) = 1 + amplitude · shape(r / scale).

        Parameters
        ----------
        shape
            The shape of g - 1 at unit scale, as a SymPy expression.
        r, dim, name, time_limit
            As for `from_kernel`.

        Returns
        -------
        ClusterModel
            A model whose methods take `amplitude` in place of `kappa`. It cannot be simulated.

        Examples
        --------
        >>> import sympy
        >>> r = sympy.Symbol("r")
        >>> model = ppa.ClusterModel.from_pcf(sympy.exp(-r), r)
        >>> print(f"{model.pcf(0, scale=10, amplitude=3):.1f}")
        4.0
        """
        from ppa_theory.shapes.declared import declare

        return cls._of(
            name or "custom", declare(shape, r, dim, is_kernel=False, seconds=time_limit)
        )

    @classmethod
    def from_sites(
        cls, points: ArrayLike, *, distinct: bool = False, name: str | None = None
    ) -> ClusterModel:
        """Make a model from a rigid template of sites, such as a dimer or a nuclear pore.

        Each cluster is a randomly rotated copy of the template. Each of its points occupies one
        site, which is chosen at random.

        Parameters
        ----------
        points
            The sites at unit scale: up to 200 rows of 2 or 3 coordinates.
        distinct
            If True, a site has at most one point, as for the subunits of a complex. By default a
            site can have several points, as for the blinks of one label.
        name
            The name that results show. The default is "template".

        Returns
        -------
        ClusterModel
            A model with sharp sites. Use `blurred` to add a localisation error.

        Examples
        --------
        >>> dimer = ppa.ClusterModel.from_sites([(0, 0), (1, 0)], distinct=True, name="dimer")
        >>> dimer.k_excess([9, 11], scale=10, kappa=1).tolist()
        [0.0, 1.0]
        """
        if distinct not in (True, False):
            raise ValueError(f"distinct is {distinct!r}. Give True or False.")
        return cls._of(name or "template", Sites.declare(points, distinct=distinct))

    @classmethod
    def _of(cls, name: str, shape: Shape) -> ClusterModel:
        return cls(name, shape.dim, custom=shape)

    # The microscope

    def stretched(self, factors: Value | Sequence[Value]) -> ClusterModel:
        """Stretch every cluster along the coordinate axes.

        Parameters
        ----------
        factors
            The factor for each axis, or one for all axes. A SymPy symbol is a free parameter.

        Returns
        -------
        ClusterModel
            A new model, whose K and g are averaged over directions.

        Examples
        --------
        >>> ppa.cluster_model("ball", 3).stretched((1, 1, 3))
        ClusterModel('stretched disk', dim=3)
        """
        values = operations.for_each_axis(factors, self.dim, "The stretch", zero=False)
        shape = operations.Stretched(self.dim, self.shape, values)
        return self._of(f"stretched {self.name}", shape)

    def blurred(self, error: Value | Sequence[Value]) -> ClusterModel:
        """Add a normally distributed localisation error to each point.

        Parameters
        ----------
        error
            The standard deviation in units of the scale: one for all axes, or one for each axis. A
            SymPy symbol is a free parameter.

        Returns
        -------
        ClusterModel
            A new model.

        Examples
        --------
        >>> ppa.cluster_model("ring", 3).blurred((0.2, 0.2, 0.5))
        ClusterModel('blurred ring', dim=3)
        """
        values = operations.for_each_axis(error, self.dim, "The error", zero=True)
        shape = operations.Blurred(self.dim, self.shape, values)
        return self._of(f"blurred {self.name}", shape)

    def projected(self) -> ClusterModel:
        """Project a 3D model along z, for a layer that is much thicker than a cluster.

        Returns
        -------
        ClusterModel
            A 2D model, whose `kappa` counts clusters per unit area. If the model is declared by its
            g, the new amplitude is the 3D amplitude · scale / thickness.

        Examples
        --------
        >>> ppa.cluster_model("ring", 3).projected()
        ClusterModel('projected ring', dim=2)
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
        """Let each molecule be localised several times. Apply `blurred` afterwards.

        Blinking adds pairs of localisations of one molecule. Their weight against the pairs of two
        molecules depends on the number of molecules, so that number is given here.

        Parameters
        ----------
        blinks
            The mean number of localisations of a molecule.
        mu
            The mean number of molecules in a cluster, labelled or not.
        efficiency
            The fraction of molecules that are labelled.
        beta
            The fraction of molecules that are in clusters. The others are uniform.
        counts
            The distribution of the number of molecules in a cluster, as for `crowding`.
        blink_counts
            The distribution of the number of localisations of a molecule, given in the same way.

        Returns
        -------
        ClusterModel
            A new model, whose methods need only `scale` and `kappa`. To simulate it, use
            `Localized`.

        Examples
        --------
        >>> ppa.cluster_model("ring").blinking(4, mu=32, efficiency=0.6).blurred(0.2)
        ClusterModel('blurred blinking ring', dim=2)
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
        """Find where L(r) - r peaks, in units of the scale: p = r_a / scale (Eq. 10).

        Parameters
        ----------
        crowding
            The crowding, from the method `crowding`.

        Returns
        -------
        float or array
            p at each crowding. If there are several peaks it is the highest, as in the estimators.

        Examples
        --------
        >>> ppa.cluster_model("gaussian").p([0.001, 1]).round(1).tolist()
        [3.4, 2.3]
        """
        if np.any(np.asarray(crowding) == np.inf):
            raise ValueError(
                "Nothing clusters, as when beta is 0, so there is no peak. Raise beta."
            )
        values = checked(crowding, "crowding")
        found = peaks.aggregation_radius(self.pairs, values)
        return self._peak(found, "L(r) - r", "Check its shape, or try another crowding.")

    def p_min(self) -> float:
        """Find the lower bound of `p`, which `p` approaches as the crowding grows.

        Returns
        -------
        float
            The bound, in units of the scale.

        Examples
        --------
        >>> round(ppa.cluster_model("disk").p_min(), 3)
        1.296
        """
        found = np.array(peaks.lower_bound(self.pairs))
        return float(self._peak(found, "L(r) - r", "Give a PCF that decays faster."))

    def p_normalized(self, side: ArrayLike, n: ArrayLike) -> Floats:
        """Find where the normalised K of Lagache et al. (2013) peaks. It is defined in 2D only.

        The normalised K is K - πr², divided by the standard deviation of K for random points.

        Parameters
        ----------
        side
            The side of the square window, in units of the scale.
        n
            The number of points in the window.

        Returns
        -------
        float or array
            The radius of the peak, in units of the scale.

        Examples
        --------
        >>> print(f"{ppa.cluster_model('gaussian').p_normalized(side=1000, n=100):.1f}")
        2.2
        """
        if self.dim != 2:
            raise ValueError("Lagache's normalised K is defined in 2D only. Use a 2D model.")
        sides = checked(side, "side")
        if (extreme := sides[np.abs(np.log10(sides)) > _MOST_DECADES]).size:
            raise ValueError(f"side is {extreme[0]:g}, too extreme to compute with. Check it.")
        found = peaks.normalized_radius(self.pairs, sides, checked(n, "n"))
        return self._peak(found, "The normalised K", "It needs a finite scale and a larger side.")

    def radius_where(self, condition: Expr | str, *, root: str | None = None) -> RadiusRule:
        """Work out which radius a rule reads from K, L, H = L - r or g of this model.

        Parameters
        ----------
        condition
            The rule as an equation at unit scale. It is a text such as "H'(r) = 0", or a SymPy
            equation in `r`, `K`, `L`, `H` and `g` of `ppa.symbols`. It may contain derivatives, and
            values at other radii.
        root
            Which solution to take if there are several: "first" or "last". If the condition sets a
            derivative to 0, it may also be the "highest" maximum or the "lowest" minimum. By
            default several solutions are an error, except that H' = 0 takes the highest.

        Returns
        -------
        RadiusRule
            The radius as numbers, and as an equation in the crowding.

        Examples
        --------
        >>> half = ppa.cluster_model("gaussian").radius_where("g(r) - 1 = (g(0) - 1) / 2")
        >>> print(f"{half.p(0.1):.3f}")
        1.665
        """
        from ppa_theory.estimates.rules.rule import RadiusRule

        return RadiusRule(self, condition, root)

    def exponential_fit(
        self, r_max: float = math.inf, *, r_min: float = 0.0, psf: float | None = None
    ) -> ExponentialBias:
        """Compute the bias of a least-squares fit of 1 + a exp(-r/d) to the exact g (Eq. 13).

        If the sum of squares has several minima, the lowest is taken.

        Parameters
        ----------
        r_max, r_min
            The range of the fit, in units of the scale. By default it has no limits.
        psf
            The localisation error, in units of the scale. It selects the full form of PC-PALM: the
            exponential is convolved with the point spread function (PSF), and a free multiple of
            the PSF is added. It does not blur the model, so call `blurred` first.

        Returns
        -------
        ExponentialBias
            The ratios of the fitted length, amplitude and points per cluster to the true ones.

        Examples
        --------
        >>> round(ppa.cluster_model("gaussian").exponential_fit().m, 2)
        1.53
        """
        return exponential_bias(self, r_min, r_max, psf)

    def exponential_fit_expr(self, r_max: Expr = math.inf, *, r_min: Expr = 0) -> ExponentialExpr:
        """Derive the bias of `exponential_fit` as formulas.

        Parameters
        ----------
        r_max, r_min
            The range of the fit in units of the scale, as numbers or SymPy symbols.

        Returns
        -------
        ExponentialExpr
            The ratios m, n and l, and the equation that determines m.

        Examples
        --------
        >>> ppa.cluster_model("ising").exponential_fit_expr().m
        1/2
        """
        from ppa_theory.estimates.exponential_expr import exponential_expr

        return exponential_expr(self, r_min, r_max)

    # What no estimator can beat

    def precision_limit(
        self, *, clusters: float, mu: float, counts: CountsLike = "poisson"
    ) -> PrecisionLimit:
        """Compute the smallest relative error that an unbiased estimate of the scale can have.

        The limit is for clusters that are seen whole and apart. Overlap and a background can only
        add to the error. For Gaussian clusters with Poisson counts the limit is 1 / √(2 dim ·
        clusters · (μ - 1 + exp(-μ))).

        Parameters
        ----------
        clusters
            The expected number of clusters in the window: κ times its area or volume.
        mu
            The mean number of points in a cluster.
        counts
            The distribution of that number, as for `crowding`.

        Returns
        -------
        PrecisionLimit
            The limit, and what kind of bound it is.

        Examples
        --------
        >>> limit = ppa.cluster_model("gaussian").precision_limit(clusters=50, mu=20)
        >>> round(limit.rmse, 3), limit.kind
        (0.016, 'exact')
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
