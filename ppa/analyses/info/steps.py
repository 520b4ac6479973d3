"""Describing a file as the other commands would read it."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

from ppa.analyses.info.options import InfoOptions
from ppa.inputs.boxes import describe_box, numbers
from ppa.inputs.cautions import collected_warnings
from ppa.inputs.tables import pixel_sizes, read_table, select
from ppa.options.kinds import as_conditions
from ppa_core import Box, Mask, PointTable, PpaError, PpaWarning, read_window
from ppa_core.checks import as_count
from ppa_core.io.images.tiff import SeveralImages
from ppa_core.io.names import listed, printable
from ppa_core.io.shapes.outlines import outline_format
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.windows import open_window, read_stack, window_format

# An image with more values than this is described by their range alone.
_MOST_LABELS = 64


def run(options: InfoOptions, tell: Callable[[str], object]) -> None:
    with collected_warnings() as cautions:
        lines = _describe(options)
    tell("\n".join(map(printable, [*lines, *cautions])))


def _describe(options: InfoOptions) -> list[str]:
    if options.file.is_fifo():  # it can be read only once
        return list(_points(options))
    source = Source(options.file)
    if (name := window_format(source)) is None:
        return list(_points(options))
    is_image = name in ("TIFF", "MRC")
    if is_image or outline_format(source) is None:
        if options.where or options.columns:
            raise PpaError(
                f"{options.file} is a window ({name}), and has no columns. "
                "Leave out --where and --columns; --label picks a region."
            )
        return list(_image(options, name) if is_image else _window(options))
    lines: list[str] = []  # these formats hold points, areas or both
    errors: list[PpaError] = []
    for describe in (_points, _window):
        try:
            lines += list(describe(options))
        except PpaError as error:
            errors.append(error)
    asked = [error for error in errors if not isinstance(error, WrongContent)]
    if asked or not lines:
        raise (asked or errors)[0]
    return lines


def _points(options: InfoOptions) -> Iterator[str]:
    name, where = options.file.name, as_conditions(options.where) or []
    whole = read_table(options.file, name, options)
    table, notes = select(name, whole, where, merge=options.merge_duplicates)
    yield from notes
    if len(table.images) > 1:
        yield f"{len(table.images):,} images, each a pattern of its own: {_counts(table)}."
    if len(table.table.columns):
        yield f"Columns for --where: {listed(table.table.columns, 40)}."


def _counts(table: PointTable) -> str:
    counts = table.table["image"].value_counts(sort=False)
    return listed(f"{name} ({count:,})" for name, count in counts.items())


def _window(options: InfoOptions) -> Iterator[str]:
    size = numbers(options.voxel_size, "--voxel-size") or options.pixel_size
    found = open_window(options.file, label=options.label, pixel_size=size, plane=options.plane)
    window = found.window
    yield (
        f"Read {window} from {options.file.name} ({found.format}): {window.dim}D, "
        f"{describe_box(Box(*window.bounds))}, in {found.unit or 'an unknown unit'}."
    )
    yield from found.notes


def _image(options: InfoOptions, name: str) -> Iterator[str]:
    """What an analysis would have to be told first is only remarked on here."""
    path, plane, notes = options.file, options.plane, []
    try:
        stack = read_stack(path, plane and as_count(plane, "The plane"), straighten=True)
    except SeveralImages as error:
        stack, plane, notes = read_stack(path, 0), 0, [f"{error} This is plane 0."]
    distinct: set[float] = set()
    depth, ends = 0, []
    for values in stack.planes:
        depth += 1
        ends += [values.min(), values.max()]
        if len(distinct) <= _MOST_LABELS and values.any():
            distinct.update(np.unique(values[values != 0])[: _MOST_LABELS + 1].tolist())

    shape = " x ".join(map(str, [*values.shape[::-1], depth][: stack.dim]))
    size = numbers(options.voxel_size, "--voxel-size") or pixel_sizes(options) or stack.spacing
    if size is None:
        voxel = "an unknown size (--voxel-size gives it in nm)"
    else:
        size = size[: stack.dim] if isinstance(size, tuple) else size
        voxel = f"{' x '.join(f'{side:.6g}' for side in np.atleast_1d(size))} nm"
    yield (
        f"Read {shape} voxels from {path.name} ({name}): {stack.dim}D, {values.dtype.name} from "
        f"{np.min(ends):g} to {np.max(ends):g}, each of {voxel}."
    )
    yield from notes
    is_whole = all(float(value).is_integer() for value in distinct)
    if options.label is not None or (distinct and is_whole and len(distinct) <= _MOST_LABELS):
        with warnings.catch_warnings(action="ignore", category=PpaWarning):
            mask = read_window(path, label=options.label, pixel_size=size or 1, plane=plane)
        assert isinstance(mask, Mask)
        labels = options.label or listed((f"{value:g}" for value in sorted(distinct)), 12)
        yield (
            f"As a window it has {mask.runs.count:,} voxels with the label(s) {labels}: "
            f"{describe_box(Box(*mask.bounds))}, in {'nm' if size else 'voxels'}."
        )
