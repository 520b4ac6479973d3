"""Making triangles, through VTK."""

from typing import Any

import numpy as np

from ppa_core.memory import check_memory
from ppa_core.types import Floats, Ints
from ppa_core.windows.mask import Mask

# The smoothing takes out the steps of the voxels, and keeps what is some ten voxels wide.
_PASS_BAND, _SMOOTHINGS = 0.02, 40
_THREADBARE = 0.15


def is_threadbare(mask: Mask) -> bool:
    """Whether much of a mask is one voxel thick. Where that runs askew, its skin has holes."""
    runs = mask.runs
    keys = runs.keys(np.linspace(0, runs.count - 1, min(runs.count, 5000)).astype(np.int64))
    alone = [(runs.numbers(keys - s) < 0) & (runs.numbers(keys + s) < 0) for s in runs.strides]
    return bool(np.any(alone, axis=0).mean() > _THREADBARE)


def skin(mask: Mask, *, thicken: bool = False) -> tuple[Floats, Ints]:
    """The smoothed boundary of a 3D mask, or of the mask and the voxels beside it.

    The voxels' own faces would overstate the area by half.
    """
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D, vtkWindowedSincPolyDataFilter

    runs = mask.runs
    corner, size = runs.extent[0] - 2, runs.extent[1] - runs.extent[0] + 4
    check_memory(3.0 * size.prod() + 500.0 * runs.count, "Meshing the mask", "Bin it, or crop it.")
    voxels = np.zeros(size[::-1], dtype=np.uint8)
    sites, beside = runs.indices(runs.keys(np.arange(runs.count))) - corner, np.eye(3, dtype=int)
    for step in (0, *beside, *-beside) if thicken else (0,):
        voxels[*(sites + step).T[::-1]] = 2
    image = vtkImageData()
    image.SetDimensions(*size.tolist())
    image.GetPointData().SetScalars(numpy_to_vtk(voxels.ravel()))

    contour, smooth = vtkFlyingEdges3D(), vtkWindowedSincPolyDataFilter()
    contour.SetInputData(image)
    contour.SetValue(0, 1)
    contour.ComputeNormalsOff()
    smooth.SetInputConnection(contour.GetOutputPort())
    smooth.SetPassBand(_PASS_BAND)
    smooth.SetNumberOfIterations(_SMOOTHINGS)
    smooth.NormalizeCoordinatesOn()
    smooth.Update()
    vertices, faces = triangle_arrays(smooth.GetOutput())
    return mask.positions(vertices + corner), faces


def poly_data(vertices: Floats, corners: Ints, starts: Ints | None = None) -> Any:
    """Triangles, or the polygons `corners[starts[k]:starts[k + 1]]`, as VTK holds them."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

    positions, cells, data = vtkPoints(), vtkCellArray(), vtkPolyData()
    positions.SetData(
        numpy_to_vtk(np.pad(vertices, ((0, 0), (0, 3 - vertices.shape[1]))), deep=True)
    )
    starts = np.arange(0, corners.size + 1, 3) if starts is None else starts
    cells.SetData(*(numpy_to_vtkIdTypeArray(ids.ravel(), deep=True) for ids in (starts, corners)))
    data.SetPoints(positions)
    data.SetPolys(cells)
    return data


def triangle_arrays(data: Any) -> tuple[Floats, Ints]:
    """The vertices and triangles that VTK holds."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    faces = vtk_to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return vtk_to_numpy(data.GetPoints().GetData()).astype(float), faces.astype(np.int64)
