"""From the options of a model to its process and its window."""

from pathlib import Path
from typing import Any

import numpy as np

from ppa.inputs.boxes import describe_box, numbers, parse_box
from ppa.inputs.simulated.functions import named_object, source_files
from ppa.inputs.simulated.models import load, set_values
from ppa.options.fields import declarations
from ppa.options.processes import FieldOptions, MicroscopeOptions, ProcessOptions
from ppa_core import Box, PpaError, Window, read_window
from ppa_core.checks import as_count, as_positive, check_choice
from ppa_core.errors import options_renamed
from ppa_core.notes import joined, option
from ppa_core.types import Floats
from ppa_estimators.pairs.limits import check_random_pairs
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
    Projected,
    Sinusoid,
    Thinned,
)

CLUSTER_MODELS = ("gaussian", "disk", "ball", "cauchy", "vargamma", "ring")
#: The models whose marks are two kinds of points.
PAIRED_MODELS = ("pair", "linked")
_CLUSTERS = ("kappa", "scale", "mu"), ("beta", "counts", "spread", "stretch")
#: The options that each model needs, and those that it may also take.
MODEL_OPTIONS = {
    "csr": ((), ("n", "intensity")),
    **dict.fromkeys(CLUSTER_MODELS, _CLUSTERS),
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
_OF_MICROSCOPE = tuple(each.name for each in declarations(MicroscopeOptions))
_OF_WINDOW = tuple(each.name for each in declarations(FieldOptions))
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


def check_work(process: Process, window: Window, r: Floats, n_patterns: int) -> None:
    """Refuse to count the pairs of so many patterns, if that is known to be beyond the limits."""
    from ppa_validation.lab.power import Experiment

    try:
        points = Experiment(process, window).points
    except (PpaError, TypeError):  # not every process tells its density as a number
        return
    check_random_pairs(window, points, float(r.max()), n_patterns)


def model_name(text: str) -> str:
    """The model as it is saved. Letter case counts only in a user's module:name."""
    return text if ":" in text else text.lower()


def named_sources(options: ProcessOptions) -> list[str]:
    """Those options of a process that may name a user's module."""
    return [each for each in (options.model, options.counts, options.blink_counts) if each]


def process_files(options: ProcessOptions, *others: str) -> list[Path]:
    """The files of the window, the model and its distributions, and of any `others` named."""
    return [*filter(None, [options.window]), *source_files(*others, *named_sources(options))]


def build_process(options: ProcessOptions, window: Window, /, **swept: Any) -> Process:
    """The process of the options, as their microscope sees it in `window`.

    Each of the `swept` values is for one of the `PARAMETERS`, or else for a free parameter.
    """
    model, values = model_name(options.model), set_values(options.set)
    parameters = given_parameters(options)
    for name, value in swept.items():
        if name in values:
            raise PpaError("swept-twice", name=name)
        (parameters if name in PARAMETERS else values)[name] = value
    parameters.pop("set", None)
    optics = {name: parameters.pop(name) for name in _OF_MICROSCOPE if name in parameters}
    dim = 3 if "thickness" in optics else window.intrinsic_dim
    return _seen(_molecules(model, dim, parameters, values), optics)


def _molecules(model: str, dim: int, parameters: dict[str, Any], values: dict[str, Any]) -> Process:
    if ":" not in model:
        check_choice(model, "model", MODEL_OPTIONS)
    found = None if model in _CLASSES else load(model, dim, values)
    if found is None and values:
        raise PpaError("no-such-parameter", text=model, name=next(iter(values)), choices="none")
    of_own = ((), ()) if isinstance(found, Process) else _CLUSTERS
    needed, optional = MODEL_OPTIONS.get(model, of_own)
    own = as_keywords({name: parameters[name] for name in needed + optional if name in parameters})
    has_own_distribution = not isinstance(own.get("counts", ""), str)
    given = {*parameters, "mu"} if has_own_distribution else parameters
    if missing := [option(name) for name in needed if name not in given]:
        raise PpaError("model-lacks-options", model=model, missing=joined(missing))
    if unused := [option(name) for name in parameters if name not in needed + optional]:
        raise PpaError("model-ignores-options", model=model, unused=joined(unused))
    if isinstance(found, Process):
        return found
    if found is not None and found.parameters:
        raise PpaError("parameter-without-value", text=model, name=found.parameters[0].name)
    if model in CLUSTER_MODELS and not values:  # a name suits a window of any dimension
        return ClusterProcess(model, **own)
    if found is not None:
        return ClusterProcess(found, **own)
    if model == "pair":
        own["mean"], own["sd"] = own.pop("distance"), own.pop("distance_sd")
    return _CLASSES[model](**own)  # type: ignore[no-any-return]


def _seen(process: Process, given: dict[str, Any]) -> Process:
    """Molecules are labelled, and then localised. An error along z comes before the slab."""
    optics = as_keywords(given)
    if "efficiency" in optics:
        process = Thinned(process, optics.pop("efficiency"))
    if (thickness := optics.pop("thickness", None)) is None:
        return _localized(process, optics)
    if np.size(optics.get("error", 0)) < 3:
        return _localized(Projected(process, thickness), optics)
    if "frames" in optics:
        raise PpaError("frames-in-a-section")
    return Projected(_localized(process, optics), thickness)


def _localized(process: Process, optics: dict[str, Any]) -> Process:
    if optics and "error" not in optics:
        raise PpaError("blinks-need-error")
    if "frames" in optics:
        return Blinking(process, **optics)
    if optics.keys() & {"on", "dark"}:
        raise PpaError("times-need-frames")
    return Localized(process, **optics) if optics else process


def as_keywords(parameters: dict[str, Any]) -> dict[str, Any]:
    """The options as the arguments of their process."""
    readers = dict.fromkeys(("cycles", "error", "dark_time"), _per_axis)
    readers |= dict.fromkeys(("counts", "blink_counts"), _distribution)
    return {
        _KEYWORDS.get(name, name): readers[name](name, value) if name in readers else value
        for name, value in parameters.items()
    }


def _distribution(name: str, given: Any) -> Any:
    """A name, the probabilities of 0, 1, 2 and so on, or a user's module:name."""
    if ":" in (text := str(given)):
        return named_object(text)
    return _per_axis(name, text) if "," in text else text


def _per_axis(name: str, given: Any) -> float | tuple[float, ...] | None:
    values = numbers(str(given), option(name))
    return tuple(values) if isinstance(values, list) else values
