"""What localisation error and repeated blinking do to K and g.

Each molecule is seen B times, each time with an independent normal error of standard deviation σ
along an axis. Two localisations then differ by a further normal vector of variance 2σ², whose
density is φ. With λ labelled molecules per unit volume whose own pair correlation is g₀,

    g = 1 + (g₀ - 1) * φ + E[B(B - 1)] / (E[B]² λ) · φ,

where * is convolution. The last term holds the pairs of one molecule. It is there even if the
molecules are random. The error alone only blurs what is there, and leaves random points random.
Labelling a share of the molecules leaves g₀ as it is, and so only raises the last term.
"""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ppa_theory.arrays import checked
from ppa_theory.catalog import cluster_model
from ppa_theory.counts import CountsLike, as_counts, pair_factor
from ppa_theory.curves import Strength
from ppa_theory.microscope.pair_terms import PairTerm, k_of, model_terms, pcf_of
from ppa_theory.model import ClusterModel
from ppa_theory.numerics.quadrature import Floats


@dataclass(frozen=True)
class Localization:
    """The exact K and g of localisations, with localisation error and blinking.

    Let a molecule be localised B times. Let λ be the intensity of labelled molecules, g₀ their pair
    correlation, and φ the normal density of variance 2 · error². With ∗ for convolution,

    g = 1 + (g₀ - 1) ∗ φ + E[B(B - 1)] / (E[B]² λ) · φ.

    Parameters
    ----------
    error
        The standard deviation of the localisation error, in your unit of length: one for all axes,
        or one for each axis.
    blinks
        The mean of B. The default is 1, or the mean of your own distribution in `counts`.
    counts
        The distribution of B: "geometric" (which starts at 1), "poisson" or "fixed". It may also be
        your own, as for `ClusterModel.crowding`.
    dim
        The number of dimensions: 2 or 3.
    efficiency
        The fraction of molecules that are labelled.

    Examples
    --------
    >>> microscope = ppa.Localization(error=10, blinks=4)
    >>> print(f"{microscope.pcf(0, intensity=1e-4):.1f}")
    12.9
    """

    error: float | Sequence[float]
    _: KW_ONLY
    blinks: float | None = None
    counts: CountsLike = "geometric"
    dim: int = 2
    efficiency: float = 1.0

    def __post_init__(self) -> None:
        if self.dim not in (2, 3):
            raise ValueError(f"dim is {self.dim}. Give 2 or 3.")
        if checked(self.error, "error").shape not in ((), (self.dim,)):
            raise ValueError(
                f"error is {self.error} in {self.dim}D. Give one error, or one for each axis."
            )
        if (share := checked(self.efficiency, "efficiency")).ndim or share > 1:
            raise ValueError(f"efficiency is {self.efficiency}. Give one share of at most 1.")
        object.__setattr__(self, "counts", as_counts(self.counts))
        if checked(self.mean_blinks, "blinks").ndim:
            raise ValueError(f"blinks is {self.blinks}. Give one mean number.")
        pair_factor(self.counts, self.mean_blinks, "blinks")

    @property
    def mean_blinks(self) -> float:
        """The mean number of localisations of a molecule: `blinks`, or its default."""
        return getattr(self.counts, "mean", 1.0) if self.blinks is None else self.blinks

    def k(
        self,
        r: ArrayLike,
        *,
        intensity: float,
        model: ClusterModel | None = None,
        scale: float | None = None,
        **strength: Unpack[Strength],
    ) -> Floats:
        """Compute Ripley's K(r) of the localisations.

        Parameters
        ----------
        r
            The radii.
        intensity
            The number of molecules per unit area or volume, labelled or not.
        model
            How the molecules cluster. By default they are random.
        scale, **strength
            The parameters of `model`, as for `ClusterModel.crowding`.

        Returns
        -------
        float or array
            K at each radius.

        Examples
        --------
        >>> round(float(ppa.Localization(error=10, blinks=4).k(100, intensity=1e-4)))
        46416
        """
        return k_of(self.seen(self._molecules(model, scale, strength), intensity), r, self.dim)

    def pcf(
        self,
        r: ArrayLike,
        *,
        intensity: float,
        model: ClusterModel | None = None,
        scale: float | None = None,
        **strength: Unpack[Strength],
    ) -> Floats:
        """Compute the pair correlation g(r) of the localisations, averaged over directions.

        Parameters
        ----------
        r, intensity, model, scale, **strength
            As for `k`.

        Returns
        -------
        float or array
            g at each radius.

        Examples
        --------
        >>> ppa.Localization(error=10, blinks=4).pcf([0, 100], intensity=1e-4).round(1).tolist()
        [12.9, 1.0]
        """
        return pcf_of(self.seen(self._molecules(model, scale, strength), intensity), r)

    def seen(self, molecules: Iterable[PairTerm], intensity: float) -> list[PairTerm]:
        """Turn the terms of g - 1 of molecules into those of their localisations.

        The simulators use this to compute their exact K and g.

        Parameters
        ----------
        molecules
            The terms of g - 1 of the molecules. Random molecules have none.
        intensity
            The number of molecules per unit area or volume, labelled or not.

        Returns
        -------
        list
            The blurred terms, and one more for the pairs of one molecule if it blinks.

        Examples
        --------
        >>> len(ppa.Localization(error=10, blinks=4).seen([], intensity=1e-4))
        1
        """
        own = self._repeats() / (self.efficiency * checked(intensity, "intensity"))
        spots = PairTerm.of(cluster_model("gaussian", self.dim).pairs, own, self.error)
        return [each.blurred(self.error) for each in molecules] + ([spots] if own.any() else [])

    def _repeats(self) -> float:
        return pair_factor(self.counts, self.mean_blinks, "blinks")

    def _molecules(
        self, model: ClusterModel | None, scale: float | None, strength: Strength
    ) -> list[PairTerm]:
        if model is None and scale is None and not strength:
            return []
        if not isinstance(model, ClusterModel) or model.dim != self.dim or scale is None:
            raise ValueError(
                f"Clustered molecules need a {self.dim}D model and its scale. "
                f"Give model=cluster_model(name, {self.dim}), scale= and its other parameters."
            )
        crowding = model.crowding(scale=scale, **strength)
        if np.ndim(crowding):
            raise ValueError("The model's parameters are arrays. Give one number for each.")
        return model_terms(model, scale, float(crowding))
