"""The images of a study that PyOrg's files describe: one for each list in each mask."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from ppa.inputs.boxes import numbers
from ppa.inputs.pyorg import files
from ppa.inputs.pyorg.files import LIST, ParticleList, Segmentation
from ppa.inputs.pyorg.masks import Fit, fitted, rotated
from ppa.inputs.references import particle_for
from ppa.inputs.tables import name_of, overridden, read_table
from ppa.options.kinds import as_conditions
from ppa.options.nulls import ExamineOptions
from ppa.options.points import ImageOptions
from ppa.report.wording import counted
from ppa_core import Mesh, Note, PointTable, PpaError
from ppa_core.checks import as_positive
from ppa_core.io.names import listed
from ppa_core.io.provenance import ReadFile, files_of
from ppa_core.io.tables.selection import chosen_rows
from ppa_core.notes import option
from ppa_core.types import Bools, Floats

# The options that have done their work once the lists are read and their rows are chosen.
_SPENT = (
    *("where", "other_where", "columns", "unit", "decimal", "encoding"),
    *("pixel_size", "z_step", "tomogram_size", "exchange_xy"),
)
_EXCHANGED = {
    "offsets": Note("pyorg-exchanged-offsets"),
    "all": Note("pyorg-exchanged-all"),
    "none": Note("pyorg-exchanged-none"),
}


class Part(NamedTuple):
    """The `table` of one image, its list if that is its group, and its `own` options."""

    name: str
    kind: str | None
    table: PointTable
    own: dict[str, Any]


def is_study(source: object, options: ImageOptions) -> bool:
    """Whether the `source` or the window is a file of PyOrg's."""
    return files.lists_particles(source) or any(map(files.lists_masks, (source, options.window)))


def one_image(source: object, options: ImageOptions) -> tuple[Part, list[Note]]:
    """The single image that the options select, for an analysis that takes only one."""
    parts, notes = PyOrgStudy(source, options).parts()
    if len(parts) > 1:
        names = listed((part.name for part in parts), 3)
        raise PpaError("pyorg-several-images", count=len(parts), some=names)
    (part,) = parts
    mask = ReadFile.of(part.own["window"])
    return part._replace(table=replace(part.table, read_from=(*part.table.read_from, mask))), notes


class PyOrgStudy:
    """All particles in one table, with the size of a voxel for each, and any masks."""

    def __init__(self, source: object, options: ImageOptions) -> None:
        self._options = options
        lists, masks = _files(source, options)
        self._lists = files.read_lists(lists) if lists else [ParticleList(name_of(source), source)]
        if options.other is not None:
            self._lists.append(self._lists[0]._replace(name="other", source=options.other))
        if masks is None and options.exchange_xy is not None:
            raise PpaError("exchange-needs-pyorg")
        self._masks = files.read_masks(masks) if masks else []
        self._pixels = [self._pixel_of(each) for each in self._lists]
        tables = list(map(self._read, self._lists, self._pixels))
        described = [path for path in (lists, masks) if path]
        volumes = [each.volume for each in self._masks if each.angles.any()]
        self._guarded = [*map(ReadFile.of, described), *files_of(*tables)]
        self._guarded += [ReadFile.of(path) for path in volumes if path.is_file()]
        self._table = _joined(tables, self._guarded)
        self._list_of = np.arange(len(tables)).repeat([len(each.points) for each in tables])
        given = numbers(options.voxel_size, option("voxel_size"))
        if isinstance(given, list) and len(given) != 3:
            raise PpaError("bad-pixel-size", pixel_size=given)
        sizes = np.array(self._pixels)[self._list_of, None] if given is None else given
        self._voxels: Floats = np.broadcast_to(sizes, self._table.points.shape)
        self._names = listed(path.name for path in described)

    def parts(self) -> tuple[list[Part], list[Note]]:
        """Each image that has particles, and notes on all."""
        first, second = self._chosen()
        fit = fitted(self._table, self._voxels, self._masks, self._options) if self._masks else None
        numbers = np.unique(self._list_of[first]).tolist()
        kinds: dict[str | None, Bools] = {None: first}
        if second is None and len(numbers) > 1:
            kinds = {self._lists[k].name: first & (self._list_of == k) for k in numbers}
        parts, notes, empty = [], list[Note](), 0
        for kind, chosen in kinds.items():
            shape = self._shape(chosen if second is None else chosen | second, notes)
            for name, inside, number in self._places(fit):
                if not (chosen & inside).any() or not (second is None or (second & inside).any()):
                    empty += 1
                    continue
                own = dict.fromkeys(_SPENT) | shape
                own["other"] = None if second is None else self._taken(second & inside, number)
                if fit and number is not None:
                    own |= self._window(fit, number, self._voxels[chosen & inside][0])
                table = self._taken(chosen & inside, number)
                parts.append(Part(name if kind is None else f"{kind}/{name}", kind, table, own))
        if not parts:
            raise PpaError("no-image-to-test")
        return parts, [*self._told(parts, fit, first, empty), *dict.fromkeys(notes)]

    def _pixel_of(self, particles: ParticleList) -> float:
        if (size := self._options.pixel_size or particles.pixel) is None:
            raise PpaError("pyorg-needs-pixel-size", name=particles.name)
        return as_positive(size, "The pixel size")

    def _read(self, particles: ParticleList, pixel: float) -> PointTable:
        name, options = name_of(particles.source), replace(self._options, pixel_size=pixel)
        if any(each.angles.any() for each in self._masks):
            options = replace(options, tomogram_size=None)
        table = read_table(particles.source, name, options, has_window=True)  # type: ignore[arg-type]
        if not table.images or table.points.shape[1] != 3 or table.origin == "tomogram centre":
            raise PpaError("pyorg-list-unfit", name=name)
        points, codes = table.points, [note.code for note in table.notes]
        has_origins = "origins-in-pixels" in codes
        if particles.origin_pixel is not None and table.picks is not None and has_origins:
            # Its get_particle_coords takes the origins in the pixels of the subtomograms.
            picks, size = (
                table.picks * pixel,
                as_positive(particles.origin_pixel, "_psPixelSizeSvol"),
            )
            stated = particles.pixel if particles.pixel and particles.pixel > 0 else pixel
            points = picks + (points - picks) * size / stated
            note = Note("pyorg-origins", size=size)
            kept = (each for each in table.notes if each.code != "origins-in-pixels")
            table = replace(table, notes=(*kept, note))
        return replace(table, points=points, table=table.table.assign(**{LIST: particles.name}))

    def _chosen(self) -> tuple[Bools, Bools | None]:
        """The rows of the first kind, and of any second."""
        options, cells = self._options, self._table.table
        where, instead = (as_conditions(x) or [] for x in (options.where, options.other_where))
        first, second = chosen_rows(cells, where), None
        if options.has_two_kinds:
            second = chosen_rows(cells, overridden(self._table, where, instead))
            if options.other is not None:
                is_other = self._list_of == len(self._lists) - 1
                first, second = first & ~is_other, second & is_other
            if both := np.count_nonzero(first & second):
                raise PpaError("rows-in-both-kinds", count=both)
        if not first.any():
            raise PpaError("no-row-selected", conditions=" and ".join(where))
        return first, second

    def _places(self, fit: Fit | None) -> Iterator[tuple[str, Bools, int | None]]:
        """The name and the rows of each mask with its number, or else of each tomogram."""
        if fit is None:
            for image in self._table.images:
                yield image, (self._table.table["image"] == image).to_numpy(), None
            return
        names = [PureWindowsPath(each.tomogram).name for each in self._masks]
        masks = [each.mask.name for each in self._masks]
        for k, name in enumerate(names):
            is_told = masks.count(masks[k]) == 1
            longer = f"{name} {masks[k]}" if is_told else f"{name} row {k + 1}"
            yield name if names.count(name) == 1 else longer, fit.owners == k, k

    def _taken(self, rows: Bools, number: int | None) -> PointTable:
        table = self._table.subset(rows)
        if number is None:
            return table
        return rotated(table, self._voxels[rows], self._masks[number], self._options)

    def _window(self, fit: Fit, number: int, voxel: Floats) -> dict[str, Any]:
        """The options that place a mask. The mask is moved, and not the particles."""
        each: Segmentation = self._masks[number]
        for name in ("density", "structure"):
            if each.angles.any() and getattr(self._options, name, None) is not None:
                raise PpaError("pyorg-turned-from-reference", option=option(name))
        if self._options.window_shift is not None:
            raise PpaError("pyorg-has-offsets")
        shift = fit.axes.offset_of(each) * voxel
        return {
            "window": each.mask,
            "voxel_size": fit.axes.ordered(voxel).tolist(),
            "window_shift": shift.tolist() if shift.any() else None,
            "mask_origin": "zero" if number in fit.origins else None,
            "is_window_swapped": fit.axes.voxels,
        }

    def _shape(self, rows: Bools, notes: list[Note]) -> dict[str, Mesh | None]:
        """The shape of these particles as an option, unless the options name another null."""
        options, used = self._options, np.unique(self._list_of[rows]).tolist()
        if not isinstance(options, ExamineOptions):
            return {}
        options = replace(options, pixel_size=self._pixels[used[0]])
        if options.particle_shape is not None:
            return {"particle_shape": particle_for("nm", options)}
        shapes = {self._lists[k].shape for k in used}
        if shapes == {None}:
            return {}
        if len(shapes) > 1 or options.names_null or options.wants_surface or options.hull:
            notes.append(Note("pyorg-shapes-unused"))
            return {}
        path = shapes.pop()
        notes.append(Note("pyorg-shapes-used", name=name_of(path)))
        mesh = particle_for("nm", replace(options, particle_shape=path, mesh_unit="px"))
        return {"particle_shape": mesh}

    def _told(self, parts: list[Part], fit: Fit | None, first: Bools, empty: int) -> list[Note]:
        lists, images = counted(len(self._lists), "list"), counted(len(parts), "image")
        notes = [Note("pyorg-read", names=self._names, lists=lists, images=images)]
        if fit:
            way = _EXCHANGED[fit.axes.name]
            code = "pyorg-axes" if self._options.exchange_xy is None else "pyorg-axes-given"
            notes.append(Note(code, axes=way))
        if parts[0].kind is not None:
            notes.append(Note("pyorg-lists-are-groups", first=parts[0].kind, second=parts[-1].kind))
        if fit and (lost := first & (fit.owners < 0)).any():
            names = listed(self._table.subset(lost).images)
            notes.append(Note("pyorg-without-mask", count=int(lost.sum()), names=names))
        return [*notes, Note("pyorg-without-particles", count=empty)] if empty else notes


def _files(source: Any, options: ImageOptions) -> tuple[Path | None, Path | None]:
    """The files of lists and of masks. If only one is given, the other is sought in its folder."""
    has_window = options.window is not None or options.box is not None or options.wants_hull
    if files.lists_masks(source):
        if has_window:
            raise PpaError("pyorg-masks-and-window", name=source.name)
        if (lists := files.partner_of(source)) is None:
            raise PpaError("pyorg-no-lists", name=source.name)
        return lists, source
    masks: Any = options.window if files.lists_masks(options.window) else None
    if not files.lists_particles(source):
        return None, masks
    return source, masks if has_window else files.partner_of(source)


def _joined(tables: list[PointTable], read_from: list[ReadFile]) -> PointTable:
    import pandas as pd
    from scipy.spatial.transform import Rotation

    rotations = [each.rotations for each in tables if each.rotations is not None]
    picks = [each.picks for each in tables if each.picks is not None]
    return replace(
        tables[0],
        points=np.vstack([each.points for each in tables]),
        table=pd.concat([each.table for each in tables], ignore_index=True),
        notes=tuple(dict.fromkeys(note for each in tables for note in each.notes)),
        rows=np.concatenate([each.rows for each in tables]),
        rotations=Rotation.concatenate(rotations) if len(rotations) == len(tables) else None,
        picks=np.vstack(picks) if len(picks) == len(tables) else None,
        read_from=tuple(dict.fromkeys(read_from)),
    )
