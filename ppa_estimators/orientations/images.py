"""Each tomogram by itself: its particles, and how far they lie from their own null."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ppa_core.types import Bools, Floats, Ints, Seed
from ppa_estimators.groups.effects import Effects, Places
from ppa_estimators.orientations.boxes import Boxes
from ppa_estimators.orientations.nulls.redrawn import OrientationNull, measured
from ppa_estimators.orientations.particles import Positions, by_image, neighbours
from ppa_estimators.orientations.relative import RINGS, SECTORS, angle_measure
from ppa_estimators.orientations.sites import CELLS_IN_REACH, cube_counts, cubes

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_EXCESS = "observed / expected - 1"


def null_among(null: OrientationNull, rows: Ints) -> OrientationNull:
    """The same null, for these `rows` of its particles."""
    return replace(null, particles=null.particles.subset(rows))


def useful_images(null: OrientationNull, r_max: float, other: Positions | None) -> dict[Any, Ints]:
    """The rows of each image that has neighbours within `r_max`, and can be drawn again."""
    from scipy.spatial import KDTree

    particles, found = null.particles, {}
    for rows, others in by_image(particles, other):
        points = particles.points[rows]
        nearest = KDTree(points if others is None else others).query(points, [1 + (others is None)])
        if len(rows) < 2 or nearest[0].min() > r_max:
            continue
        if null_among(null, rows).can_vary:
            found[particles.images[particles.image_numbers[rows[0]]]] = rows
    return found


def image_effects(
    null: OrientationNull, r_max: float, other: Positions | None, n_sim: int, rng: Seed
) -> Effects:
    """The effects of the particles of `null`, in the places of `effect_places`."""
    particles = null.particles
    pairs = neighbours(particles, r_max, other)
    run = partial(measured, null=null, n_sim=n_sim, rng=rng, executor=None, progress=None)
    count = partial(cube_counts, pairs, particles.group, r_max / CELLS_IN_REACH)
    sites = Effects.of_counts(run(count))
    if other is not None:
        return sites
    measure, in_rings = angle_measure(particles, pairs, np.linspace(0, r_max, RINGS + 1))
    means, cells = zip(*run(measure), strict=True)
    turns = Effects.of_counts(list(map(Boxes((RINGS, SECTORS)).counts, cells)))
    parts = sites, turns, Effects.of_means(means, in_rings)
    return Effects(*map(np.concatenate, zip(*parts, strict=True)))


def effect_places(r_max: float, group: Rotation, *, with_angles: bool) -> Places:
    """The cubes of `neighbor_test`, then the ranges and the radii of the relative orientation."""
    sites, turns = cubes(), Boxes((RINGS, SECTORS))
    ends = np.cumsum([len(sites.sides), len(turns.sides), RINGS - 1])

    def middle(boxes: Boxes, k: int) -> Floats:
        return np.asarray(boxes.lower[k] + boxes.sides[k] / 2)

    def describe(k: int) -> dict[str, Any]:
        if k < ends[0]:
            cell = r_max / CELLS_IN_REACH
            x, y, z = offset = (middle(sites, k) - CELLS_IN_REACH) * cell
            where = {"x": x, "y": y, "z": z, "side": sites.sides[k] * cell}
            return {"what": "neighbours", "r": np.linalg.norm(offset), **where, "effect": _EXCESS}
        if k < ends[1]:
            r, angle = middle(turns, k - ends[0]) * (r_max / RINGS, 180 / SECTORS)
            return {"what": "pairs", "r": r, "angle": angle, "effect": _EXCESS}
        r = (k - ends[1] + 1) * r_max / RINGS
        return {"what": "the mean angle", "r": r, "effect": "observed - expected (°)"}

    def overlap(k: int) -> Bools:
        found = np.zeros(ends[2], bool)
        if k < ends[0]:
            half = sites.sides[k] / 2
            for copy in group.apply(middle(sites, k) - CELLS_IN_REACH) + CELLS_IN_REACH:
                found[: ends[0]] |= sites.touching(copy - half, copy + half)
        elif k < ends[1]:
            lower, side = turns.lower[k - ends[0]], turns.sides[k - ends[0]]
            found[ends[0] : ends[1]] = turns.touching(lower, lower + side)
        else:
            found[ends[1] :] = True
        return found if with_angles else found[: ends[0]]

    return Places(describe, overlap)
