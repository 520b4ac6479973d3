"""The tests of two kinds of points, for a group of images."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ppa_core import PpaError
from ppa_core.types import Bools, Floats, Ints
from ppa_estimators.colocalization.result import Colocalization, MeanDistance
from ppa_estimators.colocalization.two_kinds import own_level
from ppa_estimators.cross_pairs.association import AssociationTest
from ppa_estimators.curve import Curve
from ppa_estimators.groups.image_tests import ImageTests
from ppa_estimators.groups.pooled import PooledRows, fixed_weight, h_envelope
from ppa_estimators.groups.ratios import check_same
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_level


@dataclass(frozen=True, eq=False)
class PairSummary:
    """The data that `pooled_colocalization` needs from one image. `PairSummary.of` makes it.

    `means`, `nearest`, `shares` and `cross` have a row for the data, followed by a row for each
    simulation. The first three, and `near`, have a leading axis for the two directions: from the
    first pattern to the other, and the reverse.

    Attributes
    ----------
    counts
        The number of points in each pattern.
    r, unit, correction
        The radii, the unit of length and the edge correction of the cross-K.
    power
        The root of K that gives L.
    means
        The mean nearest distances.
    near, nearest
        The image's own radii for G, and G at those radii.
    shares
        G at the radii `r`.
    cross, weight
        The cross-K, and its weight in a pooled curve.
    clustered, alpha
        Whether each pattern is clustered by itself, and the significance level.
    association
        The default test, or None if a null model was named.
    """

    counts: Ints
    r: Floats
    unit: str | None
    power: int
    correction: str
    means: Floats
    near: Floats
    nearest: Floats
    shares: Floats
    cross: Floats
    weight: Floats
    clustered: Bools
    alpha: float
    association: AssociationTest | None = None

    @classmethod
    def of(cls, tests: ImageTests) -> PairSummary:
        """Summarize the `tests` that `image_tests` returned for two patterns."""
        found, image = tests.colocalization, tests.summary
        if found is None or tests.n_other is None or tests.shares is None:
            raise PpaError("tests-of-one-pattern")
        return cls(
            counts=np.array([image.n, tests.n_other]),
            r=image.r,
            unit=image.unit,
            power=image.power,
            correction=image.correction,
            means=np.array([[mean.observed, *mean.simulated] for mean in found.mean_distance]),
            near=np.array([test.r for test in found.nearest]),
            nearest=np.array([[test.observed.values, *test.simulated] for test in found.nearest]),
            shares=tests.shares,
            cross=np.vstack([tests.k.values, image.simulated]),
            weight=fixed_weight(image, tests.n_other),
            clustered=np.array(found.clustered),
            alpha=found.cross.alpha,
            association=found.association,
        )

    @property
    def n_sim(self) -> int:
        """The number of simulations."""
        return len(self.cross) - 1


def pooled_colocalization(
    images: Iterable[PairSummary], *, alpha: float = 0.05, ordering: str = DEFAULT_ORDERING
) -> Colocalization:
    """Test two kinds of points in a group of images, as `colocalize` does in one image.

    If no null model was named, the verdict comes from the images' counts of pairs, added up at each
    radius. In the five simulated tests, simulation k of the group pools simulation k of each image.
    The mean distances and G weight an image by its number of points, and the cross-K weights it as
    in `pooled_envelope`. G is tested at the images' own radii if these agree, and otherwise at `r`.

    Parameters
    ----------
    images
        A PairSummary for each image. With a generator, only one is in memory at a time.
    alpha
        The significance level.
    ordering
        How curves are ranked: "area" or "erl", as in `envelope`.

    Returns
    -------
    Colocalization
        The result for the group. A kind counts as `clustered` if it is clustered in more images
        than chance explains.

    Examples
    --------
    >>> box, r = ppa.Box((0, 0), (1, 1)), [0.02, 0.05]
    >>> red = [ppa.CSR(50).sample(box, rng=seed) for seed in range(2)]
    >>> tests = [ppa.image_tests(p, r, width=0.02, other=p, n_sim=19, rng=9) for p in red]
    >>> ppa.pooled_colocalization(map(ppa.PairSummary.of, tests)).verdict
    'closer'
    """
    from scipy.special import bdtrc

    first, flags, agree = None, [], np.ones(2, bool)
    pooled: dict[tuple[str, int], PooledRows] = defaultdict(PooledRows)
    cross, associations = PooledRows(), []
    for image in images:
        check_same(first := first or image, image, "unit", "power", "correction", "r", "n_sim")
        agree &= (image.near == first.near).all(axis=1)
        flags.append(image.clustered)
        if (image.association is None) != (first.association is None):
            raise PpaError("default-and-named-null")
        if image.association is not None:
            associations.append(image.association)
        cross.add(image.cross, image.weight)
        for name in ("means", "nearest", "shares"):
            for way, count in enumerate(image.counts):
                pooled[name, way].add(getattr(image, name)[way], count)
    if first is None:
        raise PpaError("empty-group")
    check_level(first.n_sim, alpha)

    means, nearest = [], []
    for way in (0, 1):
        rows = pooled["means", way].mean()
        means.append(MeanDistance(float(rows[0]), rows[1:], alpha))
        name, r = ("nearest", first.near[way]) if agree[way] else ("shares", first.r)
        rows = pooled[name, way].mean()
        curve = Curve("G", r, rows[0], np.full_like(r, np.nan), correction="none", unit=first.unit)
        nearest.append(rank_envelope(curve, rows[1:], alpha, ordering=ordering))
    level = own_level(first.alpha, first.n_sim)
    chances = bdtrc(np.sum(flags, axis=0) - 1, len(flags), level)
    clustered = chances <= level * (1 + 1e-9)
    return Colocalization(
        (means[0], means[1]),
        (nearest[0], nearest[1]),
        h_envelope(cross.mean(), first.r, first.power, first.unit, alpha, ordering),
        (bool(clustered[0]), bool(clustered[1])),
        AssociationTest.pooled(associations, alpha) if associations else None,
    )
