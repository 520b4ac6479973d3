"""A model's exact curves, as formulas and as numbers.

Equation numbers are those of Shivanandan, Unnikrishnan and Radenovic (2016).
"""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.arrays import checked, unwrapped
from ppa_theory.counts import CountsLike, as_counts, pair_factor
from ppa_theory.numerics.numeric import PairShape
from ppa_theory.numerics.quadrature import Floats
from ppa_theory.offspring import Offspring
from ppa_theory.shapes import operations
from ppa_theory.shapes.built_in import BuiltIn
from ppa_theory.shapes.shape import Shape, Value, check_complete, numbers_of
from ppa_theory.symbolic import generated

if TYPE_CHECKING:  # these load SymPy
    from ppa_theory.formulas import Formulas
    from ppa_theory.symbolic.derivation import ClosedForms
    from ppa_theory.symbols import Expr


class Strength(TypedDict, total=False):
    """The keyword arguments that say how strongly a model clusters. See `ModelCurves.crowding`."""

    kappa: ArrayLike
    amplitude: ArrayLike
    beta: ArrayLike
    counts: CountsLike
    mu: float | None


@dataclass(frozen=True, repr=False)
class ModelCurves:
    """The exact curves of a `ClusterModel`. The modules of `estimates` use only this part."""

    name: str
    shape: Shape

    @property
    def dim(self) -> int:
        """The number of dimensions: 2 or 3."""
        return self.shape.dim

    @property
    def exponent(self) -> float | None:
        """The exponent s of the power law, or None for any other model."""
        return getattr(self.shape, "exponent", None)

    @property
    def custom(self) -> Shape | None:
        """The shape of the model, or None if the model is built in."""
        return None if isinstance(self.shape, BuiltIn) else self.shape

    @property
    def has_kernel(self) -> bool:
        """Whether the model has clusters (a Neyman-Scott model), and is not declared by its g."""
        return self.shape.origin.has_kernel

    @property
    def parameters(self) -> tuple[Expr, ...]:
        """The free parameters of the shape, as SymPy symbols. `subs` gives them values."""
        return tuple(sorted(self.shape.parameters, key=lambda each: each.name))

    def subs(self, values: Mapping[Any, Value] | None = None, **named: Value) -> Self:
        """Give values to free parameters. Numerical methods need a value for each of them.

        Parameters
        ----------
        values
            A mapping from the name or the symbol of a parameter to its value.
        **named
            The same, as keyword arguments.

        Returns
        -------
        ClusterModel
            A new model. Parameters that got no value stay free.

        Examples
        --------
        >>> import sympy
        >>> ring = ppa.cluster_model("ring").blurred(sympy.Symbol("width"))
        >>> ring.parameters, ring.subs(width=0.1).parameters
        ((width,), ())
        """
        given = {str(key): value for key, value in (values or {}).items()} | named
        names = [each.name for each in self.parameters]
        for name, value in given.items():
            if name not in names:
                remedy = f"Choose from: {', '.join(names)}." if names else "It has none."
                raise ValueError(f"The {self.name} model has no parameter {name}. {remedy}")
            operations.check_value(value, name)
        known = {each: given[each.name] for each in self.parameters if each.name in given}
        model = copy(self)
        object.__setattr__(model, "shape", self.shape.subs(known))
        return model

    # Expressions

    @property
    def forms(self) -> ClosedForms:
        """The kernel, the pair density q and its integral at unit scale, as SymPy expressions."""
        from ppa_theory.symbolic.forms import checked_forms, forms_of

        return (checked_forms if self.custom else forms_of)(self.shape)

    @property
    def kernel(self) -> Expr | None:
        """The density of a cluster's points at unit scale, or None if it is no function of r."""
        from ppa_theory.shapes.declared import Declared

        if isinstance(self.shape, Declared) and self.has_kernel and not self.parameters:
            return self.shape.expression / self.shape.mass  # which needs no formula
        return self.forms.kernel if self.has_kernel else None

    @property
    def pcf_shape(self) -> Expr | None:
        """The declared shape of g - 1 at unit scale, or None for a model with a kernel."""
        return self.shape.origin.declaration.pcf_shape

    @property
    def amplitude_dimension(self) -> Expr:
        """The power of length in the unit of the amplitude. It is 1/4 for the Ising model."""
        return self.shape.origin.declaration.amplitude_dimension

    @property
    def shape_at_zero(self) -> Expr:
        """The ratio of g(0) - 1 to the `prefactor`. It is 1, except for the 2D disk."""
        return self.shape.origin.declaration.shape_at_zero if self._is_plain else 1

    @property
    def pcf_expr(self) -> Expr:
        """The formula of g(r) for Poisson counts, in the symbols of `ppa.symbols`."""
        return self.formulas()["g"]

    @property
    def k_expr(self) -> Expr:
        """The formula of K(r) for Poisson counts, in the symbols of `ppa.symbols`."""
        return self.formulas()["K"]

    @property
    def l_expr(self) -> Expr:
        """The formula of L(r) for Poisson counts, in the symbols of `ppa.symbols`."""
        return self.formulas()["L"]

    @property
    def crowding_expr(self) -> Expr:
        """The formula of the crowding at which L(r) - r peaks at r = p · scale (Eq. 10)."""
        if "peak" not in (formulas := self.formulas()):
            raise ValueError(
                f"L - r of the {self.name} model peaks at a corner, at p = {formulas['p']}, so "
                "there is no equation between p and the crowding. Use p, or blur the model."
            )
        return formulas["peak"]

    def formulas(self, counts: CountsLike | None = None) -> Formulas:
        """Derive the equations of the model, to print as text or as LaTeX.

        A formula is in closed form where one is found. Otherwise it contains an integral, which
        `evalf` and `lambdify` can evaluate.

        Parameters
        ----------
        counts
            The distribution of the number of points in a cluster, as for `crowding`. The default is
            Poisson.

        Returns
        -------
        Formulas
            The kernel, g, K, L, the crowding, and the equation for the peak of L(r) - r.

        Examples
        --------
        >>> ppa.cluster_model("gaussian").formulas()["crowding"]
        kappa*scale**2/beta**2
        """
        from ppa_theory.formulas import formulas_of

        given: Strength = {} if counts is None else {"counts": counts}
        law = as_counts(self._completed(given).get("counts", "poisson"))
        if law != "poisson" and not self.has_kernel:
            raise ValueError(f"The {self.name} model has no count distribution. Leave counts out.")
        return formulas_of(self.shape, self.forms, law)

    # Summary functions

    def crowding(self, *, scale: ArrayLike, **strength: Unpack[Strength]) -> Floats:
        """Compute the crowding, the one number that sets the shape of L(r) - r.

        It is small for isolated clusters, and large for clusters that overlap. For a model with a
        kernel it is κ · scale^dim / (β² f). Here f = E[S(S - 1)] / μ² for S points in a cluster,
        which is 1 for Poisson counts (Shivanandan et al. 2016, Eqs. 5 and 8). For the Ising model
        it is ξ^(1/4) / (2π β² amplitude).

        Parameters
        ----------
        scale
            The size of a cluster, such as σ or the radius R, in your unit of length.
        **strength
            How strongly the points cluster:

            - `kappa`: the number of clusters per unit area or volume, for a model with a kernel.
            - `amplitude`: the factor in front of g - 1, for a model that is declared by its g.
            - `beta`: the fraction of points that are in clusters. The default is 1.
            - `counts`: the distribution of the number of points in a cluster. It is "poisson" (the
              default), "geometric" or "fixed". It may also be a discrete distribution of SciPy, a
              list of probabilities, or a generating function.
            - `mu`: the mean of that number. Only "geometric" and "fixed" need it.

        Returns
        -------
        float or array
            The crowding. It is infinite if `beta` is 0.

        Examples
        --------
        >>> model = ppa.cluster_model("gaussian")
        >>> print(f"{model.crowding(scale=10, kappa=1e-4, beta=0.5):.2f}")
        0.04
        """
        size, strength = checked(scale, "scale"), self._completed(strength)
        needed = "amplitude" if not self.has_kernel else "kappa"
        allowed = {needed, "beta"} | (set() if not self.has_kernel else {"counts", "mu"})
        if needed not in strength or not allowed.issuperset(strength):
            raise ValueError(
                f"The {self.name} model got {', '.join(['scale', *strength])}. Give scale and "
                f"{needed}, and optionally {', '.join(sorted(allowed - {needed}))}."
            )
        beta = checked(strength.get("beta", 1.0), "beta", zero=True)
        if (beta > 1).any():
            raise ValueError(f"beta is {beta.max():g}. Give a fraction from 0 to 1.")
        if not self.has_kernel:
            _times_volume(1.0, size, self.dim)  # K needs that volume
            sphere = self.dim * self.pairs.unit_ball
            excess = sphere * checked(strength["amplitude"], "amplitude")
            excess = excess / size ** float(self.amplitude_dimension)
        else:
            pairs = pair_factor(strength.get("counts", "poisson"), strength.get("mu"))
            excess = pairs / _times_volume(checked(strength["kappa"], "kappa"), size, self.dim)
        excess = excess * generated.background_factor(beta)
        with np.errstate(divide="ignore"):  # no clustering at all is infinite crowding
            return unwrapped(1 / excess)

    def pcf(self, r: ArrayLike, *, scale: ArrayLike, **strength: Unpack[Strength]) -> Floats:
        """Compute the exact pair correlation function g(r).

        The g of a template with no error consists of spikes. They are left out here, and appear as
        steps in `k`.

        Parameters
        ----------
        r
            The radii, in your unit of length.
        scale, **strength
            The size of a cluster and the strength of the clustering, as for `crowding`.

        Returns
        -------
        float or array
            g at each radius.

        Examples
        --------
        >>> ppa.cluster_model("gaussian").pcf([0, 100], scale=10, kappa=1e-4).round(2).tolist()
        [8.96, 1.0]
        """
        crowding = self.crowding(scale=scale, **strength)
        density = self.pairs.density(checked(r, "r", zero=True) / np.asarray(scale))
        return unwrapped(1 + np.where(np.isinf(crowding), 0, density) / crowding)

    def k(self, r: ArrayLike, *, scale: ArrayLike, **strength: Unpack[Strength]) -> Floats:
        """Compute the exact Ripley's K(r).

        Parameters
        ----------
        r
            The radii, in your unit of length.
        scale, **strength
            The size of a cluster and the strength of the clustering, as for `crowding`.

        Returns
        -------
        float or array
            K at each radius: an area in 2D, and a volume in 3D.

        Examples
        --------
        >>> round(float(ppa.cluster_model("gaussian").k(20, scale=10, kappa=1e-4)))
        7578
        """
        excess = self.k_excess(r, scale=scale, **strength)
        return unwrapped(self.pairs.ball(np.asarray(r, dtype=np.float64)) + excess)

    def k_excess(self, r: ArrayLike, *, scale: ArrayLike, **strength: Unpack[Strength]) -> Floats:
        """Compute K(r) minus the K of random points, without the rounding error of subtracting.

        Parameters
        ----------
        r
            The radii, in your unit of length.
        scale, **strength
            The size of a cluster and the strength of the clustering, as for `crowding`.

        Returns
        -------
        float or array
            The excess at each radius. For Poisson counts and no background it tends to 1 / κ.

        Examples
        --------
        >>> round(float(ppa.cluster_model("disk").k_excess(20, scale=10, kappa=1e-4)))
        10000
        """
        crowding, size = self.crowding(scale=scale, **strength), checked(scale, "scale")
        integral = self.pairs.integral(checked(r, "r", zero=True) / size)
        return unwrapped(integral * size**self.dim / crowding)

    def l(self, r: ArrayLike, *, scale: ArrayLike, **strength: Unpack[Strength]) -> Floats:  # noqa: E743
        """Compute the exact Besag's L(r) = (K / volume of the unit ball)^(1/dim).

        Parameters
        ----------
        r
            The radii, in your unit of length.
        scale, **strength
            The size of a cluster and the strength of the clustering, as for `crowding`.

        Returns
        -------
        float or array
            L at each radius, as a length.

        Examples
        --------
        >>> print(f"{ppa.cluster_model('gaussian').l(20, scale=10, kappa=1e-4):.1f}")
        49.1
        """
        k = self.k(r, scale=scale, **strength)
        return unwrapped((k / self.pairs.unit_ball) ** (1 / self.dim))

    def h(self, r: ArrayLike, *, scale: ArrayLike, **strength: Unpack[Strength]) -> Floats:
        """Compute the exact H(r) = L(r) - r, without the rounding error of subtracting.

        Parameters
        ----------
        r
            The radii, in your unit of length.
        scale, **strength
            The size of a cluster and the strength of the clustering, as for `crowding`.

        Returns
        -------
        float or array
            H at each radius, as a length.

        Examples
        --------
        >>> print(f"{ppa.cluster_model('gaussian').h(20, scale=10, kappa=1e-4):.1f}")
        29.1
        """
        excess = self.k_excess(r, scale=scale, **strength) / self.pairs.unit_ball
        radii, dim = np.asarray(r, dtype=np.float64), self.dim
        l_values = (radii**dim + excess) ** (1 / dim)
        # L^dim - r^dim = (L - r)(L^(dim-1) + ... + r^(dim-1))
        cofactor = sum(l_values**k * radii ** (dim - 1 - k) for k in range(dim))
        return unwrapped(excess / np.where(cofactor == 0, 1, cofactor))

    def points_per_cluster(
        self, intensity: ArrayLike, *, scale: ArrayLike, **strength: Unpack[Strength]
    ) -> Floats:
        """Compute the mean number of other points in the cluster of a typical point.

        This is N = intensity · ∫(g - 1). It equals μ for Poisson counts with no background. Eq. 4
        of Shivanandan et al. (2016) adds 1 for the point itself.

        Parameters
        ----------
        intensity
            The number of points per unit area or volume.
        scale, **strength
            The size of a cluster and the strength of the clustering, as for `crowding`.

        Returns
        -------
        float or array
            N. It is infinite for the power law.

        Examples
        --------
        >>> model = ppa.cluster_model("gaussian")
        >>> round(float(model.points_per_cluster(2e-3, scale=10, kappa=1e-4)))
        20
        """
        volume = self.pairs.total * checked(scale, "scale") ** self.dim
        crowding = self.crowding(scale=scale, **strength)
        return unwrapped(checked(intensity, "intensity") * volume / crowding)

    @property
    def prefactor(self) -> float:
        """The amplitude of g - 1 at crowding 1, to which `exponential_fit().n` is relative."""
        if not self.has_kernel:
            return 1 / (self.dim * self.pairs.unit_ball)
        shape = self.shape.origin.shape_at_zero if self._is_plain else 1
        return float(self.pairs.density(np.array(0.0))) / shape

    # Offspring

    @property
    def offspring(self) -> Offspring:
        """The distribution of a cluster's points around its centre, at unit scale."""
        if not self.has_kernel:
            raise ValueError(
                f"The {self.name} model is declared by its PCF, so it has no offspring. "
                "Use a model with a kernel: gaussian, disk, cauchy or vargamma."
            )
        if self.shape.fixed:
            raise ValueError(
                f"The {self.name} model includes blinking, so its points are not independent "
                "offspring. Use the model without blinking, and simulate it inside Localized."
            )
        check_complete(self.shape)
        return Offspring(self.shape)

    def quantile(self, q: ArrayLike) -> Floats:
        """Find the radius that contains a given fraction of a cluster's points.

        Parameters
        ----------
        q
            The fraction, between 0 and 1.

        Returns
        -------
        float or array
            The distance from the cluster's centre, in units of the scale.

        Examples
        --------
        >>> print(f"{ppa.cluster_model('disk').quantile(0.25):.2f}")
        0.50
        """
        shares = checked(q, "q")
        if (shares >= 1).any():
            raise ValueError(f"q is {shares.max():g}. Give a fraction between 0 and 1.")
        return unwrapped(np.vectorize(self.offspring.quantile, otypes=[float])(shares))

    @property
    def pairs(self) -> PairShape:
        """The distribution of the distance between two points of one cluster, at unit scale."""
        return numbers_of(self.shape)

    @property
    def _is_plain(self) -> bool:
        return self.shape == self.shape.origin

    def _completed(self, strength: Strength) -> Strength:
        """Add to `strength` the values that `blinking` has fixed, and refuse different ones."""
        whole: dict[str, Any] = dict(strength)
        for name, value in self.shape.fixed.items():
            given = whole.get(name, value)
            if np.any((as_counts(given) if name == "counts" else np.asarray(given)) != value):
                raise ValueError(
                    f"{name} is {given}, but the {self.name} model was made for {name}={value}. "
                    f"Leave {name} out, or give it to `blinking`."
                )
            whole[name] = value
        return cast("Strength", whole)


def _times_volume(factor: Floats | float, scale: Floats, dim: int) -> Floats:
    """`factor` · `scale`^`dim`, unless that or its inverse overflows."""
    with np.errstate(over="ignore", divide="ignore"):
        product = factor * scale**dim
        if np.isinf(product + 1 / product).any():
            raise ValueError(
                "The scale, with this strength, is too extreme to compute with. Check their units."
            )
    return product
