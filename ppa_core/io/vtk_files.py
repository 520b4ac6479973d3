"""Meshes in and points out, through VTK."""

from collections.abc import Mapping
from importlib import import_module
from os import PathLike
from pathlib import Path

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.output import write_atomically
from ppa_core.types import Floats, Ints

#: The module and class that read each kind of mesh.
MESH_READERS = {
    ".vtp": ("vtkIOXML", "vtkXMLPolyDataReader"),
    ".vtk": ("vtkIOLegacy", "vtkPolyDataReader"),
    ".ply": ("vtkIOPLY", "vtkPLYReader"),
    ".obj": ("vtkIOGeometry", "vtkOBJReader"),
    ".stl": ("vtkIOGeometry", "vtkSTLReader"),
}


def read_triangles(path: Path) -> tuple[Floats, Ints]:
    """The vertices and triangles of a mesh file. Larger faces are split."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkObject
    from vtkmodules.vtkFiltersCore import vtkTriangleFilter

    module, name = MESH_READERS[path.suffix.lower()]
    reader = getattr(import_module(f"vtkmodules.{module}"), name)()
    reader.SetFileName(str(path))
    triangles = vtkTriangleFilter()
    triangles.SetInputConnection(reader.GetOutputPort())
    shown = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()  # a bad file gets our one line
    try:
        triangles.Update()
    finally:
        vtkObject.SetGlobalWarningDisplay(shown)

    surface = triangles.GetOutput()
    if surface.GetNumberOfPolys() == 0:
        raise PpaError(f"{path} holds no faces. Check that it is a whole {path.suffix} mesh.")
    faces = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return vtk_to_numpy(surface.GetPoints().GetData()).astype(float), faces.astype(np.int64)


def write_points(path: str | PathLike[str], points: Floats, values: Mapping[str, Floats]) -> None:
    """Write `points`, each with its named `values`, as a .vtp file."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

    positions, cells, cloud = vtkPoints(), vtkCellArray(), vtkPolyData()
    positions.SetData(numpy_to_vtk(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), deep=True))
    cells.SetData(1, numpy_to_vtkIdTypeArray(np.arange(len(points)), deep=True))
    cloud.SetPoints(positions)
    cloud.SetVerts(cells)
    for name, column in values.items():
        array = numpy_to_vtk(np.asarray(column, dtype=float), deep=True)
        array.SetName(name)
        cloud.GetPointData().AddArray(array)

    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(cloud)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    write_atomically(Path(path), writer.GetOutputString())
