"""The specimens on which every default is tested."""

from collections.abc import Mapping
from functools import partial
from types import MappingProxyType

from ppa_sim.specimens import shapes
from ppa_sim.specimens.specimen import Specimen

_SQUARE, _CUBE = (partial(shapes.uniform, dim=dim) for dim in (2, 3))
_GRADIENT = partial(shapes.gradient, dim=2)

#: None of them has clusters, unless `sample` is asked for some.
SPECIMENS: Mapping[str, Specimen] = MappingProxyType(
    {
        "uniform": Specimen("uniform points in a square", _SQUARE),
        "uniform-3d": Specimen("uniform points in a cube", _CUBE),
        "gradient": Specimen("a tenfold gradient", _GRADIENT),
        "gradient-3d": Specimen("a tenfold gradient in 3D", partial(shapes.gradient, dim=3)),
        "vignette": Specimen("a field with 30% vignetting", shapes.vignette),
        "spot": Specimen("a field lit by a Gaussian spot", partial(shapes.spot, dim=2)),
        "stray": Specimen("a field with one stray point far beyond it", shapes.stray),
        "cell": Specimen("a lobed cell", shapes.cell),
        "cell-3d": Specimen("an ellipsoidal cell", shapes.ellipsoid),
        "cytoplasm": Specimen("a cell with an empty nucleus", partial(shapes.cell, nucleus=0)),
        "nucleus": Specimen(
            "a cell whose nucleus is five times as dense", partial(shapes.cell, nucleus=5)
        ),
        "cortex": Specimen("a cell with half of its points on its outline", shapes.cortex),
        "neuron": Specimen("a cell with thin arms", shapes.neuron),
        "ring": Specimen("a thin ring", partial(shapes.hollow, dim=2, thickness=0.005)),
        "cells": Specimen("six separate cells", partial(shapes.several, dim=2, count=6)),
        "cells-3d": Specimen("four separate cells in 3D", partial(shapes.several, dim=3, count=4)),
        "tissue": Specimen("25 cells, with a column that names them", shapes.tissue, tiles=5),
        "lamella": Specimen("a tilted lamella", shapes.lamella),
        "sheet": Specimen("a wavy membrane", shapes.sheet),
        "vesicle": Specimen("a vesicle", partial(shapes.hollow, dim=3, thickness=0.003)),
        "vesicles": Specimen(
            "five vesicles", partial(shapes.several, dim=3, count=5, is_hollow=True)
        ),
        "filament": Specimen("a thin tube", shapes.filament),
        "pixels": Specimen("a cell, in whole pixels", shapes.cell, pixels=128),
        "voxels": Specimen("a cell in 3D, in whole voxels", shapes.ellipsoid, pixels=48),
        "blinking": Specimen("uniform molecules that blink", _SQUARE, blinks=4),
        "blinking-cell": Specimen("molecules that blink, in a cell", shapes.cell, blinks=4),
        "blinking-lamella": Specimen("molecules that blink, in a slab", shapes.lamella, blinks=4),
        "spheres": Specimen("hard spheres in a cube", _CUBE, filling=0.08),
        "spheres-lamella": Specimen("hard spheres in a lamella", shapes.lamella, filling=0.08),
        "spheres-vesicle": Specimen(
            "hard spheres on a vesicle", partial(shapes.hollow, dim=3, thickness=0), filling=0.03
        ),
        "discs-cell": Specimen("hard discs in a cell", shapes.cell, filling=0.15),
        "discs-gradient": Specimen("hard discs on a gradient", _GRADIENT, filling=0.15),
    }
)
