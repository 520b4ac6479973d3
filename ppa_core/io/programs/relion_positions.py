"""Positions under RELION's labels: their pixel size, their refined shift and their origin.

A position is the coordinate minus the refined origin, as in RELION's `ParticleSet::getPosition`.
"""

from os import PathLike
from pathlib import Path

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.programs.program import with_axes, xyz
from ppa_core.io.programs.relion import (
    CENTRED,
    PIXELS,
    PYTOM,
    RELION_FAMILY,
    SUBTOMOGRAM_ANGLES,
    TILT_SERIES,
    rows_of_warp,
)
from ppa_core.io.programs.relion_pixels import ANGSTROM, GROUP, PixelSizes
from ppa_core.io.programs.tomograms import CENTRED_NOTE, as_counts, listed_sizes, moved_note, span
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note
from ppa_core.types import Bools, Floats


def relion_sheet(
    particles: Sheet, optics: Sheet | None, hints: Hints, tomograms: Path | None = None
) -> Sheet:
    """The `particles` with their layout. `tomograms` is the file that their set names."""
    labelled = particles  # a label of the optics block marks a program as well as one of a row
    for label in optics.present(GROUP, TILT_SERIES) if optics else ():
        labelled = labelled if labelled.has(label) else labelled.with_column(label, np.nan)
    program = next(each for each in RELION_FAMILY if each.wrote(labelled))
    sheet = program.declared(particles, spare=())
    if sheet.layout.axes[2:] and sheet.cells(sheet.layout.axes[2].column).isna().all():
        sheet = sheet.meaning(axes=sheet.layout.axes[:2])
    of_warp = rows_of_warp(labelled) & (program is not PYTOM)
    return _Positions(sheet, optics, of_warp, hints, tomograms).placed()


class _Positions:
    """The conventions that apply to one table of `particles`, of which some rows are `of_warp`."""

    def __init__(
        self,
        particles: Sheet,
        optics: Sheet | None,
        of_warp: Bools,
        hints: Hints,
        tomograms: Path | None,
    ) -> None:
        self.names = [axis.column for axis in particles.layout.axes]
        self.centred = self.names[0] == CENTRED.columns[0]
        self.in_angstroms = particles.has("rlnOriginXAngst") or self.centred
        label = "rlnOrigin{}Angst" if self.in_angstroms else "rlnOrigin{}"
        self.origins = xyz(label, "XYZ")[: len(self.names)]
        needed = [*self.names, *particles.present(*self.origins)]
        self.particles = particles.complete(needed, skip=hints.skip_nan)
        self.optics, self.of_warp = optics, of_warp[self.particles.rows]
        self.given, self.named = hints.tomogram_size, tomograms
        self.is_scaled = hints.pixel_size is not None
        self.notes: list[Note] = []

    def placed(self) -> Sheet:
        particles = self.particles
        stored = np.column_stack([particles.numbers(name) for name in self.names])
        shift, shift_nm = self._refinements()
        size, scale_note, placeholders = self._pixel_size()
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
        if size is None:
            self.notes += placeholders[:1]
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

    def _sizes(self, rows: Bools) -> PixelSizes:
        is_warp = bool(self.of_warp[rows].all())
        return PixelSizes(self.particles.without(~rows), self.optics, is_warp=is_warp)

    def _tilt_series_pixel(self) -> Floats | None:
        return self._sizes(np.ones_like(self.of_warp)).of_tilt_series

    def _pixel_size(self) -> tuple[Floats | None, Note | None, list[Note]]:
        """The pixel size of the coordinates, a note on its source, and notes on placeholders.

        In a joined list, the rows of each program get the size that they would have alone.
        """
        of_warp, path = self.of_warp, self.particles.path
        parts = [rows for rows in (~of_warp, of_warp) if rows.any()]
        if self.centred:
            if len(parts) > 1 and self.particles.has(PIXELS.columns[0]):
                raise PpaError("joined-coordinates-differ", path=path)
            return None, None, []
        sizes = list(map(self._sizes, parts))
        if len(sizes) == 1:
            return *sizes[0].of_coordinates(), sizes[0].placeholders
        (relion, _), (warp, _) = (each.of_coordinates() for each in sizes)
        if relion is None or warp is None:
            if (relion is None) != (warp is None) and not self.is_scaled:
                raise PpaError("joined-pixel-unknown", path=path)
            return None, None, []
        size = np.empty(len(of_warp))
        size[~of_warp], size[of_warp] = relion, warp
        count = np.count_nonzero(of_warp)
        return size, Note("joined-pixel-sizes", count=count, warp=span(warp), size=span(relion)), []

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
        rotation = SUBTOMOGRAM_ANGLES.of(particles) if len(self.names) == 3 else None
        self.notes.append(Note("origins-subtracted" if rotation is None else "origins-turned"))
        if rotation is not None:  # a study's checkpoints are keyed by these very bits
            origins = rotation.inv().apply(origins, inverse=True)
        return none, -origins * ANGSTROM

    def _half_extent(self, counts: Floats | None, size: Floats | None) -> Floats | None:
        """What moves the origin to the first voxel, or None if it has to stay at the centre."""
        if size is None:
            size = self._tilt_series_pixel()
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
        if self.named and self._tilt_series_pixel() is None:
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
