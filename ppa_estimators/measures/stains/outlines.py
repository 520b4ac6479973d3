"""The closed outline of a cell or a nucleus, where clusters or a bright rim hide its step.

It is sought in the ranks of the pixels, which a few bright spots change little, and is real if the
brightness steps the same way all around it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.measures.stains.shape import Plane, Region
from ppa_estimators.measures.stains.thresholds import thresholds
from ppa_estimators.ranking import mean_ranks

#: In sigmas of the blur: what is left out on each side of an outline.
BESIDE = 2.5
# In sigmas. Discs of this radius must cover this share of a body, which no row of clusters allows.
_SMOOTHING, _RADIUS, _COMPACT = 2.5, 7.0, 0.85
# In sigmas: the bands on each side of an outline that are compared, and the length of a sector.
_NEAR, _FAR, _SECTOR = (1.0, 4.0), (5.0, 9.0), 8.0
# Across a slope the near bands differ by 0.36 of what the far ones do, and across a step by more.
_SHARP = 0.44
# The t statistic of a real step: in the channel that shows the outline, where chance favours it,
# or in the other.
_CLEAR, _CONFIRMED = 8.0, 3.0
# The contours of a random stain wind. An outline is at most so many times as long as a circle of
# its area: in the channel that shows it, or if the other confirms it. Any outline is real whose
# step is this many times as high as it varies.
_ROUND, _ROUND_IF_CONFIRMED, _EVEN = 1.15, 1.4, 4.5
_FEWEST_SECTORS = 8
# In sigmas: how far inside a body its true edge may lie, and the reach of the taper at an edge.
_DEEPEST, _TAPERED = 8, 4


def without_outlines(channels: Sequence[Plane], region: Region) -> Region:
    """`region` less the outlines of cells, and then of the bodies in them."""
    first, kept, searched = channels[0], region, region
    for _ in range(2):
        cells = np.zeros_like(region)
        for own, across in _outlines(channels, searched):
            shift = _steepest(own, searched, across)
            # The deeper the edge lies in the body, the more its depth varies.
            off = (across - shift) / (BESIDE + shift / 3)
            # Near the mask's edge, or an outline that was found before, the taper does enough.
            depths = first.depth(kept)[searched & (np.abs(across - shift) < 1)]
            if len(depths) and np.median(depths) > _TAPERED * first.sigma:
                kept = kept & ~(searched & (np.abs(off) <= 1))
                cells |= off > 1
        searched = kept & cells
        if first.depth(searched).max() < 2 * _RADIUS * first.sigma:
            break
    return kept


def _outlines(channels: Sequence[Plane], region: Region) -> list[tuple[Plane, Floats]]:
    """For each real outline, the clearest first: its channel, and the depth inside it in sigmas."""
    ranks = np.zeros((len(channels), *region.shape))
    ranks[:, region] = mean_ranks(np.array([each.values[region] for each in channels]))
    share = np.where(region, channels[0].smoothed(region.astype(float), _SMOOTHING), 1)
    found = []
    for own, plane in enumerate(channels):
        smooth = plane.smoothed(ranks[own], _SMOOTHING) / share
        for threshold in thresholds(smooth[region]):
            for sign, body in _bodies(plane, region & (smooth > threshold)):
                across = (plane.distance(~body) - plane.distance(body)) / plane.sigma
                if (score := _clarity(plane, sign * ranks, own, region, across)) > 1:
                    found.append((score, plane, across))
    return [each[1:] for each in sorted(found, key=lambda each: -each[0])]


def _bodies(plane: Plane, bright: Region) -> Iterator[tuple[int, Region]]:
    """Each wide and compact part that `bright` encloses, with 1, or has as a hole, with -1."""
    from scipy.ndimage import binary_fill_holes, label

    radius, filled = _RADIUS * plane.sigma, binary_fill_holes(bright)
    for sign, parts in ((1, filled), (-1, filled & ~bright)):
        if parts.all() or not (core := plane.distance(~parts) > radius).any():
            continue
        numbers, _ = label(parts)
        opened = plane.distance(core) <= radius
        for number in np.unique(numbers[core]):
            if opened[part := numbers == number].mean() >= _COMPACT:
                yield sign, opened & part


def _clarity(plane: Plane, ranks: Floats, own: int, region: Region, across: Floats) -> float:
    """How clearly the `ranks` rise into a body of the channel `own`. Above 1 it is real."""
    pixel = plane.pixel.prod() / plane.sigma**2
    length = np.sum(np.abs(across) <= 2) * pixel / 4
    winding = length / np.sqrt(4 * np.pi * np.sum(across > 0) * pixel)
    count = max(int(length / _SECTOR), _FEWEST_SECTORS)
    steps = [_step(each, region, across, count) for each in ranks]
    step = steps.pop(own)
    # The light fades at the edge of a mask, which makes a round contour of its own.
    is_free = region[(across < 0) & (across >= -_NEAR[1])].mean() > 0.9
    clear = step / (_CLEAR if is_free and winding < _ROUND else _EVEN * np.sqrt(count))
    confirmed = max(steps, default=0) / _CONFIRMED if winding < _ROUND_IF_CONFIRMED else 0
    return float(max(clear, confirmed))


def _step(ranks: Floats, region: Region, across: Floats, count: int) -> float:
    """Student's t of the rise into a body, over `count` sectors of its outline. A slope gives 0."""
    beside = region & (np.abs(across) <= _FAR[1])
    y, x = (np.argwhere(beside) - np.argwhere(across > 0).mean(axis=0)).T
    sector = np.floor(np.arctan2(y, x) / (2 * np.pi) * count).astype(int) % count
    depth, values = across[beside], ranks[beside]

    def means(side: int, band: tuple[float, float]) -> Floats:
        within = (side * depth > band[0]) & (side * depth <= band[1])
        sizes = np.bincount(sector[within], minlength=count)
        return np.bincount(sector[within], values[within], count) / np.where(sizes, sizes, np.nan)

    inner, deep = means(1, _NEAR), means(1, _FAR)
    near, far = inner - means(-1, _NEAR), deep - means(-1, _FAR)
    # Where the mask ends too soon, the outside is taken to mirror the inside.
    far = np.where(np.isnan(far), near + 2 * (deep - inner), far)
    near, far = near[np.isfinite(near)], far[np.isfinite(far)]
    if len(near) < max(count / 2, 0.75 * _FEWEST_SECTORS) or not near.std():
        return 0.0
    if len(far) and near.mean() ** 2 < _SHARP * near.mean() * far.mean():
        return 0.0
    return float(near.mean() / near.std(ddof=1) * np.sqrt(len(near)))


def _steepest(plane: Plane, region: Region, across: Floats) -> int:
    """The depth at which the brightness changes most. Ranks rise where the first light falls."""
    beside = region & (across >= -1) & (across < _DEEPEST)
    layer = (across[beside] + 1).astype(int)
    sizes = np.bincount(layer)
    profile = np.bincount(layer, plane.values[beside])[sizes > 0] / sizes[sizes > 0]
    return int(np.abs(np.diff(profile)).argmax())
