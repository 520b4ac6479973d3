"""Finding the columns that separate images and channels, by their names and values."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.io.names import bare
from ppa_core.io.tables.columns import axis_columns
from ppa_core.io.tables.labels import NO_GROUP, labels_in, names_in
from ppa_core.io.tables.sections import MOST_POINTS, are_mingled, groups_overlap
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note
from ppa_core.types import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

_IDENTIFIER = r"(_?(name|id|idx|index|no|nr|num(ber)?))?"
_FIELDS = re.compile(
    rf"(rln)?(image|img|tomo(gram)?|micrograph|file|sheet|tilt_?series){_IDENTIFIER}|(ts|run)_?name"
)
# These separate images if their points cover the same ground, and else are parts of one.
_OF_SECTION = r"((metadata|tma|tissue|brain|run|orig)_?)?"
_SECTION_NAME = rf"({_IDENTIFIER}|_?(label|key|ident)|_id_numeric)"
_SECTIONS = re.compile(
    rf"{_OF_SECTION}(slice|section|slide|fov|field(_?of_?view)?|tile|well|plate|sample|specimen"
    r"|batch|library|patient|donor|subject|animal|mouse|embryo|case|series|movie|video|scene"
    r"|coverslip|dish|puck"
    rf"|acquisition|data_?set|experiment|rep(licate)?|condition|run|ts){_SECTION_NAME}"
    rf"|tma_?core{_IDENTIFIER}|orig_ident|run_tissue_name"
)
# These also name the parts of a specimen, of which one may surround another.
_PLACES = re.compile(rf"{_OF_SECTION}(region|roi|tissue|core){_SECTION_NAME}")
_SLICES = re.compile("slice|section")
_FOLLOWS_DEPTH = 0.5
# These may also be passes over one specimen, which a patient or a well cannot be.
_PASSES = re.compile("run(?!_tissue)|acquisition|series|movie|video|batch|data_?set|experiment")
_OF_CELLS = re.compile("class|cell|species")  # kinds that no round of staining gives
_FRAMES = re.compile(rf"frame{_IDENTIFIER}")
_TIMES = re.compile(
    r"(t|time(_?(point|index|stamp))?|position_t)"
    r"((_in)?[_/]+([muμ]?s|m?secs?|(milli)?seconds|min(utes)?|h(ours)?))?"
)
_TRACKS = re.compile(rf"(track|trajectory|traj|particle){_IDENTIFIER}")
_FEW_TIMES, _MANY_TIMES, _FEW_POINTS = 10, 20, 10
_CHANNELS = (
    "channel",
    *(f"{word}{_IDENTIFIER}" for word in ("channel", "ch", "gene", "class", "species")),
)
# These may as well hold a measurement, so their values must look like kinds.
_KINDS = (
    "classification",
    r"cell_?type|feature_name",
    rf"(target|fluo(r|rophore)?|dye|probe|colou?r|chan){_IDENTIFIER}",
    "c|position_c",
)
_MOST_NUMBERED_KINDS = 64


def names_a_field(name: str) -> bool:
    """Whether a column of this name identifies images or tomograms."""
    return bool(_FIELDS.fullmatch(bare(name))) and bare(name) != "rlnimagename"  # a particle's


def names_a_section(name: str) -> bool:
    """Whether a column of this name identifies either images or the tiles of one image."""
    return bool(_SECTIONS.fullmatch(bare(name)) or _PLACES.fullmatch(bare(name)))


def numbered_rows(n: int, columns: Iterable[Any]) -> Ints:
    """Numbers from 0 that two of the `n` rows share if they agree in all `columns`."""
    import pandas as pd

    numbers = np.zeros(n, dtype=np.int64)
    for cells in columns:
        codes, values = pd.factorize(cells, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(values) + codes)[0] if numbers.any() else codes
    return numbers


def other_columns(
    sheet: Sheet, points: Floats, within_image: Sequence[str] = ()
) -> tuple[pd.DataFrame, list[Note]]:
    """The columns that are not coordinates, after "image" and "channel", and notes on those."""
    import pandas as pd

    used = [sheet.index(axis.column) for axis in sheet.layout.axes]
    images, notes = _image_columns(sheet, points, within_image)
    columns: dict[str, pd.Series[Any]] = {}
    parts = [k for k in map(sheet.index, images) if k not in used]
    if parts:
        names = (names_in(sheet.frame[k], sheet.name(k)) for k in parts)
        columns["image"] = reduce(lambda field, time: field + "/" + time, names)
    renamed = [k for k in parts[:1] if sheet.name(k).casefold() == "image" and len(parts) == 1]
    if (k := _channel_column(sheet, used)) is not None:
        columns["channel"] = labels_in(sheet.frame[k], sheet.name(k))
        if sheet.name(k).casefold() == "channel":
            renamed.append(k)

    for k in range(sheet.frame.shape[1]):
        cells = sheet.frame[k]
        is_padding = not (sheet.names and sheet.names[k]) and cells.isna().all()
        if k not in used and k not in renamed and not is_padding:
            name = sheet.name(k)
            columns[f"{name} (column {k + 1})" if name in columns else name] = cells
    table = pd.DataFrame(columns, index=sheet.frame.index, copy=False)
    return table, notes


def _image_columns(
    sheet: Sheet, points: Floats, within_image: Sequence[str]
) -> tuple[list[str], list[Note]]:
    """The columns that separate fields of view, sections or time points, and notes on them."""
    names, layout = sheet.names or [], sheet.layout
    own = {sheet.index(name) for name in layout.image}
    fields = [name for name in names if names_a_field(name)]
    added = [name for name in sheet.varied(*fields) if sheet.index(name) not in own]
    if own:  # as when several exports were joined
        added = [name for name in added if _splits(sheet, name, layout.image)]
    stated = [*added, *layout.image]
    settled = {*map(bare, [*stated, *within_image, *layout.parts])}
    settled |= {bare(sheet.name(axis.column)) for axis in layout.axes}
    free = [name for name in names if names.count(name) == 1 and bare(name) not in settled]

    groups = sheet.varied(*filter(names_a_section, free))
    sections = _sections(sheet, points, groups, stated)
    times, notes = list[str](), list[Note]()
    for name in sheet.varied(*(name for name in free if _TIMES.fullmatch(bare(name)))):
        if not _splits(sheet, name, [*sections, *stated, *times]):
            continue
        if not (layout.localisations or _are_stamps(sheet, name, [*sections, *stated])):
            times.append(name)
        elif not layout.localisations and _counts_up(sheet.cells(name)):
            notes.append(Note("time-counts-rows", column=name))
        else:
            notes.append(Note("time-stamps", column=name))
    images = [*sections, *added, *times, *layout.image]

    notes += [Note("sections-apart", column=name) for name in sections]
    pooled = [name for name in groups if _SECTIONS.fullmatch(bare(name))]
    if not layout.localisations:
        frames = sheet.varied(*(name for name in free if _FRAMES.fullmatch(bare(name))))
        pooled += [name for name in frames if _may_be_time_points(sheet.cells(name))]
    notes += [
        Note("groups-pooled", count=sheet.cells(name).nunique(), column=name)
        for name in pooled
        if _splits(sheet, name, images)
    ]
    return images or fields[:1], notes


def _numbered(sheet: Sheet, names: Sequence[str]) -> Ints:
    return numbered_rows(len(sheet.frame), map(sheet.cells, names))


def _splits(sheet: Sheet, name: str, images: Sequence[str]) -> bool:
    """Whether a column, which is not constant, has several values within one of the `images`."""
    if not images or name in images:
        return not images
    few = _some_rows(sheet)[0]  # these mostly settle it
    return any(
        _numbered(each, [*images, name]).max() > _numbered(each, images).max()
        for each in ([sheet] if few is sheet else [few, sheet])
    )


def _some_rows(sheet: Sheet) -> tuple[Sheet, Ints]:
    if (n := len(sheet.frame)) <= MOST_POINTS:
        return sheet, np.arange(n)
    ends = np.arange(MOST_POINTS + 1) * n // MOST_POINTS  # even steps could miss every other row
    rows = ends[:-1] + (np.random.default_rng(0).random(MOST_POINTS) * np.diff(ends)).astype(int)
    return replace(sheet, frame=sheet.frame.iloc[rows]), rows


def _sections(sheet: Sheet, points: Floats, names: list[str], images: list[str]) -> list[str]:
    """The columns among `names` whose values overlap in space within one of the `images`.

    Columns with few values come first: tiles no longer overlap once their slides are separated.
    """
    if not names:
        return []
    found, (few, rows) = list[str](), _some_rows(sheet)

    def groups(sheet: Sheet, points: Floats, name: str) -> tuple[Floats, Ints, Ints]:
        values = labels_in(sheet.cells(name), name, NO_GROUP)
        is_known = values.notna().to_numpy()
        homes = _numbered(sheet, [*images, *found])[is_known]
        return points[is_known], numbered_rows(len(homes), [homes, values[is_known]]), homes

    for name in sorted(names, key=lambda name: few.cells(name).nunique()):
        if _whole(few.cells(name).dropna()).dtype.kind in "fb":
            continue
        if bare(name).startswith("slice") and _are_stamps(sheet, name, [*images, *found]):
            continue  # ImageJ calls the frames of a movie slices
        if _numbers_planes(few, name) or _numbers_rounds(few, name):
            continue
        if groups_overlap(*groups(few, points[rows], name)) and (
            _SECTIONS.fullmatch(bare(name)) or are_mingled(*groups(sheet, points, name))
        ):
            found.append(name)
    for name in found[:-1]:  # a condition adds nothing to the names of its samples
        if not _splits(sheet, name, [*images, *(other for other in found if other != name)]):
            found.remove(name)
    return found


def _numbers_planes(sheet: Sheet, name: str) -> bool:
    """Whether z rises or falls with the number of a slice. Those of a stack overlap in depth."""
    if not _SLICES.match(bare(name)) or sheet.cells(name).nunique() <= 2:
        return False
    own = [axis.column for axis in sheet.layout.axes[2:]]
    if not (depths := own or axis_columns(sheet.names or (), "z")):
        return False
    pairs = np.array([sheet.values(name), sheet.values(depths[0])])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if not (pairs.size and np.ptp(pairs, axis=1).all()):
        return False
    return bool(abs(np.corrcoef(pairs)[0, 1]) > _FOLLOWS_DEPTH)


def _numbers_rounds(sheet: Sheet, name: str) -> bool:
    """Whether each channel or gene has one value, as where a specimen is stained in rounds."""
    if not _PASSES.match(bare(name)) or (channel := _channel_column(sheet, [])) is None:
        return False
    if _OF_CELLS.match(bare(sheet.name(channel))):
        return False
    kinds = numbered_rows(len(sheet.frame), [sheet.frame[channel]])
    both = numbered_rows(len(kinds), [kinds, sheet.cells(name)])
    return bool(both.max() == kinds.max())


def _are_stamps(sheet: Sheet, name: str, images: Sequence[str]) -> bool:
    """Whether the times belong to single points or to frames, and not to a time series.

    A movie has many frames with a few points each. A few consecutive numbers are time points.
    """
    count = (times := sheet.cells(name)).nunique()
    if count <= _FEW_TIMES and _whole(times).dtype.kind in "iu" and np.ptp(times.unique()) < count:
        return False
    if 2 * count > len(times):
        return True
    if any(_TRACKS.fullmatch(bare(other)) for other in sheet.names or ()):
        return False
    frames = _numbered(sheet, [*images, name]).max() + 1 if images else count
    length, in_frame = frames / (_numbered(sheet, images).max() + 1), len(times) / frames
    is_sparse = in_frame <= _FEW_POINTS or length >= _MANY_TIMES * in_frame
    return bool(length >= _MANY_TIMES and is_sparse)


def _counts_up(times: pd.Series[Any]) -> bool:
    """Whether each row is one step after the last. A movie has full frames and empty ones."""
    if times.dtype.kind not in "iuf":
        return False
    values = times.to_numpy(np.float64, na_value=np.nan)
    for steps in map(np.diff, (values[:_MANY_TIMES], values)):
        steps = steps[~(steps < 0)]  # the count may start again in each image
        if not (steps.size and 0 < steps.max() < 1.5 * steps.min()):
            return False
    return bool(2 * len(steps) >= len(values))


def _may_be_time_points(frames: pd.Series[Any]) -> bool:
    count = frames.nunique()
    return count <= _FEW_TIMES and len(frames) > _FEW_POINTS * count


def _channel_column(sheet: Sheet, used: list[int]) -> int | None:
    """The column that separates kinds of points."""
    if sheet.layout.channel and (own := sheet.index(sheet.layout.channel)) not in used:
        return own
    names = {k: bare(name) for k, name in enumerate(sheet.names or ()) if k not in used}
    for pattern in (*_CHANNELS, *_KINDS):
        for k, name in names.items():
            if re.fullmatch(pattern, name) and (pattern in _CHANNELS or _are_kinds(sheet.frame[k])):
                return k
    return None


def _are_kinds(cells: pd.Series[Any]) -> bool:
    cells = _whole(cells.dropna())
    if cells.dtype.kind in "iu":
        return 0 < cells.nunique() <= _MOST_NUMBERED_KINDS
    return cells.dtype.kind != "f" and len(cells) > 0


def _whole(cells: pd.Series[Any]) -> pd.Series[Any]:
    """Integers for floats that are all whole, as the tomogram numbers of motive lists are."""
    is_whole = cells.dtype.kind == "f" and ((cells == cells.round()) & (cells.abs() < 2**53)).all()
    return cells.astype(np.int64) if is_whole else cells
