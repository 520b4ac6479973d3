"""Outlines inside a mask: the edge of a cell in a loose mask or in none, and that of a nucleus."""

from collections.abc import Iterator, Sequence

import numpy as np

from ppa_core.types import Floats
from ppa_estimators.measures.stains.outlines import BESIDE, without_outlines
from ppa_estimators.measures.stains.shape import Detail, Plane, Region
from ppa_estimators.measures.stains.thresholds import thresholds

# In sigmas of the blur. A bright part that holds a disc of radius WIDE is a cell or a part of one.
WIDE, _SMOOTHING = 10.0, (2, 4)
# A step is real if the wide parts hold this share of what is bright, and if it is this many times
# as high as the brightness varies on them. The contours of a random stain reach about 2.
_MOSTLY, _HIGH = 0.7, 3.0
# An outline that was found in one channel is not favoured by chance in the other.
_HIGH_IN_BOTH = 0.9
# A stack has an outline if this share of its planes show one.
_OUTLINED = 0.2
_MOST_STEPS = 3


def stack_without_steps(
    stacks: Sequence[Floats], inside: Region, pixel: Floats, sigma: float
) -> Region:
    """`without_steps` for each plane of the `stacks`, of which there is one for each channel.

    Towards the top and the bottom of a cell its outline fades. There, the nearest one serves.
    """
    region, planes = inside.copy(), np.flatnonzero(inside.any(axis=(1, 2)))
    for z in planes:
        region[z] = without_steps([Plane(each[z], pixel, sigma) for each in stacks], inside[z])
    cut = np.flatnonzero((region != inside).any(axis=(1, 2)))
    if len(cut) >= max(2, _OUTLINED * len(planes)):
        for z in np.setdiff1d(planes, cut):
            nearest = cut[np.abs(cut - z).argmin()]
            region[z] &= region[nearest] | ~inside[nearest]
    return region


def without_steps(channels: Sequence[Plane], region: Region) -> Region:
    """`region` less the outlines of wide parts that are brighter than their surroundings."""
    first = channels[0]
    region = without_outlines(channels, region)
    for _ in range(_MOST_STEPS):
        if first.depth(region).max() <= WIDE * first.sigma:
            break
        parts = [part for plane in channels for part in _wide_parts(plane, region)]
        lefts = [Detail(plane, region).left for plane in channels] if parts else []
        clearest, cut = 1.0, None
        for sigmas, wide in parts:
            across = np.where(wide, first.distance(region & ~wide), first.distance(wide))
            across /= first.sigma
            beside = region & (across > sigmas / 2) & (across <= 2 * sigmas)
            if not ((beside & wide).any() and (beside & ~wide).any()):
                continue
            rest = region & (across > BESIDE)
            steps = [left[beside & wide].mean() - left[beside & ~wide].mean() for left in lefts]
            heights = np.divide(steps, [_spread(each, wide & rest, sigmas) for each in channels])
            shared = heights.min() / _HIGH_IN_BOTH if len(channels) > 1 else 0
            if (height := max(heights.max() / _HIGH, shared)) > clearest:
                clearest, cut = height, rest
        if cut is None:
            break
        region = cut
    return region


def _spread(plane: Plane, region: Region, sigmas: float) -> float:
    """The standard deviation of the detail in `region`, smoothed over so many `sigmas`."""
    detail = Detail(plane, region)
    smooth = plane.smoothed(detail.left * detail.weights, sigmas)
    # The frequencies that stand for equal shares of such smoothed detail.
    k = np.sqrt(-np.log((np.arange(8) + 0.5) / 8)) / (sigmas * plane.sigma)
    kept = sum(piece.kept(k).mean() * np.sum(piece.weights**2) for piece in detail.pieces)
    if not (kept > 0 and smooth.any()):
        return np.inf
    # It is raised where it rests on few independent patches.
    patches = kept * plane.pixel.prod() / (4 * np.pi * (sigmas * plane.sigma) ** 2)
    return float(np.sqrt(np.sum(smooth**2) / kept) * (1 + 0.5 / patches))


def _wide_parts(plane: Plane, region: Region) -> Iterator[tuple[float, Region]]:
    """What is bright and wide, for a few amounts of smoothing and a few thresholds."""
    radius = WIDE * plane.sigma
    values = np.where(region, plane.values - plane.values[region].mean(), 0)
    for sigmas in _SMOOTHING:
        share = plane.smoothed(region.astype(float), sigmas)
        smooth = plane.smoothed(values, sigmas) / np.where(region, share, 1)
        for threshold in thresholds(smooth[region]):
            bright = region & _without_specks(~region | (smooth > threshold), plane)
            # What lies beyond the region does not make a part narrow.
            dark = region & ~bright
            if not dark.any() or not (core := bright & (plane.distance(dark) > radius)).any():
                continue
            wide = bright & (plane.distance(core) <= 1.5 * radius)
            if np.count_nonzero(wide) >= _MOSTLY * np.count_nonzero(bright):
                yield sigmas, wide


def _without_specks(bright: Region, plane: Plane) -> Region:
    """`bright` with the small holes filled that chance leaves between molecules."""
    from scipy.ndimage import label

    holes, _ = label(~bright)
    areas = np.bincount(holes.ravel()) * plane.pixel.prod()
    return np.asarray(bright | (areas < (WIDE * plane.sigma) ** 2)[holes])
