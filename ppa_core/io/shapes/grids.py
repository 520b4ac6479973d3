"""The cells of VTK's files, which may be faces or solids of any type, and their surface."""

import re
from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.source import Source

_LIST = re.compile(rb"(?im)^(CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES) +(\d+) +(\d+).*\n")
_TYPES = re.compile(rb"(?im)^CELL_TYPES +(\d+).*\n")
_POLYHEDRON = 42


def grid_surface(source: Source, grid: Any) -> Any:
    """The skin of the solid cells or, without any, the faces. None if there are neither.

    Meshers list a solid's boundary and its edges beside it, which would then count twice.
    """
    from vtkmodules.vtkFiltersExtraction import vtkExtractCellsByType
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    if not (grid.GetNumberOfPoints() and grid.GetNumberOfCells()):
        return None
    with source.parsing("VTK grid"):
        dimensions = _checked_types(source, grid)
    if (highest := max(dimensions.values())) < 2:
        return None
    if min(dimensions.values()) < highest:
        chosen = vtkExtractCellsByType()
        chosen.SetInputData(grid)
        for kind, dimension in dimensions.items():
            if dimension == highest:
                chosen.AddCellType(kind)
        chosen.Update()
        grid = chosen.GetOutput()
    skin = vtkDataSetSurfaceFilter()
    skin.SetInputData(grid)
    skin.Update()
    return skin.GetOutput()


def _checked_types(source: Source, grid: Any) -> dict[int, int]:
    """The dimension of each type of cell. VTK's filters crash on a cell that lacks its points."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    cells, count = grid.GetCells(), grid.GetNumberOfCells()
    corners = vtk_to_numpy(cells.GetConnectivityArray())
    if corners.size and not 0 <= corners.min() <= corners.max() < grid.GetNumberOfPoints():
        raise PpaError("faces-lack-vertices", path=source.path)
    if not cells.IsValid():
        raise ValueError("its cells overlap in their list of points")
    sizes = np.diff(vtk_to_numpy(cells.GetOffsetsArray()))
    dimensions = {}
    for kind, size in set(zip(map(grid.GetCellType, range(count)), sizes.tolist(), strict=True)):
        if (cell := vtkGenericCell.InstantiateCell(kind)) is None:
            raise ValueError(f"it has cells of the unknown type {kind}")
        dimensions[kind] = cell.GetCellDimension()
        if size <= dimensions[kind] > 0 or cell.GetNumberOfPoints() not in (0, size):
            raise ValueError(f"a cell of type {kind} has {size} points")
    return dimensions


def check_legacy_cells(source: Source, content: bytes, *, is_text: bool) -> None:
    """Refuse counts that do not add up, on which VTK's reader of its older files crashes."""

    def numbers(start: int, count: int) -> list[int]:
        if is_text:
            return list(map(int, content[start:].split(None, count)[:count]))
        return list(np.frombuffer(content, ">i4", count, start).tolist())

    with source.parsing(".vtk mesh"):
        for found in _LIST.finditer(content):
            if content[found.end() : found.end() + 20].lstrip().upper().startswith(b"OFFSETS"):
                continue  # from version 5 on
            items = numbers(found.end(), int(found[3]))
            starts = _starts(items, int(found[2]))
            if len(items) < int(found[3]):
                raise ValueError("its list of cells is cut short")
            if found[1].upper() == b"CELLS" and (types := _TYPES.search(content, found.end())):
                for at, kind in zip(starts, numbers(types.end(), int(types[1])), strict=False):
                    if kind == _POLYHEDRON:  # its points are a list of faces
                        _starts(items[at + 2 : at + 1 + items[at]], items[at + 1])


def _starts(items: list[int], count: int) -> list[int]:
    """Where each of `count` lists begins, with its length."""
    starts, at = [], 0
    while at < len(items) and items[at] >= 0:
        starts.append(at)
        at += 1 + items[at]
    if (len(starts), at) != (count, len(items)):
        raise ValueError("the counts in its list of cells do not add up")
    return starts
