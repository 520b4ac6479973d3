"""Polygons out, for ParaView."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.io.output import write_atomically
from ppa_core.types import Floats, Ints


def write_polygons(
    path: str | PathLike[str], corners: Floats, starts: Ints, values: Mapping[str, NDArray[Any]]
) -> None:
    """Write the polygons `corners[starts[k]:starts[k + 1]]`, each with its `values`, as .vtp."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    positions, cells, surface = vtkPoints(), vtkCellArray(), vtkPolyData()
    padded = np.pad(corners, ((0, 0), (0, 3 - corners.shape[1])))
    positions.SetData(numpy_to_vtk(padded, deep=True))
    cells.SetData(*(numpy_to_vtkIdTypeArray(a, deep=True) for a in (starts, np.arange(starts[-1]))))
    surface.SetPoints(positions)
    surface.SetPolys(cells)
    for name, column in values.items():
        array = numpy_to_vtk(np.asarray(column, dtype=float), deep=True)
        array.SetName(name)
        surface.GetCellData().AddArray(array)

    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(surface)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    write_atomically(Path(path), writer.GetOutputString())
