"""Each program's estimators, called as its documentation says."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version

import locan
import numpy as np
import pointpats
from astropy.stats import RipleysKEstimator

import ppa
from scoring import spatstat

#: The width of the bins of Locan's g.
WIDTH = 0.01


@dataclass(frozen=True)
class Entry:
    """An estimator, and what it offers. One that is not `corrected` says that it ignores edges."""

    program: str
    call: str
    estimator: Callable
    statistic: str
    dims: tuple[int, ...] = (2,)
    windows: tuple[str, ...] = ("box",)
    corrected: bool = True
    width: float | None = None


def astropy_k(mode: str, pattern: ppa.Pattern, r: np.ndarray) -> np.ndarray:
    (x_min, y_min), (x_max, y_max) = (corner.tolist() for corner in pattern.window.bounds)
    estimator = RipleysKEstimator(pattern.window.volume, x_max, y_max, x_min, y_min)
    return estimator(data=pattern.points, radii=r, mode=mode)


def pointpats_curve(name: str, pattern: ppa.Pattern, r: np.ndarray) -> np.ndarray:
    """Its support is the edges of a histogram, so that starts at 0. Only F takes a window."""
    hull = {"hull": np.ravel(pattern.window.bounds)} if name == "f" else {}
    np.random.seed(0)  # noqa: NPY002, since that is where it draws F's probes
    return getattr(pointpats, name)(pattern.points, support=np.append(0, r), **hull)[1][1:]


def locan_k(pattern: ppa.Pattern, r: np.ndarray) -> np.ndarray:
    analysis = locan.RipleysKFunction(radii=r, region_measure=pattern.window.volume)
    return (
        analysis.compute(locan.LocData.from_coordinates(pattern.points)).results.iloc[:, 0].values
    )


def locan_g(pattern: ppa.Pattern, r: np.ndarray) -> np.ndarray:
    data = locan.LocData.from_coordinates(pattern.points)
    data.region = locan.Region.from_intervals(np.transpose(pattern.window.bounds))
    edges, places = np.unique(np.round([r - WIDTH / 2, r + WIDTH / 2], 12), return_inverse=True)
    return locan.RadialDistribution(bins=edges).compute(data).results.data.rdf.values[places[0]]


def _astropy() -> list[Entry]:
    name = f"astropy {version('astropy')}"
    return [
        Entry(name, f'RipleysKEstimator, mode="{mode}"', partial(astropy_k, mode), "K")
        for mode in ("translation", "ohser", "var-width", "ripley")
    ]


def _pointpats() -> list[Entry]:
    name = f"pointpats {version('pointpats')}"
    return [
        Entry(name, each, partial(pointpats_curve, each), each.upper(), corrected=False)
        for each in "kgf"
    ]


def _locan() -> list[Entry]:
    name = f"Locan {version('locan')}"
    return [
        Entry(name, "RipleysKFunction", locan_k, "K", (2, 3), corrected=False),
        Entry(name, "RadialDistribution", locan_g, "g", corrected=False, width=WIDTH),
    ]


def _spatstat() -> list[Entry]:
    name, flat = f"spatstat.explore {spatstat.version()}", ((2,), ("box", "polygon"))
    calls = [
        ("K", "Kest", "isotropic", "iso", flat),
        ("g", "pcf", "translate", "trans", flat),
        ("G", "Gest", "km", "km", flat),
        ("F", "Fest", "km", "km", flat),
        ("K", "K3est", "isotropic", "iso", ((3,), ("box",))),
        ("G", "G3est", "km", "km", ((3,), ("box",))),
    ]
    return [
        Entry(
            name,
            f'{function}, correction="{correction}"',
            partial(spatstat.estimate, function, correction, column),
            statistic,
            *offered,
        )
        for statistic, function, correction, column, offered in calls
    ]


def _ours() -> list[Entry]:
    name, offered = "ppa-toolkit", ((2, 3), ("box", "polygon", "mask"))
    functions = ppa.ripley_k, ppa.pair_correlation, ppa.nearest_neighbor_cdf, ppa.empty_space_cdf
    volume = partial(ppa.ripley_k, correction="volume")
    return [
        *(Entry(name, f.__name__, f, x, *offered) for f, x in zip(functions, "KgGF", strict=True)),
        Entry(name, 'ripley_k, correction="volume"', volume, "K", *offered),
    ]


def entries() -> list[Entry]:
    return [*_astropy(), *_pointpats(), *_locan(), *_spatstat(), *_ours()]
