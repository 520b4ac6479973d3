"""Patterns, measures, windows and files: the vocabulary that the other packages share."""

from ppa_core.errors import PpaError, PpaWarning
from ppa_core.grid import Grid
from ppa_core.io.measures import read_measure
from ppa_core.io.points import PointTable, read_points
from ppa_core.io.windows import read_regions, read_surface, read_window
from ppa_core.measure import Measure
from ppa_core.notes import Note
from ppa_core.parallel import replicate
from ppa_core.pattern import Pattern
from ppa_core.surfaces.surface import Surface
from ppa_core.windows.box import Box
from ppa_core.windows.mask import Mask
from ppa_core.windows.mesh import Mesh
from ppa_core.windows.polygon import Polygon
from ppa_core.windows.prism import Prism
from ppa_core.windows.window import Window

__all__ = [
    "Box",
    "Grid",
    "Mask",
    "Measure",
    "Mesh",
    "Note",
    "Pattern",
    "PointTable",
    "Polygon",
    "PpaError",
    "PpaWarning",
    "Prism",
    "Surface",
    "Window",
    "read_measure",
    "read_points",
    "read_regions",
    "read_surface",
    "read_window",
    "replicate",
]
