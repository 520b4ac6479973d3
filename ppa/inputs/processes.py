"""From the options of a model to its process and its window."""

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
