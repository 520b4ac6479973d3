"""The table of pairs, and the chains that they form."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ppa.analyses.orientations.trials import Trials
from ppa.inputs.boxes import numbers
from ppa.marked.particles import Oriented
from ppa.options.commands.orientations import OrientationsOptions
from ppa.sections import Record, Section
from ppa_core import PpaError
from ppa_core.checks import as_positive
from ppa_core.notes import option
from ppa_core.types import Floats, Ints
from ppa_estimators import Contact, OrientationNull, ParticlePairs, particle_pairs
from ppa_estimators.orientations.links import as_site


def sites_of(options: OrientationsOptions) -> dict[str, Floats]:
    """The sites that the options give, by their names."""
    if options.link_distance is not None:
        as_positive(options.link_distance, option("link_distance"))
    if options.to_site is not None and options.has_two_kinds:
        raise PpaError("site-of-other-kind")
    given = {"from_site": options.from_site, "to_site": options.to_site}
    return {
        name: as_site(numbers(site, option(name)), option(name))
        for name, site in given.items()
        if site is not None
    }


def pair_section(
    given: Oriented,
    sites: dict[str, Floats],
    contact: Contact | None,
    null: OrientationNull,
    trials: Trials,
) -> Section:
    """Chains run between the `sites`, or else through the commonest `contact`, if there is one."""
    options, source = trials.options, "given"
    if not sites and contact is not None:
        sites, source = dict(zip(("from_site", "to_site"), contact.sites(), strict=True)), "contact"
    pairs = particle_pairs(
        given.particles,
        trials.r_max,
        link_distance=options.link_distance,
        other=given.other,
        null=null,
        rng=options.seed,
        **sites,
    )
    tables = {"pairs": partial(_pair_table, given, pairs)}
    if given.other is None:
        tables["chains"] = partial(_chain_table, given, pairs)
    links: Record | None = None
    if pairs.site_distances is not None:
        lengths = np.bincount([len(chain) for chain in pairs.chains])
        links = {
            **{name: sites.get(name, np.zeros(3)) for name in ("from_site", "to_site")},
            "source": source,
            "link_distance": pairs.link_distance,
            "observed": pairs.close.sum(),
            "expected": pairs.expected,
            "chains": [{"length": k, "count": lengths[k]} for k in np.flatnonzero(lengths)],
        }
    return Section("pairs", {"links": links}, tables)


def _images(given: Oriented, rows: Ints) -> dict[str, Any]:
    particles = given.particles
    return {} if particles.images == [None] else {"image": particles.image_names[rows]}


def _pair_table(given: Oriented, pairs: ParticlePairs) -> pd.DataFrame:
    theirs = given.rows if given.other_rows is None else given.other_rows
    table = pairs.to_frame().assign(first=given.rows[pairs.first], second=theirs[pairs.second])
    return pd.concat([pd.DataFrame(_images(given, pairs.first)), table], axis=1)


def _chain_table(given: Oriented, pairs: ParticlePairs) -> pd.DataFrame:
    lengths = np.array([len(chain) for chain in pairs.chains], dtype=np.int64)
    rows = np.concatenate([np.empty(0, np.int64), *pairs.chains])
    columns = {
        "chain": np.arange(1, len(lengths) + 1).repeat(lengths),
        "length": lengths.repeat(lengths),
        "place": 1 + np.arange(len(rows)) - (lengths.cumsum() - lengths).repeat(lengths),
        **_images(given, rows),
        "row": given.rows[rows],
    }
    return pd.DataFrame(columns | dict(zip("xyz", given.particles.points[rows].T, strict=True)))
