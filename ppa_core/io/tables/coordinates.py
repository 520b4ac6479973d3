"""From stored coordinates to positions: shifts, units and pixel sizes."""

from collections.abc import Sequence

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import listed, stated_unit
from ppa_core.io.tables.sheet import Axis, Sheet
from ppa_core.io.units import PixelSizeUnused, is_unit, standard_unit, to_nanometres
from ppa_core.types import Floats


def positions(
    sheet: Sheet, axes: Sequence[Axis], unit: str | None, pixel_size: Sequence[float] | None
) -> tuple[Floats, str | None, list[str]]:
    """The points, their unit and notes. `unit` and `pixel_size`, one for each axis, override."""
    names = [sheet.name(sheet.index(axis.column)) for axis in axes]
    try:
        units = _stored_units(axes, names, unit)
    except PpaError as error:
        raise PpaError(f"{sheet.path}, columns {listed(names)}: {error}") from None
    in_pixels = [stored in ("px", None) for stored in units]
    if pixel_size is not None and not any(in_pixels):
        raise PixelSizeUnused(
            f"A pixel size was given, but the coordinates are in {units[0]}. "
            "Leave it out, or set the unit to px (--unit px) if they really are pixels."
        )
    own = [axis.pixel_size for axis in axes]
    sizes = own if pixel_size is None else pixel_size
    scales = [
        sizes[k] if in_pixels[k] else to_nanometres(stored, None)[0]
        for k, stored in enumerate(units)
    ]
    unknown = [scale is None for scale in scales]
    if len(set(unknown)) > 1 or (None in units and len(set(units)) > 1):
        raise PpaError(
            f"The columns {', '.join(names)} of {sheet.path} do not all state a unit that converts "
            "to nm. If they share one, name it (--unit); if some are pixels, give --pixel-size."
        )
    if any(unknown) and any(np.any(axis.shift_nm) for axis in axes):
        raise PpaError(
            f"{sheet.path} has positions in pixels and shifts in Å, but no pixel size. "
            "Give it in nm (--pixel-size)."
        )

    points = np.empty((len(sheet.frame), len(axes)))
    for k, (axis, scale) in enumerate(zip(axes, scales, strict=True)):
        values = sheet.numbers(axis.column)
        factor = 1.0 if scale is None else scale
        if np.any(factor != 1) or np.any(axis.shift) or np.any(axis.shift_nm):
            values = (values + axis.shift) * factor + axis.shift_nm
        points[:, k] = values

    notes = []
    if pixel_size is not None:
        used = [f"{size:g}" for size, px in zip(pixel_size, in_pixels, strict=False) if px]
        instead = ", in place of the file's own" * (axes[0].pixel_size is not None)
        notes.append(f"A pixel is {' x '.join(used)} nm, as given{instead}.")
    elif in_pixels[0] and axes[0].pixel_size is not None and sheet.layout.scale_note:
        notes.append(sheet.layout.scale_note)
    return points, units[0] if any(unknown) else "nm", notes


def _stored_units(axes: Sequence[Axis], names: list[str], unit: str | None) -> list[str | None]:
    spellings = [axis.unit or stated_unit(name) for axis, name in zip(axes, names, strict=True)]
    if unit is not None:  # where z is in a unit of its own, the override is for x and y
        x, _, *z = spellings
        own = [
            s
            for s in z
            if s and is_unit(s) and not (x and is_unit(x) and standard_unit(s) == standard_unit(x))
        ]
        spellings = [unit, unit, *(own or [unit] * len(z))]
    return [None if spelling is None else standard_unit(spelling) for spelling in spellings]
