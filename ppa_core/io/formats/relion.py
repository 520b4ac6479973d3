"""Particles in STAR files: RELION 3.0 to 5, Warp, M, pytom and STOPGAP.

A position is the coordinate less the origin, as in RELION's `ParticleSet::getPosition`.
"""

import re
from dataclasses import replace
from os import PathLike

import numpy as np

from ppa_core.checks import as_floats
from ppa_core.errors import PpaError
from ppa_core.io.formats.motive_lists import stopgap_layout
from ppa_core.io.names import listed
from ppa_core.io.source import Source
from ppa_core.io.tables.orientations import Angles
from ppa_core.io.tables.sheet import Axis, Hints, Layout, Sheet
from ppa_core.io.tables.star import is_star, read_loops
from ppa_core.types import Floats

_MOST_PIXELS = 1e12
_ANGSTROM = 0.1
_CENTRED, _PIXELS = "rlnCenteredCoordinate{}Angst", "rlnCoordinate{}"
_TILT_SERIES, _SUBTOMOGRAM = "rlnTomoTiltSeriesPixelSize", "rlnImagePixelSize"
_DETECTOR = "rlnDetectorPixelSize"
_PIXEL_SIZES = (_TILT_SERIES, "rlnMicrographPixelSize", _SUBTOMOGRAM, "rlnPixelSize", _DETECTOR)
_WIDEST_DETECTOR = 11_520  # a K3 at super-resolution


def _angles(label: str) -> Angles:
    """RELION's matrix turns the axes, so it is the inverse of turning the vector."""
    return Angles((label.format("Rot"), label.format("Tilt"), label.format("Psi")), "ZYZ", True)


_SUBTOMOGRAM_ANGLES = _angles("rlnTomoSubtomogram{}")


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_star(source):
        return None
    loops = list(map(_with_relion_labels, read_loops(source, _is_name)))
    marks = (_CENTRED.format("X"), _PIXELS.format("X"), "wrpCoordinateX1", "orig_x")
    found = [loop for loop in loops if loop.first(*marks)]
    if not found and hints.columns is not None and loops:
        return loops[-1].meaning(Layout("STAR"))
    if not found and any(loop.has("rlnTomoSizeX") for loop in loops):
        raise PpaError(
            f"{source.path} lists tomograms, not particles. Read the particles' file, and give "
            "this one as the tomogram size (--tomogram-size)."
        )
    if len(found) != 1:
        raise PpaError(
            f"{source.path} has {len(found) or 'no'} tables with rows of particle coordinates. "
            "Give a STAR file with one, such as run_data.star."
        )

    (particles,) = found
    if particles.has("orig_x"):
        return particles.meaning(stopgap_layout(particles))
    if particles.has("wrpCoordinateX1"):
        return particles.meaning(_m_layout(particles))
    optics = next((o for o in loops if o is not particles and o.has("rlnOpticsGroup")), None)
    return particles.meaning(_Relion(particles, optics, hints).layout())


def _is_name(label: str) -> bool:
    return label.casefold().endswith("name")


def _with_relion_labels(loop: Sheet) -> Sheet:
    """Early versions of pytom-match-pick wrote ptm where later ones write rln."""
    return replace(loop, names=[re.sub("^ptm", "rln", name) for name in loop.names or ()])


def _m_layout(particles: Sheet) -> Layout:
    later = particles.has("wrpCoordinateX2")
    return Layout(
        "M STAR",
        [Axis(name, "Å") for name in particles.present(*(f"wrpCoordinate{a}1" for a in "XYZ"))],
        image=particles.present("wrpSourceName"),
        origin="pixel centre",
        notes=["The first of each particle's poses in time was taken."] * later,
        orientations=[_angles("wrpAngle{}1")],
        volume=True,
    )


class _Relion:
    """The conventions that apply to one table of `particles`."""

    def __init__(self, particles: Sheet, optics: Sheet | None, hints: Hints) -> None:
        self.particles, self.optics, self.hints = particles, optics, hints
        self.image = particles.first("rlnTomoName", "rlnMicrographName")
        self.centred = particles.has(_CENTRED.format("X"))
        self.pattern = _CENTRED if self.centred else _PIXELS
        self.letters = "XYZ" if particles.has(self.pattern.format("Z")) else "XY"
        self.sizes = self._pixel_sizes()
        self.notes: list[str] = []

    def layout(self) -> Layout:
        names = [self.pattern.format(letter) for letter in self.letters]
        shift, shift_nm = self._origins()
        size, scale_note = self._pixel_size()
        placed = self.hints.tomogram_size is not None
        if self.centred and placed:
            shift_nm += self._half_extent()[:, : len(names)]
        elif self.centred:
            self.notes.append(
                "The origin is the centre of the tomogram (--tomogram-size moves it to the corner)."
            )
        elif len(names) == 3 and self._are_fractions(names):
            stored = np.column_stack([self.particles.numbers(name) for name in names])
            shift += stored * (self._tomograms()[0] - 1)
        if self.image is None and self.particles.has("rlnImageName"):
            self.notes.append("The file names no tomograms, so all its particles are one pattern.")
        unit = "Å" if self.centred else "px"
        return Layout(
            self._version(),
            [Axis(name, unit, size, shift[:, k], shift_nm[:, k]) for k, name in enumerate(names)],
            image=[self.image] if self.image else [],
            channel=self.particles.first("rlnParticleName", "rlnClassNumber"),
            origin="tomogram centre" if self.centred and not placed else "pixel centre",
            notes=self.notes,
            scale_note=scale_note,
            volume=bool(self.particles.numbers(names[-1]).any()),
            orientations=[_SUBTOMOGRAM_ANGLES, _angles("rlnAngle{}")],
        )

    def _version(self) -> str:
        if self.particles.has("rlnLCCmax"):
            return "pytom STAR"
        if self._is_from_warp():
            return "Warp STAR"
        if self.centred or self.particles.has("rlnTomoName"):
            return f"RELION {5 if self.centred else 4} STAR"
        is_new = self.optics is not None or self.particles.has("rlnOriginXAngst")
        return f"RELION {'3.1' if is_new else '3.0'} STAR"

    def _is_from_warp(self) -> bool:
        return bool(self.image and self.particles.cells(self.image).str.endswith(".tomostar").all())

    def _values(self, label: str) -> Floats | None:
        """A value for each particle, from its own row or from that of its optics group."""
        particles, optics = self.particles, self.optics
        if particles.has(label):
            return particles.numbers(label)
        if optics is None or not optics.has(label):
            return None
        values = dict(zip(optics.numbers("rlnOpticsGroup"), optics.numbers(label), strict=True))
        if len(values) == 1 and not particles.has("rlnOpticsGroup"):
            return np.full(len(particles.frame), *values.values())
        groups, index = np.unique(particles.numbers("rlnOpticsGroup"), return_inverse=True)
        if missing := [f"{group:g}" for group in groups if group not in values]:
            raise PpaError(
                f"{particles.path} has particles in the optics group {listed(missing)}, which its "
                "optics block lacks. Add the group there."
            )
        return np.array([values[group] for group in groups])[index]

    def _pixel_sizes(self) -> dict[str, Floats]:
        """Each pixel size that the file states, in nm, the likeliest for coordinates first."""
        sizes = {label: self._values(label) for label in _PIXEL_SIZES}
        detector, magnification = sizes[_DETECTOR], self._values("rlnMagnification")
        if detector is not None and magnification is not None:  # µm; alone, pytom means Å by it
            sizes[_DETECTOR] = detector * 1e4 / magnification if magnification.all() else None
        return {k: v * _ANGSTROM for k, v in sizes.items() if v is not None and (v > 0).all()}

    def _pixel_size(self) -> tuple[Floats | None, str | None]:
        if not self.sizes or self.centred:
            return None, None
        label, *others = self.sizes
        if label == _TILT_SERIES and _SUBTOMOGRAM in others and self._is_from_warp():
            # Warp writes RELION 4's headers over coordinates in either pixel size.
            reach = max(self.particles.numbers(_PIXELS.format(a)).max() for a in "XY")
            if reach * (self.sizes[_SUBTOMOGRAM] / self.sizes[label]).max() <= _WIDEST_DETECTOR:
                label, others = _SUBTOMOGRAM, [label]
        elif label == _TILT_SERIES:
            others = []
        size = self.sizes[label]
        rivals = [o for o in others if not np.allclose(self.sizes[o], size, rtol=1e-3)]
        if not rivals:
            return size, f"A pixel is {_span(size)} nm, from {label} (--pixel-size overrides it)."
        return size, (
            f"The headers do not settle the pixel size. {_span(size)} nm was assumed, from "
            f"{label}, but {rivals[0]} is {_span(self.sizes[rivals[0]])} nm. "
            "--pixel-size overrides it."
        )

    def _origins(self) -> tuple[Floats, Floats]:
        """What refinement adds to each coordinate: in its own unit, and in nm."""
        particles = self.particles
        none = np.zeros((len(particles.frame), len(self.letters)))
        suffix = "Angst" if particles.has("rlnOriginXAngst") or self.centred else ""
        origins = none.copy()
        for k, letter in enumerate(self.letters):
            if particles.has(name := f"rlnOrigin{letter}{suffix}"):
                origins[:, k] = particles.numbers(name)
        if not origins.any():
            return none, origins
        if not suffix:
            self.notes.append(
                "The refined origins were subtracted, taking their pixels to be the tomogram's."
            )
            return -origins, none
        if turned := len(self.letters) == 3 and particles.has("rlnTomoSubtomogramRot"):
            from scipy.spatial.transform import Rotation

            angles = [particles.numbers(f"rlnTomoSubtomogram{a}") for a in ("Rot", "Tilt", "Psi")]
            # RELION's matrix turns the axes, so it is the inverse of turning the vector.
            turns = Rotation.from_euler("ZYZ", np.column_stack(angles), degrees=True)
            origins = turns.apply(origins, inverse=True)
        how = "turned by each subtomogram's matrix and " * turned
        self.notes.append(f"The refined origins were {how}subtracted.")
        return none, -origins * _ANGSTROM

    def _are_fractions(self, names: list[str]) -> bool:
        """Whether the coordinates run from 0 to 1, as those of Warp's template matching do."""
        stored = np.column_stack([self.particles.numbers(name) for name in names])
        if stored.min() < 0 or stored.max() > 1 or (stored == np.rint(stored)).all():
            return False
        if self.hints.tomogram_size is None:
            raise PpaError(
                f"The coordinates in {self.particles.path} are fractions of the tomogram. "
                "Give its size in pixels (--tomogram-size X,Y,Z)."
            )
        self.notes.append("The coordinates are fractions, and were scaled to the tomogram's size.")
        return True

    def _half_extent(self) -> Floats:
        counts, size = self._tomograms()
        size = self.sizes.get(_TILT_SERIES) if size is None else size
        if size is None:
            raise PpaError(
                f"{self.particles.path} has no {_TILT_SERIES}, so a size in pixels means nothing. "
                "Give the tomograms.star file as the tomogram size."
            )
        # pytom writes the tomogram's voxel size under the label of the tilt series' pixel size.
        self.notes.append(
            "The origin was moved from the tomogram's centre to its first voxel, taking its size "
            f"to be in pixels of {_span(size)} nm."
        )
        return counts * size[:, None] / 2

    def _tomograms(self) -> tuple[Floats, Floats | None]:
        """The pixels along the axes of each particle's tomogram, and their size in nm if given."""
        given, n = self.hints.tomogram_size, len(self.particles.frame)
        if not isinstance(given, str | PathLike):
            counts = as_floats(() if given is None else given, "tomogram_size")
            if counts.shape != (3,) or not (np.isfinite(counts) & (counts > 0)).all():
                raise PpaError(f"The tomogram size is {given}. Give x, y and z in pixels.")
            if counts.max() > _MOST_PIXELS:
                raise PpaError(
                    f"The tomogram size reaches {counts.max():g} pixels, and a shift by half of "
                    "that would round the positions away. Give the true size."
                )
            return np.tile(counts, (n, 1)), None

        source = Source(given)
        loops = read_loops(source, _is_name) if is_star(source) else ()
        table = next((loop for loop in loops if loop.has("rlnTomoName", "rlnTomoSizeX")), None)
        if table is None or self.image is None:
            raise PpaError(
                f"{given} gives no sizes for the tomograms of {self.particles.path}. "
                "Give RELION's tomograms.star, or x, y and z in pixels."
            )
        names = self.particles.cells(self.image)
        rows = names.map({name: k for k, name in enumerate(table.cells("rlnTomoName"))})
        if rows.isna().any():
            raise PpaError(
                f"{given} lacks the tomograms {listed(names[rows.isna()].unique())}. "
                "Give the tomograms.star of the same project."
            )
        index = rows.to_numpy(np.int64)
        counts = np.column_stack([table.numbers(f"rlnTomoSize{a}") for a in "XYZ"])[index]
        has_size = table.has(_TILT_SERIES)
        return counts, table.numbers(_TILT_SERIES)[index] * _ANGSTROM if has_size else None


def _span(sizes: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{size:.6g}" for size in (sizes.min(), sizes.max())))
