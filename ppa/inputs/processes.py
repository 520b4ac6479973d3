"""From the options of a model to its process and its window, and those in words."""

from typing import Any

import numpy as np

from ppa.inputs.boxes import describe_box, numbers, parse_box
from ppa.options.fields import declarations
from ppa.options.processes import ProcessOptions
from ppa_core import Box, PpaError, Window, read_window
from ppa_core.checks import as_count, as_positive, check_choice
from ppa_core.errors import options_renamed
from ppa_core.notes import joined, option
from ppa_core.types import Floats
from ppa_estimators.pairs.radii import even_radii
from ppa_sim import (
    CSR,
    Blinking,
    ClusterProcess,
    CorrelatedPair,
    HardCore,
    IsingProcess,
    LinkedClusters,
    Localized,
    LogGaussianCox,
    MaternII,
    Process,
    Sinusoid,
)

CLUSTER_MODELS = ("gaussian", "disk", "ball", "cauchy", "vargamma")
#: The models whose marks are two kinds of points.
PAIRED_MODELS = ("pair", "linked")
#: The options that each model needs, and those that it may also take.
MODEL_OPTIONS = {
    "csr": ((), ("n", "intensity")),
    **dict.fromkeys(
        CLUSTER_MODELS, (("kappa", "scale", "mu"), ("beta", "counts", "spread", "stretch"))
    ),
    "ising": (("scale", "spacing", "intensity"), ()),
    "cox": (("intensity", "variance", "scale"), ()),
    "matern": (("intensity", "distance"), ()),
    "linked": (("kappa", "scale", "mu"), ("other_scale", "shared")),
    "hardcore": (("n", "radius"), ("packing",)),
    "sinusoid": (("n",), ("radius", "cycles", "threshold")),
    "pair": (("n", "distance", "distance_sd"), ("radius",)),
}
_CLASSES: dict[str, Any] = {
    "csr": CSR,
    "ising": IsingProcess,
    "cox": LogGaussianCox,
    "matern": MaternII,
    "linked": LinkedClusters,
    "hardcore": HardCore,
    "sinusoid": Sinusoid,
    "pair": CorrelatedPair,
}
_KEYWORDS = {"packing": "method", "blink_counts": "counts", "on_time": "on", "dark_time": "dark"}
_OF_MICROSCOPE = ("error", "blinks", "blink_counts", "frames", "on_time", "dark_time")
_OF_WINDOW = ("box", "window", "label", "voxel_size")
PARAMETERS = tuple(d.name for d in declarations(ProcessOptions) if d.name not in _OF_WINDOW)
_MARTINEZ = "Martinez-Sanchez et al. 2022, Comput. Methods Programs Biomed."


def given_parameters(options: ProcessOptions) -> dict[str, Any]:
    """Those parameters of the model that have a value."""
    return {name: value for name in PARAMETERS if (value := getattr(options, name)) is not None}


def window_options(options: ProcessOptions) -> dict[str, Any]:
    """The options that give the window, to be saved."""
    if options.window is None:
        return {"box": options.box or "0:1,0:1"}
    return {"window": str(options.window), "label": options.label, "voxel_size": options.voxel_size}


def build_window(options: ProcessOptions) -> Window:
    """The box, or the window of the file."""
    if options.window is None:
        if options.label is not None or options.voxel_size is not None:
            raise PpaError("mask-options-alone")
        return parse_box(window_options(options)["box"])
    if options.box is not None:
        raise PpaError("process-box-and-window")
    with options_renamed(pixel_size="voxel_size"):
        return read_window(options.window, label=options.label, pixel_size=options.voxel_size)


def describe_window(window: Window) -> str:
    """`window`, for people to read."""
    return describe_box(window) if isinstance(window, Box) else str(window)


def fixed_radii(window: Window, r_max: float | None, n_radii: int) -> Floats:
    """Evenly spaced radii above 0. They depend on the options alone, never on a pattern."""
    width = np.sort(np.ptp(window.bounds, axis=0))[-2]
    longest = as_positive(width / 4 if r_max is None else r_max, option("r_max"))
    return even_radii(longest, as_count(n_radii, option("n_radii"), 1))


def build_process(model: str, **parameters: Any) -> Process:
    """The process of this `model`, seen through a microscope if it has an error."""
    check_choice(model, "model", MODEL_OPTIONS)
    needed, optional = MODEL_OPTIONS[model]
    if missing := [option(name) for name in needed if name not in parameters]:
        raise PpaError("model-lacks-options", model=model, missing=joined(missing))
    usable = needed + optional + _OF_MICROSCOPE
    if unused := [option(name) for name in parameters if name not in usable]:
        raise PpaError("model-ignores-options", model=model, unused=joined(unused))

    own, optics = _keywords(parameters, needed + optional), _keywords(parameters, _OF_MICROSCOPE)
    if model == "pair":
        own["mean"], own["sd"] = own.pop("distance"), own.pop("distance_sd")
    process: Process = _CLASSES[model](**own) if model in _CLASSES else ClusterProcess(model, **own)
    if optics and "error" not in optics:
        raise PpaError("blinks-need-error")
    if "frames" in optics:
        return Blinking(process, **optics)
    if optics.keys() & {"on", "dark"}:
        raise PpaError("times-need-frames")
    return Localized(process, **optics) if optics else process


def _keywords(parameters: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {
        _KEYWORDS.get(name, name): _per_axis(name, value)
        if name in ("cycles", "error", "dark_time")
        else value
        for name, value in parameters.items()
        if name in names
    }


def _per_axis(name: str, given: Any) -> float | tuple[float, ...] | None:
    values = numbers(str(given), option(name))
    return tuple(values) if isinstance(values, list) else values


def describe_process(process: Process) -> str:
    """What `process` draws, with all its parameters and its source, as a noun phrase."""
    match process:
        case Localized(process=molecules, error=error, blinks=blinks, counts=counts):
            timing = _timing(process) if isinstance(process, Blinking) else ""
            return (
                f"{describe_process(molecules)}, each point seen a {counts} number of times with "
                f"mean {blinks:g} and a normal error of standard deviation {error}{timing}"
            )
        case ClusterProcess(model=model, kappa=kappa, scale=scale, mu=mu, beta=beta):
            more = f", lognormal scales of spread {process.spread:g}" if process.spread else ""
            if process.stretch != 1:
                more += f", stretched {process.stretch:g} times along z"
            if beta < 1:
                more += f", and a share {1 - beta:g} of uniform points"
            return (
                f"a Neyman-Scott process with {model} clusters (κ = {kappa:g}, scale {scale:g}, "
                f"{process.counts} counts of mean {mu:g}{more}; parameters as in "
                "Shivanandan et al. 2016, Sci. Rep. 6:31164)"
            )
        case CSR(n=None, intensity=intensity):
            return f"a Poisson process of intensity {intensity:g}"
        case CSR(n=n):
            return f"{n:,} independent uniform points"
        case IsingProcess(scale=scale, spacing=spacing, intensity=intensity):
            return (
                f"Poisson points of mean intensity {intensity:g} on the up spins of an Ising "
                f"lattice (spacing {spacing:g}, correlation length {scale:g}; updates of Swendsen "
                "and Wang 1987)"
            )
        case LogGaussianCox(intensity=intensity, variance=variance, scale=scale):
            return (
                f"a log-Gaussian Cox process of mean intensity {intensity:g}, whose field has a "
                f"Gaussian covariance of variance {variance:g} and scale {scale:g}"
            )
        case MaternII(intensity=intensity, distance=distance):
            return f"a Matérn II process of intensity {intensity:g} and least distance {distance:g}"
        case LinkedClusters(kappa=kappa, scale=scale, mu=mu, shared=shared):
            return (
                f"two kinds of Gaussian clusters (κ = {kappa:g}, scales {scale:g} and "
                f"{process.other_scale or scale:g}, Poisson counts of mean {mu:g}), of which a "
                f"share {shared:g} have their centres in common"
            )
        case HardCore(n=n, method=method):
            return f"{n:,} {_particles(process.radius)} ({method} packing; {_MARTINEZ})"
        case Sinusoid(n=n, cycles=cycles, threshold=threshold):
            return (
                f"{n:,} {_particles(process.radius)}, uniform where a sinusoid of {cycles} cycles "
                f"exceeds {threshold:g} ({_MARTINEZ})"
            )
        case CorrelatedPair(n=n, mean=mean, sd=sd):
            return (
                f"{n:,} uniform {_particles(process.radius)} and as many partners at a normal "
                f"distance of mean {mean:g} and standard deviation {sd:g} ({_MARTINEZ})"
            )
    return str(process)


def _timing(movie: Blinking) -> str:
    darks = " or ".join(f"{mean:g}" for mean in np.ravel(movie.dark))
    return (
        f", first in any of {movie.frames:,} frames, and then on for a mean of {movie.on:g} frames "
        f"and dark for {darks} in turn"
    )


def _particles(radius: float | None) -> str:
    return f"hard particles of radius {radius:g}" if radius else "points"
