"""Finding the frames, the fiducial markers and the repeated particles in a table."""

import re

import numpy as np

from ppa.inputs.tables import column_named
from ppa.options.points import FrameOptions, TableOptions
from ppa_core import Pattern, PointTable, PpaError, Surface
from ppa_core.checks import as_count
from ppa_core.io.copies import Copies, find_copies
from ppa_core.io.names import bare
from ppa_core.notes import Note, option
from ppa_core.types import Floats, Ints
from ppa_core.windows.strays import describe_position
from ppa_estimators.blinking.blinks import SHORTEST_MOVIE, sees_blinks
from ppa_estimators.blinking.lags import as_frames
from ppa_estimators.blinking.markers import find_markers

_FRAME = re.compile(r"(first_?)?frame_?(ix|idx|index|id|no|nr|num(ber)?)?|imagenumber(_0_0)?")
# Times are rounded, so a step may be off by this share. Over a long gap that adds up.
_ROUNDING, _MOST_STEPS, _ON_STEPS = 0.25, 16, 0.9
_MOST_MARKERS, _FEWEST_LEFT = 30, 100


def frames_of(
    table: PointTable, options: FrameOptions, notes: list[Note], pattern: Pattern | None = None
) -> Ints | None:
    """The frame of each row. Unusable frames give a note, or an error if the user asked for them.

    A column of times is used as frames only if the movie can be tested or the `pattern` blinks.
    Otherwise times of unrelated events would prevent the test of the points.
    """
    name, needed = options.frame_column, options.needs_frames or options.gap is not None
    as_count(options.gap or 0, option("gap"))
    if name == "none" and "none" not in table.table:
        if needed:
            raise PpaError("frames-ignored-but-needed")
        return None
    if name is not None:
        column, needed = column_named(table, name, option("frame_column")), True
    elif found := _frame_column(table) or _time_column(table):
        column = found
    elif needed:
        raise PpaError("no-frame-column")
    else:
        return None
    values = table.table[column].to_numpy()
    if not _names_frames(column) and (counted := _counted(table, column)):
        values, step = counted
        if not needed and pattern is not None and _are_only_in_the_way(pattern, values):
            return None
        if step != 1:
            notes.append(Note("frames-from-times", column=column, step=step))
    try:
        return as_frames(values, len(table.points))
    except PpaError as error:
        cause = Note("unusable-frames", column=column, cause=error.note)
        if needed:
            raise PpaError(cause) from None
        notes.append(cause)
        return None


def _are_only_in_the_way(pattern: Pattern, frames: Floats) -> bool:
    can_be_tested = frames.max() >= SHORTEST_MOVIE and not isinstance(pattern.window, Surface)
    return not (can_be_tested or sees_blinks(pattern, frames.astype(np.int64)))


def without_markers(
    name: str, table: PointTable, options: FrameOptions, notes: list[Note]
) -> PointTable:
    """The table without its fiducial markers. If few other points remain, nothing is removed."""
    if (frames := frames_of(table, options, [])) is None:
        return table
    markers = find_markers(table.points, frames)
    is_kept = np.ones(len(frames), dtype=bool)
    for marker in markers:
        is_kept[marker.rows] = False
    if not 0 < len(markers) <= _MOST_MARKERS or is_kept.sum() < _FEWEST_LEFT:
        return table
    where = ", ".join(describe_position(marker.position) for marker in markers)
    left_out = {"count": len(markers), "localisations": int(np.count_nonzero(~is_kept))}
    notes.append(Note("markers-left-out", name=name, where=where, **left_out))
    return table.subset(is_kept)


def _names_frames(column: str) -> bool:
    return bool(_FRAME.fullmatch(bare(column).rstrip("[]")))


def _frame_column(table: PointTable) -> str | None:
    return next(filter(_names_frames, map(str, table.table)), None)


def _time_column(table: PointTable) -> str | None:
    stamps = (note.values["column"] for note in table.notes if note.code == "time-stamps")
    return next((name for name in stamps if name in table.table and _counted(table, name)), None)


def _counted(table: PointTable, column: str) -> tuple[Floats, float] | None:
    """Convert times to frame numbers, if they advance by multiples of one step. Also that step.

    Each interval is rounded by itself, because the stacks of a movie may start at any time.
    """
    if (cells := table.table[column]).dtype.kind not in "iuf":
        return None
    if not np.isfinite(times := cells.to_numpy(float, na_value=np.nan)).all():
        return None
    distinct, places = np.unique((times - times.min()).round(9), return_inverse=True)
    if not (intervals := np.diff(distinct)).size:
        return None
    least = np.quantile(intervals, 0.05, method="lower")
    step = intervals[(intervals >= least / 1.6) & (intervals < 1.6 * least)].mean()
    for most in (2, 4, _MOST_STEPS):
        counts = np.rint(intervals / step)
        is_short = counts <= most
        step = intervals[is_short].sum() / counts[is_short].sum()
    counts = np.rint(intervals / step)
    fits = (counts > 0) & (np.abs(intervals / step - counts) <= _ROUNDING)
    if fits[is_short].mean() < _ON_STEPS or (step != 1 and is_short.mean() < 0.5):
        return None
    return np.append(0, counts.cumsum())[places], float(step)


def copies_in(table: PointTable, options: TableOptions) -> Copies | None:
    """Which rows of a whole file repeat a particle. None if the options decide that instead."""
    if options.merge_duplicates is not None and options.merge_duplicates is not True:
        return None

    def column(name: str) -> str | None:
        given = bare(str(getattr(options, name, None) or ""))
        return next((c for c in map(str, table.table) if given and bare(c) == given), None)

    kinds = [name for name in map(column, ("types", "region_column")) if name]
    frames = column("frame_column") or _frame_column(table) or _time_column(table)
    return find_copies(table, frames=frames, kinds=kinds)
