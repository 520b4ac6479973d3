"""The meshed objects of an IMOD model, as a surface or as the volume that they enclose."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import CHOICES_LISTED, listed, tidy
from ppa_core.io.shapes.imod_model import Model, ModelObject, StoredMesh
from ppa_core.io.source import Source, WrongContent
from ppa_core.notes import Note
from ppa_core.types import Floats, Ints
from ppa_core.windows.mesh import Mesh
from ppa_core.windows.window import Window

Triangles = tuple[Floats, Ints]

_END, _NORMAL, _END_POLYGON, _BIG_POLYGON = -1, -20, -22, -24
# Which items of a list are vertices, by the code that begins it. -23 has a normal before each.
_VERTICES = {-21: np.s_[:], -23: np.s_[1::2], _BIG_POLYGON: np.s_[:], -25: np.s_[:]}
# From imesh.h: coarser copies of a mesh, and copies that are offset to show a thickness.
_RESOLUTION, _THICKNESS = 15 << 20, 63 << 24


def meshed_objects(
    source: Source, model: Model, label: int | str | None, time: int | None
) -> tuple[dict[str, Triangles], list[Note]]:
    """By its name, each object that has this `label`, in the tomogram's voxels, and notes."""
    path, notes = source.path, list(model.notes)
    if not (objects := [each for each in model.objects if each.meshes]):
        raise WrongContent("model-without-mesh", path=path)
    if label is not None:
        text, choices = tidy(str(label)), listed(objects, CHOICES_LISTED)
        numbered = [each for each in objects if str(each.number) == text]
        objects = numbered or [each for each in objects if text in (tidy(each.name), str(each))]
        if not objects:
            raise PpaError("no-such-object", path=path, label=text, choices=choices)
    times = sorted({mesh.time - 1 for each in objects for mesh in each.meshes if mesh.time > 0})
    if (len(times) > 1) if time is None else (times and time not in times):
        raise PpaError("model-at-times", path=path, times=listed(times, CHOICES_LISTED))
    if time is not None and not times:
        notes.append(Note("idle-plane", name=path.name))

    found = {}
    for each in objects:
        with source.parsing("IMOD model", (ValueError,)):
            parts = [_triangles(mesh) for mesh in _finest(each, time)]
        if any(len(faces) for _, faces in parts):
            vertices, faces = joined(parts)
            found[str(each)] = vertices[:, model.order] + model.shift, faces
    if not found:
        raise WrongContent("model-without-mesh", path=path)
    if len(found) > 1 and label is None:
        choices = listed(found, CHOICES_LISTED)
        notes.append(Note("all-objects-taken", name=path.name, count=len(found), choices=choices))
    return found, notes


def joined(parts: Iterable[Triangles]) -> Triangles:
    """Several meshes as one."""
    vertices, faces = zip(*parts, strict=True)
    starts = np.cumsum([0, *map(len, vertices[:-1])])
    return np.vstack(vertices), np.vstack([f + k for f, k in zip(faces, starts, strict=True)])


def outermost(objects: dict[str, Triangles]) -> dict[str, Mesh]:
    """The solids that lie within no other. Joined as they are, those would make cavities."""
    solids = {name: Mesh(*each) for name, each in objects.items()}
    kept: dict[str, Mesh] = {}
    for name, solid in sorted(solids.items(), key=lambda item: -item[1].volume):
        if not any(_holds(outer, solid) for outer in kept.values()):
            kept[name] = solid
    return {name: solid for name, solid in solids.items() if name in kept}


def moved_with(solids: dict[str, Mesh], whole: Mesh) -> dict[str, Window]:
    """The `solids`, moved as their union was."""
    offset = whole.bounds[0] - np.min([each.bounds[0] for each in solids.values()], axis=0)
    return {name: Mesh(each.vertices + offset, each.faces) for name, each in solids.items()}


def _holds(outer: Mesh, inner: Mesh) -> bool:
    return bool(outer.contains(inner.vertices[:1]).all() and outer.contains(inner.vertices).all())


def _finest(item: ModelObject, time: int | None) -> list[StoredMesh]:
    meshes = [mesh for mesh in item.meshes if time is None or mesh.time in (0, time + 1)]
    meshes = [mesh for mesh in meshes if not mesh.flags & _THICKNESS]
    finest = min((mesh.flags & _RESOLUTION for mesh in meshes), default=0)
    return [mesh for mesh in meshes if mesh.flags & _RESOLUTION == finest]


def _triangles(mesh: StoredMesh) -> Triangles:
    """The faces that the codes list, and those of the points that are their vertices."""
    codes = mesh.codes.astype(np.int64)
    codes = codes[: (np.append(codes, _END) == _END).argmax()]
    is_normal = codes == _NORMAL
    codes = codes[~(is_normal | np.roll(is_normal, 1))]
    faces = [np.empty((0, 3), np.int64)]
    for start, end in pairwise([*np.flatnonzero(codes < 0), len(codes)]):
        if (code := int(codes[start])) == _END_POLYGON:
            continue
        if code not in _VERTICES:
            raise ValueError(f"a mesh has the unknown code {code}")
        corners = codes[start + 1 : end][_VERTICES[code]]
        if code == _BIG_POLYGON:  # it is convex, so a fan covers it
            corners = np.column_stack(np.broadcast_arrays(corners[:1], corners[1:-1], corners[2:]))
        if corners.size % 3:
            raise ValueError("a mesh has a triangle without three corners")
        faces.append(corners.reshape(-1, 3))
    used, renumbered = np.unique(np.vstack(faces), return_inverse=True)
    if used.max(initial=0) >= len(mesh.points) or not np.isfinite(mesh.points[used]).all():
        raise ValueError("a mesh uses vertices that it lacks")
    return mesh.points[used], renumbered.reshape(-1, 3)
