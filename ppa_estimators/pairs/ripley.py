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
    """Ripley's K function: the mean number of neighbours within r, divided by the intensity.

    K(r) = Σ 1[d_ij ≤ r] w_ij / (n λ), where the sum is over ordered pairs of points. The weight
    w_ij corrects for neighbours outside the window. Random points give πr² in 2D and on a Surface,
    and 4πr³/3 in 3D. Clustered points give more.

    Parameters
    ----------
    pattern
        The points and their window. On a Surface, distances are always measured along the surface.
    r
        The radii, in the unit of the points.
    other
        A second pattern in the same window. The result is then the cross-K, which counts the points
        of `other` around each point of `pattern`.
    correction
        The edge correction: "ohser" (the default), "translation", "isotropic", "border", "volume"
        or "none". docs/estimators.md defines them. A Surface allows "ohser", "border" and "none".
    metric
        "euclidean" for straight distances, or "geodesic" for the shortest paths inside a Mask.
    intensity
        λ, in points per unit area or volume. The default is n - 1, or the number of points of
        `other`, divided by the size of the window. A function of (n, d) positions, an image, or
        "estimated" gives the inhomogeneous K, for which only the shape of the intensity matters.
        With `other`, give one such intensity or a pair of them.
    bandwidth
        The bandwidth of the kernel for `intensity="estimated"`, in the unit of the points.
    membrane
        Treat the window as a thin sheet, and scale K so that random points give πr².
    volume_method, rng
        For `correction="volume"` only. They are passed to `Window.ball_volume`.

    Returns
    -------
    Curve
        K at each radius, and in `csr` the value for random points.

    Examples
    --------
    >>> pattern = ppa.CSR(400).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> k = ppa.ripley_k(pattern, [0.1, 0.2])
    >>> (k.values / k.csr).round(1).tolist()
    [1.0, 1.0]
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
    """Besag's L function, which is K transformed so that random points give L(r) = r.

    L(r) = (K(r) / v)^(1/d), where v is the volume of the unit ball in d dimensions.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    membrane
        Treat the window as a thin sheet, as in `ripley_k`. Then d is 2.
    **options
        `other`, `correction`, `metric`, `intensity`, `bandwidth`, `volume_method` and `rng`, as in
        `ripley_k`.

    Returns
    -------
    Curve
        L at each radius, in the unit of the points.

    Examples
    --------
    >>> pattern = ppa.CSR(400).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.ripley_l(pattern, [0.1, 0.2]).values.round(2).tolist()
    [0.1, 0.2]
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

    H is positive for clustered points, negative for regular points, and near zero for random
    points.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    membrane
        Treat the window as a thin sheet, and scale K so that random points give πr².
    **options
        `other`, `correction`, `metric`, `intensity`, `bandwidth`, `volume_method` and `rng`, as in
        `ripley_k`.

    Returns
    -------
    Curve
        H at each radius, in the unit of the points.

    Examples
    --------
    >>> process = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = process.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> bool(ppa.ripley_h(pattern, [0.05]).values[0] > 0)
    True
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
    """The O-ring function: the density of neighbours in a shell at distance r.

    The shell contains the distances d with r - width/2 < d ≤ r + width/2. A shell that reaches 0 is
    a full ball, and its count is divided by the volume of that ball.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    width
        The width of the shells, in the unit of the points.
    membrane
        Treat the window as a thin sheet. The distances within a shell are then weighted by how
        often they occur in a sheet.
    **options
        `other`, `correction`, `metric`, `intensity`, `bandwidth`, `volume_method` and `rng`, as in
        `ripley_k`.

    Returns
    -------
    Curve
        O at each radius, in points per unit area or volume. Random points give their intensity.

    Examples
    --------
    >>> pattern = ppa.CSR(400).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> round(float(ppa.ripley_o(pattern, [0.1], width=0.1).values[0]), -2)
    400.0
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
    """The pair correlation function, g(r) = O(r) / λ, which is 1 for random points.

    Each value estimates the mean of g over a shell. The count is divided by the exact volume of the
    shell, so the estimate has no bias near r = 0.

    Parameters
    ----------
    pattern
        The points and their window.
    r
        The radii, in the unit of the points.
    width
        The width of the shells. The default is a quarter of the mean spacing, λ^(-1/d) / 4. Give a
        smaller width to resolve finer structure.
    membrane
        Treat the window as a thin sheet, as in `ripley_o`.
    **options
        `other`, `correction`, `metric`, `intensity`, `bandwidth`, `volume_method` and `rng`, as in
        `ripley_k`.

    Returns
    -------
    Curve
        g at each radius. Its `width` is the width that was used.

    Examples
    --------
    >>> pattern = ppa.CSR(400).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.pair_correlation(pattern, [0.1, 0.2], width=0.1).values.round(1).tolist()
    [1.0, 1.0]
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
