"""The size of a pixel under RELION's labels, which Warp and pytom use in their own ways."""

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import listed
from ppa_core.io.programs.relion import TILT_SERIES
from ppa_core.io.programs.tomograms import span
from ppa_core.io.tables.numerals import is_missing
from ppa_core.io.tables.sheet import Sheet
from ppa_core.notes import Note
from ppa_core.types import Floats

ANGSTROM = 0.1
GROUP, _DETECTOR = "rlnOpticsGroup", "rlnDetectorPixelSize"
_MAGNIFICATION, _BINNING = "rlnMagnification", "rlnTomoSubtomogramBinning"
_IMAGE = "rlnImagePixelSize"
_UNBINNED = f"{_IMAGE} over {_BINNING}"
_OF_WARP = ("rlnPixelSize", _IMAGE)  # its exports copy any others from their input
_PIXEL_SIZES = (TILT_SERIES, "rlnMicrographPixelSize", *_OF_WARP[::-1], _DETECTOR)


class PixelSizes:
    """The sizes in nm that one program states for its `particles`, and notes on `placeholders`."""

    def __init__(self, particles: Sheet, optics: Sheet | None, *, is_warp: bool) -> None:
        labels = (*_PIXEL_SIZES, _MAGNIFICATION, _BINNING)
        found = {label: _values(particles, optics, label) for label in labels}
        stated = {label: each for label, each in found.items() if each is not None}
        known = {label: each for label, each in stated.items() if (each > 0).all()}
        self.placeholders = [
            Note("placeholder-ignored", label=label, size=stated[label].min())
            for label in stated
            if label not in known
        ]
        if _DETECTOR in known and _MAGNIFICATION in stated:  # µm; alone, pytom means Å by it
            detector = known.pop(_DETECTOR)
            if _MAGNIFICATION in known:
                known[_DETECTOR] = detector * 1e4 / known[_MAGNIFICATION]
        if TILT_SERIES not in known and not is_warp:
            if _BINNING in known and _IMAGE in known:
                known[_UNBINNED] = known[_IMAGE] / known[_BINNING]
            elif TILT_SERIES in stated:  # the others are those of binned images
                known = {}
        order = (_UNBINNED, *_PIXEL_SIZES)  # the likeliest for coordinates first
        self._sizes = {label: known[label] * ANGSTROM for label in order if label in known}
        self._is_warp = is_warp

    @property
    def of_tilt_series(self) -> Floats | None:
        """That of each particle's tilt series, if it is known."""
        return self._sizes.get(TILT_SERIES, self._sizes.get(_UNBINNED))

    def of_coordinates(self) -> tuple[Floats | None, Note | None]:
        """That of each particle's coordinates, if it is known, and where it is from."""
        if not (sizes := self._sizes):
            return None, None
        own = [label for label in _OF_WARP if label in sizes] if self._is_warp else []
        label, *others = own or sizes
        if label in (TILT_SERIES, _UNBINNED):  # RELION's own images are binned, and these are not
            others = [other for other in others if other == "rlnPixelSize"]
        size = sizes[label]
        rivals = [other for other in others if not np.allclose(sizes[other], size, rtol=1e-3)]
        if not rivals:
            return size, Note("pixel-size-from-label", size=span(size), label=label)
        return size, Note(
            "pixel-size-in-doubt",
            size=span(size),
            label=label,
            rival=rivals[0],
            rival_size=span(sizes[rivals[0]]),
        )


def _values(particles: Sheet, optics: Sheet | None, label: str) -> Floats | None:
    """A value for each particle, from its own row or from that of its optics group."""
    if _is_filled(particles, label):
        return particles.numbers(label)
    unknown = np.full(len(particles.frame), np.nan)
    if optics is None or not optics.has(label):
        return unknown if particles.has(label) else None
    known = optics.numbers(GROUP)
    if len(set(known)) == 1 and not particles.has(GROUP):
        groups = known[:1].repeat(len(particles.frame))
    else:
        groups = particles.numbers(GROUP)
    used, index = np.unique(groups, return_inverse=True)
    if missing := [f"{group:g}" for group in used if group not in known]:
        raise PpaError("optics-group-missing", path=particles.path, missing=listed(missing))
    if not _is_filled(own := optics.without(~np.isin(known, used)), label):
        return unknown
    values = dict(zip(own.numbers(GROUP), own.numbers(label), strict=True))
    return np.array([values[group] for group in used])[index]


def _is_filled(sheet: Sheet, label: str) -> bool:
    """In a joined list, a column of one program is empty in the rows of the other."""
    return sheet.has(label) and not is_missing(sheet.cells(label)).all()
