"""From stored coordinates to positions: shifts, units and pixel sizes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppa_core.checks import as_floats, as_positive, check_lengths
from ppa_core.errors import PpaError
from ppa_core.io.names import is_garbled, listed, stated_unit
from ppa_core.io.tables.sheet import Axis, Sheet
from ppa_core.io.units import PixelSizeUnused, is_unit, standard_unit, to_nanometres
from ppa_core.notes import Note, joined, option
from ppa_core.types import Floats


@dataclass(frozen=True)
class Scale:
    """What overrides a file: a `unit`, the size of a `pixel` along each axis, and a `z_step`."""

    unit: str | None = None
    pixel: Sequence[float] = ()
    z_step: float | None = None

    @classmethod
    def of(
        cls, unit: str | None, pixel_size: float | Sequence[float] | None, z_step: float | None
    ) -> "Scale":
        """From the arguments of `read_points`. A third pixel size is a z step."""
        sizes: list[float] = []
        if pixel_size is not None:
            given = as_floats(pixel_size, "pixel_size")
            if given.shape not in ((), (2,), (3,)):
                raise PpaError("bad-pixel-size", pixel_size=pixel_size)
            check_lengths(given, "The pixel size", 2)
            each = given if given.ndim else [given] * 3
            sizes = [as_positive(size, "The pixel size") for size in each]
            if given.shape == (3,) and z_step is None:
                z_step = sizes[2]
        if z_step is not None:
            check_lengths(z_step := as_positive(z_step, "The z step"), "The z step", 2)
        return cls(unit, sizes, z_step)

    def along(self, axis: int) -> float | None:
        """The length of a pixel along an axis, if it was given."""
        if axis == 2 and self.z_step is not None:
            return self.z_step
        return self.pixel[axis] if axis < len(self.pixel) else None


class Stored(NamedTuple):
    """The `unit` in which a file has one axis, and the usual `length` of that among the points."""

    unit: str | None
    length: float


def positions(sheet: Sheet, scale: Scale) -> tuple[Floats, str | None, list[Stored], list[Note]]:
    """The points along the axes of the sheet's layout, their unit, that in the file, and notes."""
    axes = sheet.layout.axes
    names = [sheet.name(axis.column) for axis in axes]
    try:
        units = _stored_units(axes, names, scale)
    except PpaError as error:
        raise PpaError(
            "about-columns", path=sheet.path, names=listed(names), cause=error.note
        ) from None
    in_pixels = [stored in ("px", None) for stored in units]
    if scale.pixel and not any(in_pixels):
        raise PixelSizeUnused("pixel-size-unused", unit=units[0])
    if scale.z_step and not scale.pixel and units == [None] * 3:
        raise PixelSizeUnused("z-step-alone")
    factors = [
        (scale.along(k) or axis.pixel_size) if in_pixels[k] else to_nanometres(units[k], None)[0]
        for k, axis in enumerate(axes)
    ]
    unknown = [factor is None for factor in factors]
    if len(set(unknown)) > 1 or (None in units and len(set(units)) > 1):
        raise PpaError(
            "mixed-units", names=", ".join(names), path=sheet.path, remedy=_remedy(units, unknown)
        )
    if any(unknown) and any(np.any(axis.shift_nm) for axis in axes):
        raise PpaError("shifts-need-pixel-size", path=sheet.path)

    points, stored = np.empty((len(sheet.frame), len(axes))), []
    for k, (axis, factor) in enumerate(zip(axes, factors, strict=True)):
        points[:, k] = _along(sheet, axis, 1.0 if factor is None else factor)
        stored.append(Stored(units[k], 1.0 if factor is None else float(np.median(factor))))
    return points, units[0] if any(unknown) else "nm", stored, _notes(sheet, scale, in_pixels)


def _along(sheet: Sheet, axis: Axis, factor: Floats | float) -> Floats:
    values = sheet.numbers(axis.column)
    with np.errstate(over="ignore", invalid="ignore"):
        shift = axis.shift + sum(share * sheet.numbers(name) for name, share in axis.added.items())
        if np.any(factor != 1) or np.any(shift) or np.any(axis.shift_nm):
            values = (values + shift) * factor + axis.shift_nm
            if not np.isfinite(values).all():
                raise PpaError("positions-overflow", path=sheet.path)
    return values


def _stored_units(axes: Sequence[Axis], names: list[str], scale: Scale) -> list[str | None]:
    spellings = [axis.unit or stated_unit(name) for axis, name in zip(axes, names, strict=True)]
    if (unit := scale.unit) is not None:  # where z is in a unit of its own, this is for x and y
        x, _, *z = spellings
        own = [s for s in z if s and (is_unit(s) or is_garbled(s)) and not _is_same(s, x)]
        spellings = [unit, unit, *(own or [unit] * len(z))]
    units = [None if spelling is None else standard_unit(spelling) for spelling in spellings]
    if scale.pixel and units[:2] == [None, None] and any(units):
        units[:2] = "px", "px"
    if scale.z_step and units[2:] == [None] and any(units):
        units[2] = "px"
    return units


def _is_same(unit: str, other: str | None) -> bool:
    if other and is_unit(unit) and is_unit(other):
        return standard_unit(unit) == standard_unit(other)
    return unit == other


def _remedy(units: list[str | None], unknown: list[bool]) -> Note:
    """What settles the unit of the axes that lack one."""
    if units[0] != units[1]:
        return Note("name-shared-unit") if None in units else Note("name-unit-or-pixel-size")
    if units[2] is None and units[0] is not None:
        options = [option("z_step"), option("pixel_size")] if unknown[0] else [option("z_step")]
        return Note("settle-z", unit=units[0], options=joined(options, " and "))
    if not unknown[0]:
        return Note("give-z-step")
    return Note("give-pixel-size-or-unit") if units[0] is None else Note("give-pixel-size")


def _notes(sheet: Sheet, scale: Scale, in_pixels: list[bool]) -> list[Note]:
    own, notes = sheet.layout.axes[0].pixel_size is not None, []
    if scale.pixel and any(in_pixels[:2]):
        used = [f"{size:g}" for k, px in enumerate(in_pixels) if px and (size := scale.along(k))]
        code = "pixel-size-overridden" if own else "pixel-size-given"
        notes.append(Note(code, size=" x ".join(used)))
    else:
        if in_pixels[0] and own and sheet.layout.scale_note:
            notes.append(sheet.layout.scale_note)
        if in_pixels[2:] == [True] and (step := scale.along(2)):
            notes.append(Note("z-step-given", step=step))
        if scale.pixel and scale.z_step not in (None, scale.pixel[0]):
            notes.append(Note("idle-pixel-size"))
    if scale.z_step is not None and in_pixels[2:] != [True]:
        cause = "their z is a length" if in_pixels[2:] else "they are 2D"
        notes.append(Note("idle-z-step", cause=cause))
    return notes
