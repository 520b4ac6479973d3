"""From the options of a model to its process and its window."""

from dataclasses import fields
from typing import Any

from ppa_cli.boxes import describe_box, parse_box
from ppa_cli.commands.simulate.request import ProcessRequest
from ppa_core import Box, PpaError, Window, read_window
from ppa_core.checks import check_choice
from ppa_sim import (
    CSR,
    ClusterProcess,
    CorrelatedPair,
    HardCore,
    IsingProcess,
    Localized,
    Process,
    Sinusoid,
)

CLUSTER_MODELS = ("gaussian", "disk", "ball", "cauchy", "vargamma")
#: The options that each model needs, and those that it may also take.
MODEL_OPTIONS = {
    "csr": ((), ("n", "intensity")),
    **dict.fromkeys(CLUSTER_MODELS, (("kappa", "scale", "mu"), ("beta", "counts"))),
    "ising": (("scale", "spacing", "intensity"), ()),
    "hardcore": (("n", "radius"), ("packing",)),
    "sinusoid": (("n",), ("radius", "cycles", "threshold")),
    "pair": (("n", "distance", "distance_sd"), ("radius",)),
}
_CLASSES: dict[str, Any] = {
    "csr": CSR,
    "ising": IsingProcess,
    "hardcore": HardCore,
    "sinusoid": Sinusoid,
    "pair": CorrelatedPair,
}
_KEYWORDS = {"packing": "method", "distance": "mean", "distance_sd": "sd", "blink_counts": "counts"}
_OF_MICROSCOPE = ("error", "blinks", "blink_counts")
_OF_WINDOW = ("box", "window", "label", "voxel_size")
PARAMETERS = tuple(f.name for f in fields(ProcessRequest) if f.name not in _OF_WINDOW)


def given_parameters(request: ProcessRequest) -> dict[str, Any]:
    """Those parameters of the model that have a value."""
    return {name: value for name in PARAMETERS if (value := getattr(request, name)) is not None}


def window_options(request: ProcessRequest) -> dict[str, Any]:
    """The options that give the window, to be saved."""
    if request.window is None:
        return {"box": request.box or "0:1,0:1"}
    return {"window": str(request.window), "label": request.label, "voxel_size": request.voxel_size}


def build_window(request: ProcessRequest) -> Window:
    """The box, or the window of the file."""
    if request.window is None:
        if request.label is not None or request.voxel_size is not None:
            raise PpaError("--label and --voxel-size describe a mask. Add --window.")
        return parse_box(window_options(request)["box"])
    if request.box is not None:
        raise PpaError("--box and --window both give the window. Leave one out.")
    return read_window(request.window, label=request.label, pixel_size=request.voxel_size)


def describe_window(window: Window) -> str:
    """`window`, for people to read."""
    return describe_box(window) if isinstance(window, Box) else str(window)


def build_process(model: str, **parameters: Any) -> Process:
    """The process of this `model`, seen through a microscope if it has an error."""
    check_choice(model, "model", MODEL_OPTIONS)
    needed, optional = MODEL_OPTIONS[model]
    if missing := [_flag(name) for name in needed if name not in parameters]:
        raise PpaError(f"The {model} model lacks a parameter. Add {', '.join(missing)}.")
    usable = needed + optional + _OF_MICROSCOPE
    if unused := [_flag(name) for name in parameters if name not in usable]:
        raise PpaError(f"The {model} model has no use for {', '.join(unused)}. Leave that out.")

    own, optics = _keywords(parameters, needed + optional), _keywords(parameters, _OF_MICROSCOPE)
    process: Process = _CLASSES[model](**own) if model in _CLASSES else ClusterProcess(model, **own)
    if optics and "error" not in optics:
        raise PpaError("Without an error, a molecule's blinks would all coincide. Add --error.")
    return Localized(process, **optics) if optics else process


def _keywords(parameters: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {
        _KEYWORDS.get(name, name): _per_axis(name, value) if name in ("cycles", "error") else value
        for name, value in parameters.items()
        if name in names
    }


def _per_axis(name: str, text: Any) -> float | tuple[float, ...]:
    try:
        values = tuple(map(float, str(text).split(",")))
    except ValueError:
        raise PpaError(
            f"Cannot read {_flag(name)} {text}. Give one number, or one for each axis with commas."
        ) from None
    return values if len(values) > 1 else values[0]


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
