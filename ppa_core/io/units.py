"""Units of length, and their conversion to nanometres."""

import math
import re
import unicodedata
from typing import Any

from ppa_core.checks import as_positive
from ppa_core.errors import PpaError
from ppa_core.io.names import is_garbled

# OME-TIFF has these lengths by their symbols, and OME-Zarr by their names. ImageJ has some of each.
_PREFIXES = {
    "y": ("yocto", -24), "z": ("zepto", -21), "a": ("atto", -18), "f": ("femto", -15),
    "p": ("pico", -12), "n": ("nano", -9), "µ": ("micro", -6), "m": ("milli", -3),
    "c": ("centi", -2), "d": ("deci", -1), "": ("", 0), "da": ("deca", 1), "h": ("hecto", 2),
    "k": ("kilo", 3), "M": ("mega", 6), "G": ("giga", 9), "T": ("tera", 12), "P": ("peta", 15),
    "E": ("exa", 18), "Z": ("zetta", 21), "Y": ("yotta", 24),
}  # fmt: skip
_INCH = 2.54e7
#: The nanometres in each unit, and its names.
_LENGTHS: dict[str, tuple[float, tuple[str, ...]]] = {
    **{
        f"{letter}m": (10.0 ** (power + 9), (f"{prefix}meter", f"{prefix}metre"))
        for letter, (prefix, power) in _PREFIXES.items()
    },
    "Å": (0.1, ("å", "a", "ang", "angst", "angstrom", "ångström", "ångstrom", "angström")),
    "thou": (_INCH / 1000, ()),
    "pt": (_INCH / 72, ()),
    "li": (_INCH / 12, ()),
    "in": (_INCH, ("inch", "inche")),
    "ft": (12 * _INCH, ("foot", "feet")),
    "yd": (36 * _INCH, ("yard",)),
    "mi": (63_360 * _INCH, ("mile",)),
    "ua": (1.495978707e20, ()),
    "ly": (9.4607304725808e24, ()),
    "pc": (3.0856775814913673e25, ("parsec",)),
}
_NANOMETRES = {unit: length for unit, (length, _) in _LENGTHS.items()}
# What people type, in any case of letters. So Mm is no megametre here, and pt no printer's point.
_SPELLINGS = {
    **{name: unit for unit, (_, names) in _LENGTHS.items() for name in names},
    **{unit: unit for unit in ("pm", "nm", "mm", "cm", "m")},
    **dict.fromkeys(("μm", "um", "micron"), "µm"),
    **dict.fromkeys(("px", "pix", "pixel", "voxel"), "px"),
}
_USUAL = "Å, nm, µm, mm, px"
# Image editors save one of these as the pixels in an inch, whatever the picture shows.
_PRINTERS = (72, 75, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 360, 400, 600, 1200, 2400)


class PixelSizeUnused(PpaError):
    """A pixel size was given for coordinates that are not in pixels."""


def standard_unit(spelling: str) -> str:
    """The usual symbol of a unit, however it is spelled."""
    if unit := _symbol(spelling):
        return unit
    if is_garbled(spelling) or not spelling.isascii():
        raise PpaError("garbled-unit", spelling=spelling, choices=_USUAL)
    raise PpaError("unknown-unit", spelling=spelling, choices=_USUAL)


def square_micrometres(area: float, unit: str | None) -> float | None:
    """An `area` in `unit` as µm², or None if that is no known length."""
    factor = _NANOMETRES.get(_symbol(unit or "") or "")
    return None if factor is None else area * (factor / 1e3) ** 2


def is_unit(spelling: str) -> bool:
    """Whether a word is a known unit. A lone letter a is more likely a name."""
    return _symbol(spelling) is not None and spelling != "a"


def _symbol(spelling: str) -> str | None:
    word = unicodedata.normalize("NFKC", spelling).strip().casefold()
    return _SPELLINGS.get(word.removesuffix("s") if len(word) > 2 else word)  # ms is no length


def voxel_side(length: Any, spelling: Any) -> float | None:
    """The side of a voxel in nm, from an image's header. None if the header has no real size."""
    # ImageJ spells out what is not ASCII.
    text = re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(spelling))
    factor = _NANOMETRES.get(text) or _NANOMETRES.get(_symbol(text) or "")
    if length is None or factor is None or not 0 < (side := float(length) * factor) < math.inf:
        return None
    is_printed = any(math.isclose(side * dots, _INCH, rel_tol=5e-3) for dots in _PRINTERS)
    return None if factor > _NANOMETRES["mm"] and (is_printed or side == factor) else side


def to_nanometres(unit: str | None, pixel_size: float | None) -> tuple[float, str | None]:
    """The factor for coordinates in `unit`, and their unit after it: "nm", "px" or None."""
    if pixel_size is None:
        return (_NANOMETRES[unit], "nm") if unit in _NANOMETRES else (1.0, unit)
    if unit in _NANOMETRES:
        raise PixelSizeUnused("pixel-size-unused", unit=unit)
    return as_positive(pixel_size, "The pixel size"), "nm"
