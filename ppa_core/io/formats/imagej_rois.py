"""The points marked with ImageJ's point tool, in a .roi file or a RoiSet.zip."""

from typing import Any

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.programs.spots import IMAGEJ_ROI
from ppa_core.io.shapes.rois import is_rois, place_of, read_rois
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.sheet import Axis, Hints, Sheet
from ppa_core.notes import Note


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_rois(source):
        return None
    import pandas as pd
    from roifile import ROI_TYPE

    rois = read_rois(source)
    marks = [roi for roi in rois if roi.roitype == ROI_TYPE.POINT]
    if not marks:
        raise WrongContent("no-point-selections", path=source.path)
    shape, notes = _hyperstack(source, marks, hints.hyperstack)
    tables = []
    for roi in marks:
        x, y = np.asarray(roi.coordinates(), dtype=float).T
        counter = 0 if roi.counters is None else roi.counters.astype(int)
        channel, plane, time = _places(roi, shape, is_given=hints.hyperstack is not None)
        columns = {"x": x, "y": y, "name": roi.name, "counter": counter, "plane": plane}
        tables.append(pd.DataFrame(columns | {"time": time, "stack_channel": channel}))
    table = pd.concat(tables)
    channels, counters = table["stack_channel"].nunique(), table["counter"].nunique()
    if channels > 1 and counters > 1:
        notes.append(Note("counters-as-channels", channels=channels))
    if others := len(rois) - len(marks):
        notes.append(Note("other-selections-left-out", count=others))
    sheet = Sheet.of(source.path, table if channels > 1 else table.drop(columns="stack_channel"))
    channel = "stack_channel" if channels > 1 and counters == 1 else "counter"
    return IMAGEJ_ROI.declared(sheet, notes, spare=[Axis("plane", "px")], channel=channel)


def _positions(roi: Any) -> Any:
    """Each point's place in the whole stack, from 0. Channels change fastest, then slices."""
    stored = roi.counter_positions
    if stored is not None and stored.all():
        return stored.astype(int) - 1
    return np.array([roi.position - 1]) if roi.position > 0 and not _has_place(roi) else None


def _has_place(roi: Any) -> bool:
    """Whether the ROI Manager gave the selection a channel, a slice or a time point."""
    return bool(roi.c_position or roi.z_position or roi.t_position)


def _is_placed(roi: Any) -> bool:
    """Whether that is the place of all its points."""
    positions = _positions(roi)
    return _has_place(roi) and (positions is None or np.ptp(positions) == 0)


def _places(roi: Any, shape: tuple[int, ...], *, is_given: bool) -> tuple[Any, Any, Any]:
    """The channel, the slice and the time point of the points, from 0 or else None."""
    positions, (plane, time) = _positions(roi), place_of(roi)
    if positions is None or (_is_placed(roi) and not is_given):
        return roi.c_position - 1 if roi.c_position else None, plane, time
    if len(positions) == 1:
        positions = positions[0]
    planes, channel = divmod(positions, shape[0])
    if len(shape) > 1:
        time, planes = divmod(planes, shape[1])
    elif _is_placed(roi):
        return channel, plane, time
    return channel, planes, time


def _hyperstack(
    source: Source, rois: list[Any], given: tuple[int, ...] | None
) -> tuple[tuple[int, ...], list[Note]]:
    """The number of channels and perhaps of slices, which no selection holds, and notes."""
    stored = [roi for roi in rois if _positions(roi) is not None]
    if given is not None:
        if (most := max(roi.c_position for roi in rois)) > given[0]:
            raise PpaError("hyperstack-too-small", path=source.path, channel=most)
        return given, [] if stored else [Note("idle-hyperstack-places")]
    # At the first time point, a place is the channel plus the slice times the number of channels.
    counts = {
        (_positions(roi)[0] + 1 - max(roi.c_position, 1)) / (roi.z_position - 1)
        for roi in stored
        if _is_placed(roi) and roi.z_position > 1 and roi.t_position <= 1
    }
    told = len(counts) == 1 and min(counts) >= 1 and min(counts).is_integer()
    channels, notes = int(min(counts)) if told else 1, []
    if counts and not told:
        notes.append(Note("selections-on-other-plane"))
    if any(not _is_placed(roi) and _positions(roi).any() for roi in stored):
        assumed = "one channel was" if channels == 1 else f"{channels} channels were"
        notes.append(Note("hyperstack-assumed", name=source.path.name, channels=assumed))
    return (channels,), notes
