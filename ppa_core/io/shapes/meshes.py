"""Meshes, read through VTK."""

import re
import struct
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.limits import MOST_PACKING, check_promise
from ppa_core.io.output.scratch import temporary_folder, write_temporary
from ppa_core.io.shapes.grids import check_legacy_cells, grid_surface
from ppa_core.io.shapes.ply import read_ply
from ppa_core.io.source import Source
from ppa_core.surfaces.meshing import poly_data, triangle_arrays
from ppa_core.types import Floats, Ints

# The module and class that read each kind of mesh.
_READERS = {
    ".vtp": ("vtkIOXML", "vtkXMLPolyDataReader"),
    ".vtu": ("vtkIOXML", "vtkXMLUnstructuredGridReader"),
    ".vtk": ("vtkIOLegacy", "vtkPolyDataReader"),
    ".obj": ("vtkIOGeometry", "vtkOBJReader"),
    ".stl": ("vtkIOGeometry", "vtkSTLReader"),
}
MESH_SUFFIXES = (*_READERS, ".ply")
_XML = r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<VTKFile"
_OPENINGS = {
    ".vtu": rf"{_XML}[^>]*UnstructuredGrid",
    ".vtp": _XML,
    ".vtk": r"\s*# vtk DataFile",
    ".ply": r"\s*ply\s*\n",
    ".stl": r"\s*solid\b.*\n\s*facet",
    ".obj": r"([ \t]*((#|mtllib|usemtl|[ogs]\b).*)?\n)*[ \t]*v[ \t]+[-+.\d]",
}
_COUNTS = r'(?:^(?:POINTS|POLYGONS|CELLS|CELL_TYPES) |NumberOf(?:Points|Polys|Cells)=")(\d{1,30})'
_DATASET = r"""(?m)(?:^DATASET\s+|<VTKFile[^>]*\stype=["'])(\w+)"""
_MESHES = ("polydata", "unstructured_grid", "unstructuredgrid")
_STL_HEADER_BYTES, _STL_FACE_BYTES = 84, 50


def mesh_format(source: Source) -> str | None:
    """The usual suffix for the mesh in a file, by its content or else by its name."""
    for suffix, opening in _OPENINGS.items():
        if re.match(opening, source.opening, re.IGNORECASE):
            return suffix
    if _binary_stl_size(source) == source.stored_size:
        return ".stl"
    suffix = source.plain_path.suffix.lower()
    return suffix if suffix in MESH_SUFFIXES else None


def _binary_stl_size(source: Source) -> int | None:
    if len(source.head) < _STL_HEADER_BYTES:
        return None
    return _STL_HEADER_BYTES + _STL_FACE_BYTES * int(struct.unpack_from("<I", source.head, 80)[0])


def read_triangles(path: Path) -> tuple[Floats, Ints]:
    """The vertices and triangles of a mesh. Larger faces are split, and solids give their skin."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersCore import vtkTriangleFilter

    source = Source(path)
    suffix = mesh_format(source) or ""
    if suffix == ".ply":
        vertices, sizes, corners = read_ply(source)
        surface = poly_data(vertices, corners, np.append(0, sizes.cumsum()))
    else:
        if (kind := re.search(_DATASET, source.opening)) and kind[1].lower() not in _MESHES:
            raise PpaError("vtk-not-a-mesh", path=path, kind=kind[1])
        surface = _parse(_plain_content(source, suffix), suffix)
        if surface is not None and surface.IsA("vtkUnstructuredGrid"):
            surface = grid_surface(source, surface)
    count = 0 if surface is None else surface.GetNumberOfPolys() + surface.GetNumberOfStrips()
    if not (count and surface.GetNumberOfPoints()):
        raise PpaError("mesh-without-faces", path=path, suffix=suffix)
    if not np.isfinite(vtk_to_numpy(surface.GetPoints().GetData())).all():
        raise PpaError("vertex-not-finite", path=path)
    for cells in (surface.GetPolys(), surface.GetStrips()):
        corners = vtk_to_numpy(cells.GetConnectivityArray())
        if corners.size and not 0 <= corners.min() <= corners.max() < surface.GetNumberOfPoints():
            raise PpaError("faces-lack-vertices", path=path)

    triangles = vtkTriangleFilter()
    triangles.SetInputData(surface)
    triangles.Update()
    surface = triangles.GetOutput()
    if not surface.GetNumberOfPolys():
        raise PpaError("faces-without-area", path=path)
    return triangle_arrays(surface)


def _plain_content(source: Source, suffix: str) -> bytes:
    """The content as VTK needs it: unpacked and, if it is text, in UTF-8 with line feeds."""
    opening = source.opening
    is_text = {
        ".obj": True,
        ".stl": bool(re.match(_OPENINGS[".stl"], opening, re.IGNORECASE)),
        ".vtk": "\nASCII" in opening,
    }.get(suffix, False)
    content = source.text().lstrip() + b"\n" if is_text else source.content()
    if is_text and suffix != ".vtk":  # as old CAD programs write them, or those in a local language
        content = re.sub(rb"(?<=\d),(?=\d)", b".", content.lower())
    # VTK sets aside memory for all that a header promises. Each item takes a byte at the least.
    promised = sum(map(int, re.findall(_COUNTS, opening, re.MULTILINE)))
    if suffix == ".stl" and not is_text:
        promised = _binary_stl_size(source) or _STL_HEADER_BYTES
    held = len(content) * (MOST_PACKING if "compressor=" in opening else 1)
    check_promise(source.path, promised, held, f"{suffix} mesh")
    if suffix == ".vtk":
        check_legacy_cells(source, content, is_text=is_text)
    return content


def _parse(content: bytes, suffix: str) -> Any:
    """The surface, or None if VTK meets an error."""
    from vtkmodules.vtkCommonCore import vtkObject

    module, name = _READERS[suffix]
    if suffix == ".vtk" and re.search(rb"(?im)^DATASET\s+UNSTRUCTURED_GRID", content[:4096]):
        name = "vtkUnstructuredGridReader"  # the reader of any data set hides this one's errors
    reader, errors = getattr(import_module(f"vtkmodules.{module}"), name)(), []
    reader.AddObserver("ErrorEvent", lambda *event: errors.append(event))
    shown = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()  # a bad file gets our one line
    try:
        with temporary_folder() as folder:
            write_temporary(copy := folder / f"mesh{suffix}", content)
            reader.SetFileName(str(copy))
            reader.Update()
    finally:
        vtkObject.SetGlobalWarningDisplay(shown)
    return None if errors else reader.GetOutput()
