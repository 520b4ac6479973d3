"""`ppa info`: a file is described as the other commands would read it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ppa.inputs.boxes import describe_box, numbers
from ppa.inputs.columns import copies_in
from ppa.inputs.tables import read_table, select
from ppa.options.commands.info import InfoOptions
from ppa.options.fields import declarations
from ppa.options.kinds import as_conditions
from ppa.report.answer import Answer
from ppa.report.commands.info import answer
from ppa_core import Mask, PointTable, PpaError, Surface, read_window
from ppa_core.errors import collected_warnings
from ppa_core.io.images.calibration import Calibration, describe_sizes
from ppa_core.io.images.file import as_labels
from ppa_core.io.images.hyperstacks import by_plane, first_stack
from ppa_core.io.names import listed
from ppa_core.io.source import WrongContent
from ppa_core.io.window_formats import (
    ImageFormat,
    ModelFormat,
    OutlineFormat,
    format_of,
    open_source,
)
from ppa_core.io.windows import open_window
from ppa_core.notes import Note, option
from ppa_core.windows.mesh import OpenMesh

_FOR_WINDOWS, _FOR_BOTH = {"label", "plane", "voxel_size"}, {"file", "pixel_size", "z_step"}
# An image with more values than this is described by their range alone.
_MOST_LABELS = 64


def info(options: InfoOptions, tell: Callable[[Sequence[str]], object]) -> Answer:
    with collected_warnings() as warnings:
        notes = _describe(options)
    return answer(notes, warnings)


def _describe(options: InfoOptions) -> list[Note]:
    # A pipe can be read only once.
    entry = None if options.file.is_fifo() else format_of(open_source(options.file))
    for_points = {each.name for each in declarations(InfoOptions)} - _FOR_WINDOWS - _FOR_BOTH
    if entry is None:
        return [*_points(options), *_idle(options, _FOR_WINDOWS, "holds points, and is no window")]
    if not isinstance(entry, OutlineFormat | ModelFormat):
        if options.where or options.columns:
            raise PpaError("window-has-no-columns", path=options.file, format=entry.name)
        if isinstance(entry, ImageFormat):
            return [*_image(options, entry), *_idle(options, for_points, "is an image")]
        return [*_window(options), *_idle(options, {*for_points, "z_step"}, "is a mesh")]
    lines: list[Note] = []  # these formats hold points, areas or both
    errors: list[PpaError] = []
    for describe in (_points, _window):
        try:
            lines += list(describe(options))
        except PpaError as error:
            is_aside = isinstance(entry, ModelFormat) and lines and options.label is None
            if is_aside and not isinstance(error, WrongContent):
                lines.append(error.note)  # a flaw in a mesh leaves the points as they are
            else:
                errors.append(error)
    asked = [error for error in errors if not isinstance(error, WrongContent)]
    if asked or not lines:
        raise (asked or errors)[0]
    return lines


def _points(options: InfoOptions) -> Iterator[Note]:
    name, where = options.file.name, as_conditions(options.where) or []
    whole = read_table(options.file, name, options)
    table, notes = select(
        name, whole, where, copies_in(whole, options), merge=options.merge_duplicates
    )
    yield from notes
    if len(table.images) > 1:
        yield Note("images-counted", count=len(table.images), images=_counts(table))
    if len(table.table.columns):
        yield Note("columns-to-select", columns=listed(table.table.columns, 40))


def _counts(table: PointTable) -> str:
    counts = table.table["image"].value_counts(sort=False)
    return listed(f"{name} ({count:,})" for name, count in counts.items())


def _idle(options: InfoOptions, names: set[str], cause: str) -> Iterator[Note]:
    for each in declarations(InfoOptions):
        if each.name in names and getattr(options, each.name) != each.default:
            yield Note(
                "idle-for-file", option=option(each.name), name=options.file.name, cause=cause
            )


def _window(options: InfoOptions) -> Iterator[Note]:
    """A mesh or outlines."""
    size = numbers(options.voxel_size, option("voxel_size")) or options.pixel_size
    read = partial(open_window, label=options.label, pixel_size=size, plane=options.plane)
    try:
        found = read(options.file)
    except PpaError as error:
        if error.code == "mesh-crosses-itself":
            yield error.note
        elif not isinstance(error, OpenMesh):
            raise
        found = read(options.file, surface=True)
    window = found.window
    yield Note(
        "read-window",
        window=str(window),
        name=options.file.name,
        format=found.format,
        dim=window.dim,
        extent=describe_box(window),
        unit=found.unit or "an unknown unit",
    )
    yield from found.notes
    if isinstance(window, Surface):
        yield from window.notes
        yield Note("surface-only")


def _image(options: InfoOptions, entry: ImageFormat) -> Iterator[Note]:
    """What an analysis would have to be told first is only remarked on here."""
    path, plane, source = options.file, options.plane, open_source(options.file)
    file = entry.open(source) if options.label is None else entry.segmentation(source)
    stack, notes = first_stack(file), list(file.notes)
    try:
        stack = by_plane(file, plane)
    except PpaError as error:
        if plane is not None:
            raise
        plane = 0
        shown = "plane 0" if len(stack.picks) == 1 else "the first of each"
        notes.append(Note("first-plane-shown", cause=error.note, shown=shown))
    distinct: set[float] = set()
    depth, ends = 0, []
    for values in stack.planes():
        depth += 1
        ends += [values.min(), values.max()]
        if len(distinct) <= _MOST_LABELS and values.any():
            distinct.update(np.unique(as_labels(values[values != 0]))[: _MOST_LABELS + 1].tolist())

    calibration, dim = _calibration(options, file.calibration, stack.dim, notes), stack.dim
    if size := calibration.spacing(dim):
        voxel = f"{describe_sizes(size)} nm"
    elif pixel := calibration.spacing(2):
        voxel = Note("of-unknown-depth", pixel=describe_sizes(pixel))
    else:
        voxel = Note("of-unknown-size")
    shape = " x ".join(map(str, [*values.shape[::-1], depth][:dim]))
    yield Note(
        "read-voxels",
        shape=shape,
        name=path.name,
        format=entry.name,
        dim=dim,
        dtype=values.dtype.name,
        least=float(np.min(ends)),
        most=float(np.max(ends)),
        voxel=voxel,
    )
    yield from notes
    are_labels = 0 < len(distinct) <= _MOST_LABELS and all(float(v).is_integer() for v in distinct)
    is_window = len(stack.picks) < 2 and not file.has_own_labels
    if options.label is not None or (are_labels and is_window):
        with collected_warnings():
            mask = read_window(path, label=options.label, pixel_size=size or 1, plane=plane)
        assert isinstance(mask, Mask)
        labels = options.label or listed((f"{value:.10g}" for value in sorted(distinct)), 12)
        yield Note(
            "image-as-window",
            count=mask.runs.count,
            labels=labels,
            extent=describe_box(mask),
            unit="nm" if size else "voxels",
        )


def _calibration(
    options: InfoOptions, stated: Calibration, dim: int, notes: list[Note]
) -> Calibration:
    path, z_step = options.file, options.z_step
    size = numbers(options.voxel_size, option("voxel_size")) or options.pixel_size
    if z_step is not None and dim == 2:
        notes.append(
            Note("idle-for-file", option=option("z_step"), name=path.name, cause="is read as 2D")
        )
        z_step = None
    if stated.skewed and size is None:
        notes.append(Note("skew-needs-voxel-size", name=path.name))
        stated = Calibration(stated.sizes)
    return stated.overridden(path, dim, size[:dim] if isinstance(size, list) else size, z_step)
