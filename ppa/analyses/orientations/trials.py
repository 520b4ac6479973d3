"""The tests of the neighbours' places and angles, and their sections."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

from ppa.effects import Outcome
from ppa.marked.particles import Oriented
from ppa.options.commands.orientations import OrientationsOptions
from ppa.run import Run
from ppa.sections import Section
from ppa_estimators import (
    NeighborMap,
    NeighborTest,
    OrientationNull,
    RelativeOrientationTest,
    neighbor_test,
)
from ppa_estimators.inference.ranks import combined_p_value
from ppa_estimators.inference.verdicts import NO_EVIDENCE
from ppa_estimators.orientations.default import default_nulls, in_turn
from ppa_estimators.orientations.particles import Positions
from ppa_estimators.orientations.relative import angles_against


def nulls_of(given: Oriented, options: OrientationsOptions) -> list[OrientationNull]:
    """The null that the options name, or else those of the default."""
    particles, name, axis = given.particles, options.null, options.axis
    if name is None:
        return default_nulls(particles, axis, given.other)
    is_for_normals = name in ("shuffle", "uniform") and particles.normals is not None
    return [OrientationNull.of(particles, name, None if is_for_normals else axis)]


class Combined(NamedTuple):
    """The tests of the neighbours' places and of their angles, and both together."""

    neighbours: NeighborTest
    relative: RelativeOrientationTest | None
    outcome: Outcome

    @property
    def p_value(self) -> float:
        return self.outcome.p_value

    @property
    def significant(self) -> bool:
        return self.outcome.verdict != NO_EVIDENCE


@dataclass(frozen=True)
class Trials:
    """With one seed all tests see the same simulations, so their p-values can be combined."""

    run: Run
    options: OrientationsOptions
    r_max: float
    other: Positions | None

    def one(self, label: str, test: Callable[..., Any], *arguments: Any, **more: Any) -> Any:
        options = self.options
        level = {"n_sim": options.n_sim, "alpha": options.alpha, "rng": options.seed}
        with self.run.working(label) as (pool, progress):
            return test(*arguments, executor=pool, progress=progress, **level, **more)

    def neighbours(self, null: OrientationNull) -> Any:
        given = null.particles, self.r_max
        return self.one("Neighbours", neighbor_test, *given, other=self.other, null=null)

    def decided(self, nulls: list[OrientationNull]) -> Combined:
        """The tests against the null that is not rejected, or else the first with the largest p."""
        found = in_turn(self._against, nulls)
        shown = found[0] if found[-1].significant else found[-1]
        return shown._replace(outcome=max(found, key=lambda each: each.p_value).outcome)

    def _against(self, null: OrientationNull) -> Combined:
        neighbours, relative = self.neighbours(null), None
        p_values = [neighbours.all_p_values()]
        if self.other is None:
            more = {"with_contacts": self.options.null is None}
            relative = self.one("Angles", angles_against, null, self.r_max, **more)
            p_values.append(relative.all_p_values())
        p_value = combined_p_value(p_values)
        verdict = "related" if p_value <= self.options.alpha else NO_EVIDENCE
        return Combined(neighbours, relative, Outcome(verdict, p_value))


def site_section(test: NeighborTest, density: NeighborMap, middle: Any) -> Section:
    sites = list(map(asdict, test.sites))
    record = {"p_value": test.p_value, "sites": sites, "voxel_size": density.voxel_size}
    record["has_more_sites"] = test.has_more_sites
    views = [density.projection(view) for view in ("xy", "xz", "yz")]
    files = {"neighbours.mrc": partial(density.to_mrc, average=middle)}
    tables = {"sites": test.to_frame}
    return Section("neighbours", {"neighbours": record}, tables, {"views": views}, files=files)


def relative_section(test: RelativeOrientationTest | None) -> Section:
    if test is None:
        return Section("relative", {"relative": None})
    record = {
        "p_value": test.p_value,
        "above_envelope": test.mean.above,
        "below_envelope": test.mean.below,
        "turns": list(map(asdict, test.turns)),
        "contact": None if test.contact is None else asdict(test.contact),
    }
    tables = {"relative": test.mean.to_frame, "turns": test.to_frame}
    grid = test.distances, test.angles, test.observed, test.expected
    return Section("relative", {"relative": record}, tables, {"mean": test.mean, "turns": grid})
