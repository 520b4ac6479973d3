"""What `ppa orientations` found, as sentences, tables and a record."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ppa.analyses.orientations import figures
from ppa.report.findings import Findings
from ppa.report.wording import aligned, counted, length, rounded, spans
from ppa.store.folder import Writer
from ppa_core import Surface
from ppa_core.io.output.paraview import write_points, write_triangles
from ppa_core.types import Floats, Ints
from ppa_estimators import Envelope, NeighborMap, NeighborTest, Particles, RelativeOrientationTest
from ppa_estimators.inference.ranks import combined_p_value

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SITES_TOLD = 6
_WHY_SPIN = {
    "normals": "That allows for the surface that they stand on.",
    "sheet": "That allows for a membrane, since the nearest neighbours lie in a plane.",
}


@dataclass(frozen=True)
class Standing:
    """The `angles` of an `axis` to the normals, against `shuffled` and `uniform` orientations."""

    axis: Floats
    angles: Floats
    shuffled: Envelope
    uniform: Envelope

    @property
    def tilt(self) -> float:
        """The median angle to the normal's line, which is the same on both sides."""
        return float(np.median(np.minimum(self.angles, 180 - self.angles)))

    @property
    def verdict(self) -> str:
        """One of "follows", "preferred" and "no evidence"."""
        if self.shuffled.significant:
            return "follows"
        return "preferred" if self.uniform.significant else "no evidence"

    def sentence(self) -> str:
        angles = (
            f"The axis {_named(self.axis)} lies a median {self.tilt:.3g}° from the line of the "
            f"normal, and points along it in {np.mean(self.angles < 90):.0%} of particles."
        )
        shuffled, uniform = (f"p = {t.p_value:.3g}" for t in (self.shuffled, self.uniform))
        verdicts = {
            "follows": f"It follows the surface, more than shuffled orientations do ({shuffled}).",
            "preferred": f"Random orientations would not do that ({uniform}), but shuffled ones do "
            f"({shuffled}). The surface may be too flat to tell following it from a direction that "
            "the whole tomogram prefers.",
            "no evidence": f"Shuffled ({shuffled}) or random ({uniform}) orientations do as much.",
        }
        return f"{angles} {verdicts[self.verdict]}"


@dataclass(frozen=True)
class OrientationFindings(Findings):
    """The tests of `particles`, which are these `rows` of the data called `name`.

    With `n_other` neighbours of another kind there is no `relative` test, and without a `surface`
    no `standing`. The file of the `density` has the particle at `middle`.
    """

    template: ClassVar[str] = "orientations.html"

    name: str
    particles: Particles
    rows: Ints
    surface: Surface | None
    symmetry: str
    n_other: int | None
    density: NeighborMap
    middle: tuple[float, ...]
    neighbours: NeighborTest
    relative: RelativeOrientationTest | None
    standing: Standing | None
    notes: list[str]
    warnings: list[str]

    @cached_property
    def p_value(self) -> float:
        """That of the neighbours' places and their angles together."""
        tests = [self.neighbours, *[self.relative] * (self.relative is not None)]
        return combined_p_value([test.all_p_values() for test in tests if test])

    @property
    def significant(self) -> bool:
        """Whether the null is rejected."""
        return self.p_value <= self.neighbours.alpha

    def length(self, value: float) -> str:
        """A length with its unit."""
        return length(value, self.particles.unit)

    def chance(self) -> str:
        """The null in words."""
        null = self.neighbours.null
        if null.axis is not None:
            turns = "shuffled" if null.name == "spin" else "uniformly random"
            return (
                f"the same positions and axes {_named(null.axis)}, with {turns} turns about those"
            )
        if null.name == "uniform":
            return "the same positions, with uniformly random orientations"
        within = " within each tomogram" * (len(self.particles.images) > 1)
        return f"the same positions, with the orientations shuffled{within}"

    def sentences(self) -> list[str]:
        """The answer first, then what chance means, then each test."""
        null, n_sim = self.neighbours.null, len(self.neighbours.all_p_values()) - 1
        claim = "particles' orientations are related to their neighbours"
        least = "the least possible with " * (self.p_value * (1 + n_sim) < 1.5)
        why = _WHY_SPIN.get(str(null.source), "")
        if null.axis is None and self.significant:
            why = (
                "A curved membrane or filament alone would reject that; --null spin allows for one."
            )
        p = f"{'combined ' * bool(self.relative)}p = {self.p_value:.3g}"
        return [
            f"{'The' if self.significant else 'There is no evidence that the'} {claim}: "
            f"{p} ({least}{n_sim} simulations).",
            f"Chance means {self.chance()}. {why}".strip(),
            self._on_neighbours(),
            *([self._on_angles(self.relative)] if self.relative else []),
            *([self.standing.sentence()] if self.standing else []),
        ]

    def _on_neighbours(self) -> str:
        test, kind = self.neighbours, "Neighbours" if self.relative else "The other particles"
        lead, p = f"{kind} within {self.length(self.density.r_max)}", f"p = {test.p_value:.3g}"
        if not test.sites:
            return f"{lead} prefer no place in a particle's frame ({p})."
        site, unit = test.sites[0], f" {self.particles.unit or ''}".rstrip()
        place = ", ".join(self._coordinate(value) for value in (site.x, site.y, site.z))
        return (
            f"{lead} gather at {counted(len(test.sites), 'site')} of a particle's frame ({p}), "
            f"most clearly at ({place}){unit}."
        )

    def _on_angles(self, test: RelativeOrientationTest) -> str:
        p, unit = f"p = {test.p_value:.3g}", self.particles.unit
        if not test.significant:
            return f"The angles between neighbours are those of chance ({p})."
        ranges = {"smaller": test.mean.below, "larger": test.mean.above}
        facts = [
            f"their mean is {side} at r = {spans(at, unit)}" for side, at in ranges.items() if at
        ]
        facts += [
            f"{turn.angle_from:g}° to {turn.angle_to:g}° is too common at "
            f"r = {spans([(turn.r_from, turn.r_to)], unit)}"
            for turn in test.turns[:1]
        ]
        told = ": " * bool(facts) + ", and ".join(facts)
        return f"The angles between neighbours differ from chance ({p}){told}."

    def _coordinate(self, value: float) -> str:
        digits = max(2 - int(np.floor(np.log10(self.density.r_max))), 0)
        return f"{round(value, digits) + 0:.{digits}f}"

    def site_rows(self) -> list[list[str]]:
        """The heading and the sites, if there are any."""
        rows = [
            [
                str(number),
                *map(self._coordinate, (site.x, site.y, site.z, site.distance)),
                *map(_count, (site.observed, site.expected)),
                f"{site.p_value:.3g}",
            ]
            for number, site in enumerate(self.neighbours.sites, 1)
        ]
        heading = ["Site", "x", "y", "z", "Distance", "Neighbours", "By chance", "Adjusted p"]
        return [heading, *rows] if rows else []

    def turn_rows(self) -> list[list[str]]:
        """The heading and the ranges of distance and angle that are too common, if any are."""
        rows = [
            [
                spans([(turn.r_from, turn.r_to)], self.particles.unit),
                f"{turn.angle_from:g}° to {turn.angle_to:g}°",
                *map(_count, (turn.observed, turn.expected)),
                f"{turn.p_value:.3g}",
            ]
            for turn in (self.relative.turns if self.relative else ())
        ]
        return [["Distance", "Angle", "Pairs", "By chance", "Adjusted p"], *rows] if rows else []

    def summary(self) -> list[str]:
        sites = aligned(self.site_rows()[: 1 + _SITES_TOLD])
        return [*self.sentences(), *(f"  {line}" for line in sites), *self.warnings]

    def to_dict(self) -> dict[str, Any]:
        null, relative, standing = self.neighbours.null, self.relative, self.standing
        return {
            "notes": self.notes,
            "warnings": self.warnings,
            "n": self.particles.n,
            "n_other": self.n_other,
            "n_images": len(self.particles.images),
            "unit": self.particles.unit,
            "symmetry": self.symmetry,
            "r_max": self.density.r_max,
            "null": {"name": null.name, "axis": null.axis, "source": null.source},
            "verdict": "related" if self.significant else "no evidence",
            "p_value": self.p_value,
            "neighbours": {
                "p_value": self.neighbours.p_value,
                "sites": list(map(asdict, self.neighbours.sites)),
                "voxel_size": self.density.voxel_size,
            },
            "relative": relative
            and {
                "p_value": relative.p_value,
                "above_envelope": relative.mean.above,
                "below_envelope": relative.mean.below,
                "turns": list(map(asdict, relative.turns)),
            },
            "normals": standing
            and {
                "verdict": standing.verdict,
                "p_value": standing.shuffled.p_value,
                "p_value_uniform": standing.uniform.p_value,
                "axis": standing.axis,
                "median_angle": np.median(standing.angles),
                "median_tilt": standing.tilt,
            },
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        particles = self.particles
        columns: dict[str, Any] = {"row": self.rows}
        if particles.images != [None]:
            columns["image"] = np.array(particles.images, dtype=object)[particles.image_numbers]
        columns |= dict(zip("xyz", particles.points.T, strict=True))
        columns |= dict(zip(("qx", "qy", "qz", "qw"), particles.rotations.as_quat().T, strict=True))
        tables = {"sites": self.neighbours.to_frame()}
        if self.relative:
            tables |= {"relative": self.relative.mean.to_frame(), "turns": self.relative.to_frame()}
        if self.standing:
            columns["normal_angle"] = self.standing.angles
            shares = self.standing.shuffled.to_frame().drop(columns="csr")
            uniform = self.standing.uniform
            tables["normals"] = shares.rename(columns={"r": "angle"}).assign(
                uniform_lower=uniform.lower, uniform_upper=uniform.upper
            )
        return {**tables, "particles": pd.DataFrame(columns)}

    def files(self) -> dict[str, Writer]:
        particles, matrices = self.particles, self.particles.rotations.as_matrix()
        values: dict[str, Any] = {f"axis_{name}": matrices[..., k] for k, name in enumerate("xyz")}
        values |= {"row": self.rows, "image": particles.image_numbers}
        if self.standing:
            values |= {"normal": particles.normals, "normal_angle": self.standing.angles}
        files = super().files()
        if (mesh := self.surface) is not None:
            files["surface.vtp"] = partial(
                write_triangles, vertices=mesh.vertices, faces=mesh.faces, values={}
            )
        return {
            **files,
            "neighbours.mrc": partial(self.density.to_mrc, average=self.middle),
            "particles.vtp": partial(write_points, points=particles.points, values=values),
        }

    def figures(self) -> list[Figure]:
        drawn = [figures.neighbours(self.density, self.neighbours.sites)]
        if self.relative:
            drawn.append(figures.relative(self.relative))
        if self.standing:
            drawn.append(
                figures.standing(
                    self.standing.angles, self.standing.shuffled, self.standing.uniform
                )
            )
        return [*drawn, figures.scene(self.particles, self.surface)]


def _named(axis: Floats) -> str:
    if np.abs(axis).max() > 1 - 1e-9:
        return "-" * bool(axis.sum() < 0) + "xyz"[np.abs(axis).argmax()]
    return f"({', '.join(f'{value:.2f}' for value in axis.round(2) + 0)})"


def _count(value: float) -> str:
    return f"{value:,.0f}" if value > 99 else rounded(value)
