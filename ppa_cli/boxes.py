"""Boxes as the command line spells them: 0:3000,0:3000."""

from ppa_core import Box, PpaError


def parse_box(text: str) -> Box:
    """The box with one start:end range for each axis."""
    try:
        lower, upper = zip(*(map(float, axis.split(":")) for axis in text.split(",")), strict=True)
    except ValueError:
        raise PpaError(
            f"Cannot read the box {text!r}. Give start:end for each axis, as in 0:3000,0:3000."
        ) from None
    return Box(lower, upper)


def describe_box(box: Box) -> str:
    """The ranges of `box`, for people to read."""
    ranges = zip("xyz", box.lower, box.upper, strict=False)
    return ", ".join(f"{axis} {start:.8g} to {end:.8g}" for axis, start, end in ranges)
