"""Boxes and sizes as the options spell them: 0:3000,0:3000 and 4,4,2."""

from ppa.options.kinds import as_axes_text
from ppa.report.digits import extent
from ppa_core import Box, PpaError, Window


def parse_box(text: str) -> Box:
    """The box with one start:end range for each axis."""
    try:
        lower, upper = zip(*(map(float, axis.split(":")) for axis in text.split(",")), strict=True)
    except ValueError:
        raise PpaError("unreadable-box", text=text) from None
    if len(lower) not in (2, 3):
        raise PpaError("unreadable-box", text=text)
    return Box(lower, upper)


def numbers(given: object, flag: str) -> float | list[float] | None:
    """The one number, or those for each axis, that a `flag` was given."""
    if given is None or given == "":
        return None
    try:
        values = [float(word) for word in as_axes_text(given).split(",")]
    except ValueError:
        raise PpaError("unreadable-numbers", flag=flag, given=given) from None
    return values[0] if len(values) == 1 else values


def describe_box(window: Window) -> str:
    """The ranges of the bounding box of `window`, for people to read."""
    return extent(*window.bounds)
