"""Making and thinning out triangles, through VTK."""

from typing import Any

import numpy as np

from ppa_core.memory import check_memory
from ppa_core.types import Floats, Ints
from ppa_core.windows.mask import Mask

# The smoothing takes out the steps of the voxels, and keeps what is some ten voxels wide.
_PASS_BAND, _SMOOTHINGS = 0.02, 40


def skin(mask: Mask) -> tuple[Floats, Ints]:
    """The smoothed boundary of a 3D mask. The voxels' own faces overstate its area by half."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D, vtkWindowedSincPolyDataFilter

    runs = mask.runs
    corner, size = runs.extent[0] - 1, runs.extent[1] - runs.extent[0] + 2
    check_memory(3.0 * size.prod() + 500.0 * runs.count, "Meshing the mask", "Bin it, or crop it.")
    voxels = np.zeros(size[::-1], dtype=np.uint8)
    voxels[*(runs.indices(runs.keys(np.arange(runs.count))) - corner).T[::-1]] = 2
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
    vertices, faces = _arrays(smooth.GetOutput())
    return mask.positions(vertices + corner), faces


def decimated(vertices: Floats, faces: Ints, count: int) -> tuple[Floats, Ints]:
    """About `count` faces that follow these closely (Garland and Heckbert 1997)."""
    from vtkmodules.vtkFiltersCore import vtkQuadricDecimation

    # The filter's thresholds are absolute, so it gets the mesh at a standard size.
    middle, scale = vertices.mean(axis=0), np.ptp(vertices, axis=0).max() / 1000
    decimation = vtkQuadricDecimation()
    decimation.SetInputData(poly_data((vertices - middle) / scale, faces))
    decimation.SetTargetReduction(1 - count / len(faces))
    decimation.Update()
    vertices, faces = _arrays(decimation.GetOutput())
    return vertices * scale + middle, faces


def poly_data(vertices: Floats, faces: Ints) -> Any:
    """The triangles as VTK holds them."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData

    positions, cells, data = vtkPoints(), vtkCellArray(), vtkPolyData()
    positions.SetData(numpy_to_vtk(vertices, deep=True))
    cells.SetData(3, numpy_to_vtkIdTypeArray(faces.ravel(), deep=True))
    data.SetPoints(positions)
    data.SetPolys(cells)
    return data


def _arrays(data: Any) -> tuple[Floats, Ints]:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    faces = vtk_to_numpy(data.GetPolys().GetConnectivityArray()).reshape(-1, 3)
    return vtk_to_numpy(data.GetPoints().GetData()).astype(float), faces.astype(np.int64)
