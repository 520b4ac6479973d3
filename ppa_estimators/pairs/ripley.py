"""Ripley's K and the functions that derive from it, for one pattern or two."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_generator, as_positive, as_radii, check_choice, check_switches
from ppa_core.types import Floats, Ints, Seed
from ppa_core.windows.window import UNIT_BALL_VOLUME
from ppa_estimators.checks import check_patterns
from ppa_estimators.curve import Curve
from ppa_estimators.geodesic.along import is_on_surface
from ppa_estimators.geodesic.survey import METRICS, mean_geodesic_neighbours, overlap_shares
from ppa_estimators.pairs.corrections import CORRECTIONS, ByDistance, mean_neighbours
from ppa_estimators.pairs.sheet import FlatSheet
from ppa_estimators.shells import Shells
from ppa_estimators.uneven.intensity import Intensity, is_uneven, pair_density


class PairOptions(TypedDict, total=False):
    """The options that `ripley_k` documents."""

    other: Pattern | None
    correction: str | None
    metric: str
    intensity: Intensity
    bandwidth: float | None
    volume_method: str
    rng: Seed


class _Neighbours(NamedTuple):
    """The mean `counts` of neighbours in shells of these `volumes`, and their `density` λ."""

    r: Floats
    counts: Floats
    volumes: Floats
    density: float
    width: float | None
    correction: str

    def curve(self, name: str, values: Floats, csr: Floats, unit: str | None, power: int) -> Curve:
        r, width, rule = self.r, self.width, self.correction
        return Curve(
            name, r, values, csr, correction=rule, width=width, unit=unit, length_power=power
        )


def ripley_k(
    pattern: Pattern,
    r: ArrayLike,
    *,
    other: Pattern | None = None,
    correction: str | None = None,
    metric: str = "euclidean",
    intensity: Intensity = None,
    bandwidth: float | None = None,
    membrane: bool = False,
    volume_method: str = "boundary",
    rng: Seed = None,
) -> Curve:
    """Ripley's K(r) = Σ 1[d_ij <= r] w_ij / (n λ), over ordered pairs.

    λ K(r) is the mean number of neighbours within r of a point. With `other`, the neighbours are
    the points of that pattern. λ is (n - 1)/|W|, or n_other/|W|, unless `intensity` gives it.
    The weight w makes up for neighbours outside the window; docs/estimators.md defines each
    `correction`: "ohser" (the default), "translation", "isotropic", "border", "volume", "none".

    An uneven `intensity` gives the inhomogeneous K, which is πr² for independent points that follow
    it. It is a function of (n, d) positions, an image, or "estimated" from the points with this
    `bandwidth`; with `other`, it may be a pair of those. Only its shape counts, not its scale.

    In a Mask, `metric="geodesic"` measures along the shortest paths inside it. `membrane` scales K
    to πr² for random points, as suits a thin sheet. With the correction "volume", `volume_method`
    and `rng` go to `Window.ball_volume`.

    On a Surface, distances always run along it, and random points give πr². The default weight is
    2πd over the mean length of the geodesic circle of radius d; "border" and "none" work too.
    """
    options = other, correction, metric, intensity, volume_method, rng, bandwidth
    (balls,) = _neighbours(pattern, r, (None,), membrane, *options)
    return _as_k(balls, pattern, membrane)


def _as_k(balls: _Neighbours, pattern: Pattern, membrane: bool) -> Curve:
    values = balls.counts / balls.density
    if not membrane or is_on_surface(pattern):
        return balls.curve("K", values, balls.volumes, pattern.unit, pattern.window.intrinsic_dim)
    disc = np.pi * balls.r**2
    values = values * disc / np.where(balls.r > 0, balls.volumes, 1)
    return balls.curve("K", values, disc, pattern.unit, 2)


def ripley_l(
    pattern: Pattern, r: ArrayLike, *, membrane: bool = False, **options: Unpack[PairOptions]
) -> Curve:
    """Besag's L(r) = (K(r) / volume of the unit ball)^(1/d), which is r for random points.

    d is 2 for a `membrane`.
    """
    return k_to_l(ripley_k(pattern, r, membrane=membrane, **options))


def k_to_l(curve: Curve) -> Curve:
    """The L of a K that is estimated already."""
    values = (curve.values / UNIT_BALL_VOLUME[curve.length_power]) ** (1 / curve.length_power)
    return replace(curve, name="L", values=values, csr=curve.r, length_power=1)


def ripley_h(
    pattern: Pattern, r: ArrayLike, *, membrane: bool = False, **options: Unpack[PairOptions]
) -> Curve:
    """Besag's centred function, H(r) = L(r) - r.

    Positive where points cluster, negative where they repel, and zero where they are random.
    """
    return k_to_h(ripley_k(pattern, r, membrane=membrane, **options))


def k_to_h(k: Curve) -> Curve:
    """The H of a K that is estimated already."""
    curve = k_to_l(k)
    return replace(curve, name="H", values=curve.values - curve.r, csr=np.zeros_like(curve.r))


def ripley_o(
    pattern: Pattern,
    r: ArrayLike,
    *,
    width: float,
    membrane: bool = False,
    **options: Unpack[PairOptions],
) -> Curve:
    """The O-ring function: the density of neighbours at r - width/2 < d <= r + width/2.

    A shell that reaches 0 is a full ball and is divided by the volume of that ball. In a
    `membrane`, the distances within one shell count as often as they occur in a sheet.
    """
    widths = (as_positive(width, "width"),)
    (shells,) = _neighbours(pattern, r, widths, membrane, **options)
    return _as_o(shells, pattern)


def _as_o(shells: _Neighbours, pattern: Pattern) -> Curve:
    values, csr = shells.counts / shells.volumes, np.full_like(shells.r, shells.density)
    return shells.curve("O", values, csr, pattern.unit, -pattern.window.intrinsic_dim)


def pair_correlation(
    pattern: Pattern,
    r: ArrayLike,
    *,
    width: float | None = None,
    membrane: bool = False,
    **options: Unpack[PairOptions],
) -> Curve:
    """The pair correlation function g(r) = O(r) / λ, which is 1 for random points.

    It estimates the mean of g over each shell. Dividing by the shell's true volume, and not by a
    multiple of r, keeps it unbiased down to r = 0. The default `width` is a quarter of the mean
    spacing λ^(-1/d); give a smaller one for structure finer than that.
    """
    if width is None:
        check_patterns(pattern, other := options.get("other"), surfaces=True)
        width = default_width(other or pattern)
    return o_to_g(ripley_o(pattern, r, width=width, membrane=membrane, **options))


def o_to_g(curve: Curve) -> Curve:
    """The g of an O that is estimated already."""
    values = curve.values / curve.csr
    return replace(curve, name="g", values=values, csr=np.ones_like(curve.r), length_power=0)


def default_width(pattern: Pattern) -> float:
    """A quarter of the mean spacing."""
    return float(pattern.intensity ** (-1 / pattern.window.intrinsic_dim) / 4)


def ripley_k_and_o(
    pattern: Pattern,
    r: Floats,
    width: float,
    correction: str | None,
    metric: str,
    membrane: bool,
    other: Pattern | None = None,
) -> tuple[Curve, Curve]:
    """K and O from one search for pairs. The border correction has other centres for each."""
    options: PairOptions = {"other": other, "correction": correction, "metric": metric}
    if correction == "border":
        k = ripley_k(pattern, r, membrane=membrane, **options)
        return k, ripley_o(pattern, r, width=width, **options)
    balls, shells = _neighbours(pattern, r, (None, width), membrane, **options)
    return _as_k(balls, pattern, membrane), _as_o(shells, pattern)


def _neighbours(
    pattern: Pattern,
    r: ArrayLike,
    widths: tuple[float | None, ...],
    membrane: bool,
    other: Pattern | None = None,
    correction: str | None = None,
    metric: str = "euclidean",
    intensity: Intensity = None,
    volume_method: str = "boundary",
    rng: Seed = None,
    bandwidth: float | None = None,
) -> list[_Neighbours]:
    """The neighbours in the shells of each of the rising `widths`. None stands for balls."""
    check_switches(membrane=membrane)
    check_patterns(pattern, other, surfaces=True)
    check_choice(metric, "metric", METRICS)
    if is_on_surface(pattern, metric):
        _check_on_surface(correction, intensity)
        # The pairs and their weights come from the window, as in a plane.
        metric, membrane = "euclidean", False
    if correction is None:
        correction = "ohser"
    check_choice(correction, "correction", CORRECTIONS)
    if volume_method != "boundary" and (correction, metric) != ("volume", "euclidean"):
        raise PpaError("volume-method-unused")
    if (uneven := is_uneven(intensity)) and (correction, metric) != ("ohser", "euclidean"):
        raise PpaError("uneven-with-correction")
    if membrane and (uneven or correction not in ("ohser", "volume")):
        raise PpaError("membrane-needs-volumes")
    if bandwidth is not None and not uneven:
        raise PpaError("bandwidth-unused")
    if intensity is not None and not uneven:
        density = as_positive(intensity, "intensity")
    elif other is not None or correction == "border":
        density = (other or pattern).intensity
    else:
        density = (pattern.n - 1) / pattern.window.volume

    radii = as_radii(r)
    shells, places, volumes = _shells_at(radii.tobytes(), widths, pattern.window.intrinsic_dim)
    pairs: ByDistance | None = None
    if uneven:
        pairs = pair_density(pattern, other, intensity, bandwidth, float(shells.outer[-1]))
    elif membrane and correction == "ohser" and pattern.dim == 3:
        sheet = FlatSheet.like(pattern.window, overlap_shares(pattern, metric))
        pairs, volumes = lambda d: 1 / sheet.mean_overlap_share(d), sheet.volumes(shells)
    if metric == "euclidean":
        balls = partial(
            pattern.window.ball_volume,
            method=volume_method,
            rng=rng if rng is None else as_generator(rng),
        )
        counts = mean_neighbours(pattern, other, shells, correction, balls, pairs)
    else:
        counts = mean_geodesic_neighbours(pattern, other, shells, correction, metric, pairs)
    return [
        _Neighbours(radii, counts.take(place, -1), volumes[place], density, widths[k], correction)
        for k, place in enumerate(places)
    ]


@lru_cache(maxsize=4)  # the simulations of a test share them
def _shells_at(
    radii: bytes, widths: tuple[float | None, ...], dim: int
) -> tuple[Shells, list[Ints], Floats]:
    """The distinct shells of each width in turn, the places of the radii, and their volumes."""
    distinct, place = np.unique(np.frombuffer(radii), return_inverse=True)
    parts = [Shells.at(distinct, width) for width in widths]
    shells = Shells(np.hstack([p.inner for p in parts]), np.hstack([p.outer for p in parts]))
    return shells, [place + k * len(distinct) for k in range(len(widths))], shells.volumes(dim)


def _check_on_surface(correction: str | None, intensity: Intensity) -> None:
    if correction in ("translation", "isotropic", "volume"):
        raise PpaError("correction-undefined-on-surface", correction=correction)
    if is_uneven(intensity):
        raise PpaError("uneven-on-surface")
