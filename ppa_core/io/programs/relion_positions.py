"""Positions under RELION's labels: their pixel size, their refined shift and their origin.

A position is the coordinate less the origin, as in RELION's `ParticleSet::getPosition`.
"""

from os import PathLike
from pathlib import Path

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.names import listed
from ppa_core.io.programs.program import with_axes, xyz
from ppa_core.io.programs.relion import (
    CENTRED,
    RELION_FAMILY,
    SUBTOMOGRAM_ANGLES,
    TILT_SERIES,
    WARP,
)
from ppa_core.io.programs.tomograms import CENTRED_NOTE, as_counts, listed_sizes, moved_note, span
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note
from ppa_core.types import Floats

_ANGSTROM = 0.1
_GROUP, _DETECTOR = "rlnOpticsGroup", "rlnDetectorPixelSize"
_MAGNIFICATION, _BINNING = "rlnMagnification", "rlnTomoSubtomogramBinning"
_IMAGE = "rlnImagePixelSize"
_UNBINNED = f"{_IMAGE} over {_BINNING}"
_OF_WARP = ("rlnPixelSize", _IMAGE)  # its exports copy any others from their input
_PIXEL_SIZES = (TILT_SERIES, "rlnMicrographPixelSize", *_OF_WARP[::-1], _DETECTOR)


def relion_sheet(
    particles: Sheet, optics: Sheet | None, hints: Hints, tomograms: Path | None = None
) -> Sheet:
    """The `particles` with their layout. `tomograms` is the file that their set names."""
    labelled = particles  # a label of the optics block marks a program as well as one of a row
    for label in optics.present(_GROUP, TILT_SERIES) if optics else ():
        labelled = labelled if labelled.has(label) else labelled.with_column(label, np.nan)
    program = next(each for each in RELION_FAMILY if each.wrote(labelled))
    sheet = program.declared(particles, spare=())
    if sheet.layout.axes[2:] and sheet.cells(sheet.layout.axes[2].column).isna().all():
        sheet = sheet.meaning(axes=sheet.layout.axes[:2])
    return _Positions(sheet, optics, hints, tomograms).placed()


class _Positions:
    """The conventions that apply to one table of `particles`."""

    def __init__(
        self, particles: Sheet, optics: Sheet | None, hints: Hints, tomograms: Path | None
    ) -> None:
        self.names = [axis.column for axis in particles.layout.axes]
        self.centred = self.names[0] == CENTRED.columns[0]
        self.in_angstroms = particles.has("rlnOriginXAngst") or self.centred
        label = "rlnOrigin{}Angst" if self.in_angstroms else "rlnOrigin{}"
        self.origins = xyz(label, "XYZ")[: len(self.names)]
        needed = [*self.names, *particles.present(*self.origins)]
        self.particles = particles.complete(needed, skip=hints.skip_nan)
        self.optics, self.is_warp = optics, particles.layout.format == WARP.name
        self.given, self.named = hints.tomogram_size, tomograms
        self.sizes, self.placeholders = self._pixel_sizes()
        self.notes: list[Note] = []

    def placed(self) -> Sheet:
        particles = self.particles
        stored = np.column_stack([particles.numbers(name) for name in self.names])
        shift, shift_nm = self._refinements()
        size, scale_note = self._pixel_size()
        are_fractions = not self.centred and _are_fractions(stored)
        counts, pixel = None, None
        if self.centred or are_fractions:
            counts, pixel = self._tomograms()
        elif size is None and self.named:
            pixel = listed_sizes(self.named, particles)[1]
        half = self._half_extent(counts, pixel) if self.centred else None
        if half is not None:
            shift_nm += half[:, : len(self.names)]
        if pixel is not None and not self.centred:
            size = pixel
            scale_note = Note("pixel-size-from", size=span(pixel), origin="the tomograms' file")
        if are_fractions:
            if counts is None:
                raise PpaError("fractions-need-size", path=particles.path)
            shift += stored * (counts - 1)
            self.notes.append(Note("fractions-scaled"))
        if size is None and not self.centred:
            self.notes += self.placeholders[:1]
        if not particles.layout.image and particles.has("rlnImageName"):
            self.notes.append(Note("no-tomogram-names"))
        sheet = particles.meaning(
            *self.notes,
            origin="tomogram centre" if self.centred and half is None else "pixel centre",
            scale_note=scale_note,
            volume=bool(stored[:, -1].any()),
            is_placed=self.centred or are_fractions,
        )
        return with_axes(sheet, pixel_size=[size] * 3, shift=[*shift.T], shift_nm=[*shift_nm.T])

    def _values(self, label: str) -> Floats | None:
        """A value for each particle, from its own row or from that of its optics group."""
        particles, optics = self.particles, self.optics
        if particles.has(label):
            return particles.numbers(label)
        if optics is None or not optics.has(label):
            return None
        values = dict(zip(optics.numbers(_GROUP), optics.numbers(label), strict=True))
        if len(values) == 1 and not particles.has(_GROUP):
            return np.full(len(particles.frame), *values.values())
        groups, index = np.unique(particles.numbers(_GROUP), return_inverse=True)
        if missing := [f"{group:g}" for group in groups if group not in values]:
            raise PpaError("optics-group-missing", path=particles.path, missing=listed(missing))
        return np.array([values[group] for group in groups])[index]

    def _pixel_sizes(self) -> tuple[dict[str, Floats], list[Note]]:
        """The pixel sizes in nm, the likeliest for coordinates first, and notes on placeholders."""
        labels = (*_PIXEL_SIZES, _MAGNIFICATION, _BINNING)
        stated = {label: each for label in labels if (each := self._values(label)) is not None}
        known = {label: each for label, each in stated.items() if (each > 0).all()}
        notes = [
            Note("placeholder-ignored", label=label, size=stated[label].min())
            for label in stated
            if label not in known
        ]
        if _DETECTOR in known and _MAGNIFICATION in stated:  # µm; alone, pytom means Å by it
            detector = known.pop(_DETECTOR)
            if _MAGNIFICATION in known:
                known[_DETECTOR] = detector * 1e4 / known[_MAGNIFICATION]
        if TILT_SERIES not in known and not self.is_warp:
            if _BINNING in known and _IMAGE in known:
                known[_UNBINNED] = known[_IMAGE] / known[_BINNING]
            elif TILT_SERIES in stated:  # the others are those of binned images
                return {}, notes
        order = (_UNBINNED, *_PIXEL_SIZES)
        return {label: known[label] * _ANGSTROM for label in order if label in known}, notes

    def _pixel_size(self) -> tuple[Floats | None, Note | None]:
        if not self.sizes or self.centred:
            return None, None
        own = [label for label in _OF_WARP if label in self.sizes] if self.is_warp else []
        label, *others = own or self.sizes
        if label in (TILT_SERIES, _UNBINNED):  # RELION's own images are binned, and these are not
            others = [other for other in others if other == "rlnPixelSize"]
        size = self.sizes[label]
        rivals = [o for o in others if not np.allclose(self.sizes[o], size, rtol=1e-3)]
        if not rivals:
            return size, Note("pixel-size-from-label", size=span(size), label=label)
        return size, Note(
            "pixel-size-in-doubt",
            size=span(size),
            label=label,
            rival=rivals[0],
            rival_size=span(self.sizes[rivals[0]]),
        )

    def _refinements(self) -> tuple[Floats, Floats]:
        """What refinement adds to each coordinate: in its own unit, and in nm."""
        particles = self.particles
        none = np.zeros((len(particles.frame), len(self.names)))
        origins = none.copy()
        for k, name in enumerate(self.origins):
            if particles.has(name):
                origins[:, k] = particles.numbers(name)
        if not origins.any():
            return none, origins
        if not self.in_angstroms:
            self.notes.append(Note("origins-in-pixels"))
            return -origins, none
        turns = SUBTOMOGRAM_ANGLES.of(particles) if len(self.names) == 3 else None
        self.notes.append(Note("origins-subtracted" if turns is None else "origins-turned"))
        if turns is not None:  # a study's checkpoints are keyed by these very bits
            origins = turns.inv().apply(origins, inverse=True)
        return none, -origins * _ANGSTROM

    def _half_extent(self, counts: Floats | None, size: Floats | None) -> Floats | None:
        """What moves the origin to the first voxel, or None if it has to stay at the centre."""
        if size is None:
            size = self.sizes.get(TILT_SERIES, self.sizes.get(_UNBINNED))
        if counts is not None and size is not None:
            # pytom writes the tomogram's voxel size under the label of the tilt series' pixel size.
            self.notes.append(moved_note(size))
            return counts * size[:, None] / 2
        if self.given is not None:
            raise PpaError("no-tilt-series-pixel", path=self.particles.path, label=TILT_SERIES)
        if self.named:
            self.notes.append(Note("set-without-sizes", path=self.named))
        self.notes.append(CENTRED_NOTE)
        return None

    def _tomograms(self) -> tuple[Floats | None, Floats | None]:
        """The pixels along the axes of each particle's tomogram, and their size in nm, if known."""
        particles, given = self.particles, self.given
        if isinstance(given, str | PathLike):
            counts, pixel = listed_sizes(given, particles)
            if counts is None:
                raise PpaError("no-tomogram-sizes", path=given, particles=particles.path)
            return counts, pixel
        if given is None:
            return listed_sizes(self.named, particles) if self.named else (None, None)
        counts, pixel = np.tile(as_counts(given), (len(particles.frame), 1)), None
        if self.named and TILT_SERIES not in self.sizes:
            pixel = listed_sizes(self.named, particles)[1]
        return counts, pixel


def _are_fractions(stored: Floats) -> bool:
    """Whether coordinates run from 0 to 1, as those of Warp's template matching do.

    Its refinement moves a few beyond those bounds. No tomogram is as small as two pixels.
    """
    if stored.shape[1] != 3 or (stored == np.rint(stored)).all():
        return False
    is_near = (np.abs(stored[stored.any(axis=1)] - 0.5) < 1).all(axis=1)
    return bool(is_near.mean() >= 0.75)
