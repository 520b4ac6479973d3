"""Points and polygons as .vtp files, for ParaView."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.io.output.files import write_atomically
from ppa_core.surfaces.meshing import poly_data
from ppa_core.types import Floats, Ints

Values = Mapping[str, NDArray[Any]]


def write_points(path: str | PathLike[str], points: Floats, values: Values) -> None:
    """Write `points`, each with its named `values`."""
    cloud = poly_data(points, np.arange(len(points)), np.arange(len(points) + 1))
    cloud.SetVerts(cloud.GetPolys())
    cloud.SetPolys(None)
    _write(path, cloud, cloud.GetPointData(), values)


def write_polygons(
    path: str | PathLike[str], corners: Floats, starts: Ints, values: Values
) -> None:
    """Write the polygons `corners[starts[k]:starts[k + 1]]`, each with its `values`."""
    surface = poly_data(corners, np.arange(starts[-1]), starts)
    _write(path, surface, surface.GetCellData(), values)


def write_triangles(
    path: str | PathLike[str], vertices: Floats, faces: Ints, values: Values
) -> None:
    """Write the triangles `vertices[faces]`, each with its `values`."""
    mesh = poly_data(vertices, faces)
    _write(path, mesh, mesh.GetCellData(), values)


def _write(path: str | PathLike[str], data: Any, attributes: Any, values: Values) -> None:
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    for name, column in values.items():
        array = numpy_to_vtk(np.asarray(column, dtype=float), deep=True)
        array.SetName(name)
        attributes.AddArray(array)
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(data)
    writer.SetDataModeToBinary()
    writer.SetCompressionLevel(1)  # the usual 5 takes seconds for a fine mesh, and saves little
    writer.WriteToOutputStringOn()
    writer.Write()
    write_atomically(Path(path), writer.GetOutputString())
