"""The frames of a table of localisations."""

import re
from typing import NamedTuple

from ppa.inputs.tables import column_named
from ppa.options.points import FrameOptions
from ppa_core import PointTable, PpaError
from ppa_core.checks import as_count
from ppa_core.io.names import bare
from ppa_core.notes import Note, option
from ppa_core.types import Ints
from ppa_estimators.blinking.lags import as_frames

_FRAME = re.compile(r"(first_?)?frame_?(ix|idx|index|id|no|nr|num(ber)?)?|imagenumber(_0_0)?")


class Frames(NamedTuple):
    """The frame of each point if there are any to use, and `notes` on why not."""

    values: Ints | None
    notes: list[Note]


def frames_of(table: PointTable, options: FrameOptions, *, needed: bool = False) -> Frames:
    """The frames of `table`. Bad ones are an error if they are `needed`, or were asked for."""
    name, needed = options.frame_column, needed or options.gap is not None
    as_count(options.gap or 0, option("gap"))
    if name == "none" and "none" not in table.table:
        if needed:
            raise PpaError("frames-ignored-but-needed")
        return Frames(None, [])
    if name is not None:
        column, needed = column_named(table, name, option("frame_column")), True
    elif found := [each for each in table.table if _FRAME.fullmatch(bare(str(each)).rstrip("[]"))]:
        column = str(found[0])
    elif needed:
        raise PpaError("no-frame-column")
    else:
        return Frames(None, [])
    try:
        return Frames(as_frames(table.table[column].to_numpy(), len(table.points)), [])
    except PpaError as error:
        cause = Note("unusable-frames", column=column, cause=error.note)
        if needed:
            raise PpaError(cause) from None
        return Frames(None, [cause])
