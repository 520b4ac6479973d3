"""The specimens on which tests and segmentations are checked, grouped by condition."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

import numpy as np
from numpy.random import Generator

from ppa_core import Pattern, Window
from ppa_core.checks import as_generator
from ppa_core.types import Ints, Seed
from ppa_sim import SPECIMENS, Sample, Specimen
from ppa_validation.lab.battery.rates.layouts import LAYOUTS, Layout
from ppa_validation.lab.battery.shapes import SHAPES, Shape

#: What the specimens of each condition have in common.
CONDITIONS = {
    "even": "uniform points in a box",
    "windows": "uniform points in a polygon or a mask",
    "coordinates": "other units, origins and orders of the rows",
    "outlines": "cells whose outline is not the window",
    "trends": "an uneven density",
    "membranes": "membranes, slabs and filaments",
    "regions": "many cells, named by a column",
    "rounding": "positions in whole pixels",
    "blinks": "molecules that blink",
    "particles": "hard particles",
    "shapes": "clusters of other sizes and shapes",
}
POINTS, FEW_POINTS = 300, 30
#: The share of the points that are in clusters, where there are any.
CLUSTERED = 0.3

_TRENDS = "gradient", "gradient-3d", "vignette", "spot", "nucleus"
_MEMBRANES = "cortex", "ring", "lamella", "sheet", "vesicle", "vesicles", "filament"
#: The simpler specimen that each of these adds one thing to, where that is not the usual one.
_SIMPLER = {
    "nucleus": "cell",
    "tissue": "cells",
    "pixels": "cell",
    "voxels": "cell",
    "blinking-cell": "cell",
    "blinking-lamella": "lamella",
    "spheres-lamella": "lamella",
    "spheres-vesicle": "vesicle",
    "discs-cell": "cell",
    "discs-gradient": "gradient",
}
_Draw = Callable[[int, float, Generator], Sample]


@dataclass(frozen=True, eq=False)
class BatterySpecimen:
    """A specimen of a `condition`. Its `controls` name simpler specimens to compare it with."""

    description: str
    condition: str
    dim: int
    controls: tuple[str, ...]
    draw: _Draw
    is_sorted: bool = False

    def sample(self, n: int = POINTS, *, clustered: bool = False, rng: Seed = None) -> Sample:
        """About `n` molecules, unless the specimen has a number of its own.

        The order of their rows says nothing of their clusters.
        """
        generator = as_generator(rng)
        drawn = self.draw(n, CLUSTERED if clustered else 0.0, generator)
        points = drawn.pattern.points
        rows = points[:, 0].argsort() if self.is_sorted else generator.permutation(len(points))
        return _rows(drawn, rows, drawn.pattern.window)


def in_dimension(name: str, dim: int) -> str:
    """The name of the specimen that is like `name`, in this dimension."""
    return name if dim == 2 or name in _MEMBRANES else f"{name}-3d"


def _rows(drawn: Sample, rows: Ints, window: Window) -> Sample:
    columns = (None if each is None else each[rows] for each in (drawn.frames, drawn.regions))
    return Sample(Pattern(drawn.pattern.points[rows], window), drawn.labels[rows], *columns)


def _from_catalogue(specimen: Specimen, n: int, clustered: float, rng: Generator) -> Sample:
    # Each named cell is a pattern of its own. In one of a dozen points, a cluster of ten would be
    # what the dense nucleus is in another specimen, and no method could be right for both.
    total = n * specimen.tiles**2 // 3 if specimen.tiles else n
    return specimen.sample(total, clustered=clustered, rng=rng)


def _in_window(shape: Shape, n: int, clustered: float, rng: Generator) -> Sample:
    drawn = Specimen("", shape.window.sample).sample(n, clustered=clustered, rng=rng)
    return _rows(drawn, np.flatnonzero(shape.window.contains(drawn.pattern.points)), shape.window)


def _few(shape: Shape, n: int, clustered: float, rng: Generator) -> Sample:
    return _in_window(shape, FEW_POINTS, clustered, rng)


def _laid_out(layout: Layout, dim: int, n: int, clustered: float, rng: Generator) -> Sample:
    return layout.sample(dim, rng)


def _condition_of(name: str, specimen: Specimen) -> str:
    applies = {
        "particles": specimen.filling,
        "blinks": specimen.blinks,
        "rounding": specimen.pixels,
        "regions": specimen.tiles,
        "membranes": name in _MEMBRANES,
        "trends": name in _TRENDS,
        "even": name.startswith("uniform"),
    }
    return next((condition for condition, does in applies.items() if does), "outlines")


def _catalogue() -> dict[str, BatterySpecimen]:
    found = {}
    for name, specimen in SPECIMENS.items():
        dim = specimen.shape(FEW_POINTS, np.random.default_rng(0)).shape[1]
        condition = _condition_of(name, specimen)
        simpler = _SIMPLER.get(name, "cell" if condition == "membranes" else "uniform")
        controls: tuple[str, ...] = (in_dimension(simpler, dim),)
        if condition == "even":  # a cube has more of its points near a wall, as a strip has
            controls = () if dim == 2 else ("uniform", "strip")
        draw = partial(_from_catalogue, specimen)
        found[name] = BatterySpecimen(specimen.description, condition, dim, controls, draw)
    return found


def _own(dim: int) -> dict[str, BatterySpecimen]:
    """What the catalogue lacks: other windows, coordinates and clusters."""
    found, shapes, box = {}, SHAPES[dim], SHAPES[dim]["square"]

    def add(name: str, text: str, condition: str, draw: _Draw, *others: str) -> None:
        controls = tuple(in_dimension(each, dim) for each in ("uniform", *others))
        found[in_dimension(name, dim)] = BatterySpecimen(
            text if dim == 2 else f"{text}, in 3D", condition, dim, controls, draw, name == "sorted"
        )

    def within(shape: Shape) -> _Draw:
        return partial(_in_window, shape)

    add("few", f"{FEW_POINTS} uniform points", "even", partial(_few, box), "strip")
    add("strip", "uniform points in a thin box", "even", within(shapes["thin"]), "nanometres")
    add("concave", "uniform points in an L", "windows", within(shapes["concave"]), "strip")
    add("mask", "uniform points in a U of pixels", "windows", within(shapes["mask"]), "strip")
    fields = {
        "nanometres": ("a field that is 20,000 wide", box.mapped(lambda x: 2e4 * x)),
        "metres": ("a field that is 0.00002 wide", box.mapped(lambda x: 2e-5 * x)),
        "offset": ("a field that starts at 40", box.mapped(lambda x: x + 40)),
        "sorted": ("rows that are sorted by x", box),
    }
    for name, (text, shape) in fields.items():
        add(name, text, "coordinates", within(shape))
    for name, (text, layout) in LAYOUTS.items():
        add(name, text, "shapes", partial(_laid_out, layout, dim))
    return found


_ALL = _catalogue() | _own(2) | _own(3)
#: The specimens of `check_test` and `check_segmentation`: all of `SPECIMENS`, and some more.
BATTERY_SPECIMENS: Mapping[str, BatterySpecimen] = MappingProxyType(
    {name: _ALL[name] for each in CONDITIONS for name in _ALL if _ALL[name].condition == each}
)
