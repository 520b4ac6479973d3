"""Units of length, and their conversion to nanometres."""

import unicodedata

from ppa_core.checks import as_positive
from ppa_core.errors import PpaError
from ppa_core.io.names import is_garbled

_NANOMETRES = {"Å": 0.1, "nm": 1.0, "µm": 1e3, "mm": 1e6}
_SPELLINGS = {
    "Å": ("å", "a", "ang", "angst", "angstrom", "ångström"),
    "nm": ("nm", "nanometer", "nanometre"),
    "µm": ("μm", "um", "micron", "micrometer", "micrometre"),
    "mm": ("mm", "millimeter", "millimetre"),
    "px": ("px", "pix", "pixel", "voxel"),
}


class PixelSizeUnused(PpaError):
    """A pixel size was given for coordinates that are not in pixels."""


def standard_unit(spelling: str) -> str:
    """The usual symbol of a unit, however it is spelled."""
    if unit := _symbol(spelling):
        return unit
    if is_garbled(spelling) or not spelling.isascii():
        raise PpaError("garbled-unit", spelling=spelling, choices=", ".join(_SPELLINGS))
    raise PpaError("unknown-unit", spelling=spelling, choices=", ".join(_SPELLINGS))


def square_micrometres(area: float, unit: str | None) -> float | None:
    """An `area` in `unit` as µm², or None if that is no known length."""
    factor = _NANOMETRES.get(_symbol(unit or "") or "")
    return None if factor is None else area * (factor / 1e3) ** 2


def is_unit(spelling: str) -> bool:
    """Whether a word is a known unit. A lone letter a is more likely a name."""
    return _symbol(spelling) is not None and spelling != "a"


def _symbol(spelling: str) -> str | None:
    word = unicodedata.normalize("NFKC", spelling).strip().casefold().removesuffix("s")
    return next((unit for unit, spellings in _SPELLINGS.items() if word in spellings), None)


def to_nanometres(unit: str | None, pixel_size: float | None) -> tuple[float, str | None]:
    """The factor for coordinates in `unit`, and their unit after it: "nm", "px" or None."""
    if pixel_size is None:
        return (_NANOMETRES[unit], "nm") if unit in _NANOMETRES else (1.0, unit)
    if unit in _NANOMETRES:
        raise PixelSizeUnused("pixel-size-unused", unit=unit)
    return as_positive(pixel_size, "The pixel size"), "nm"
