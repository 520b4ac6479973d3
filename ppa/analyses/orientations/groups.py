"""Each tomogram by itself, and the groups of them."""

from typing import Any

import numpy as np

from ppa.analyses.orientations.trials import Trials
from ppa.effects import group_section, image_section
from ppa.marked.sources import Sources
from ppa.options.commands.orientations import OrientationsOptions
from ppa.sections import Section
from ppa_core.checks import as_generator
from ppa_core.parallel import ordered_map
from ppa_core.types import Ints
from ppa_estimators import (
    OrientationNull,
)
from ppa_estimators.orientations.default import default_nulls
from ppa_estimators.orientations.images import (
    effect_places,
    image_effects,
    null_among,
    useful_images,
)


def image_sections(
    sources: Sources[OrientationsOptions], null: OrientationNull, tests: Trials
) -> list[Section]:
    particles, options, r_max, other = null.particles, tests.options, tests.r_max, tests.other
    sizes = dict(zip(particles.images, np.bincount(particles.image_numbers).tolist(), strict=True))
    useful = useful_images(null, r_max, other)
    if not sources.have_groups:
        return [image_section(sources, sizes, list(useful))]

    def measure(task: tuple[Ints, np.random.Generator]) -> Any:
        return image_effects(null_among(null, task[0]), r_max, other, options.n_sim, task[1])

    tasks = list(zip(useful.values(), as_generator(options.seed).spawn(len(useful)), strict=True))
    with tests.run.working("Each tomogram") as (pool, progress):
        measured = zip(useful, ordered_map(measure, tasks, pool, progress), strict=True)
    effects = {name: each for name, each in measured if not each.is_blank}
    if not effects:
        return [image_section(sources, sizes, [])]
    members: dict[str, list[Ints]] = {}
    for entry in sources.entries:
        if entry.name in effects:
            members.setdefault(entry.group, []).append(useful[entry.name])
    outcomes = {}
    for name, rows in members.items():
        among = null_among(null, np.concatenate(rows))  # a named null keeps the axis of all groups
        nulls = [among] if options.null else default_nulls(among.particles, options.axis, other)
        outcomes[name] = tests.decided(nulls).outcome
    places = effect_places(r_max, particles.group, with_angles=other is None)
    listed = image_section(sources, sizes, list(effects))
    return [listed, group_section(sources, sizes, outcomes, effects, places)]
