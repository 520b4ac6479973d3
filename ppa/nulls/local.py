"""The nulls that keep the count of each block or region."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ppa.image import Image, are_several
from ppa.inputs.cells import Regions
from ppa.inputs.placement import BOUNDING_BOX
from ppa.options.nulls import ExamineOptions, RegionOptions
from ppa_core import Note, Pattern, PpaError
from ppa_core.errors import warn
from ppa_core.windows.regions import locate, members
from ppa_sim import Process, WithinBlocks, WithinRegions
from ppa_sim.nulls.local import block_sides

# With fewer points to a block, the null is nearly the data.
_FEWEST_IN_BLOCK = 1


@dataclass(frozen=True, eq=False)
class LocalNull:
    """Makes the null of blocks of this `length`, or else of these `regions`."""

    length: float | None
    regions: Regions | None
    span: bool

    @classmethod
    def of(cls, image: Image, options: RegionOptions, k: int) -> "LocalNull":
        """The null that the `options` ask for, for pattern `k`."""
        if not options.per_region:
            return cls(options.even_within, None, image.outline.origin == BOUNDING_BOX)
        regions = image.regions(k, options.region_column)
        if isinstance(regions, Mapping) and list(regions.values()) == [image.pattern.window]:
            raise PpaError("only-one-region")
        return cls(None, regions, False)

    @classmethod
    def all_of(cls, image: Image, options: ExamineOptions) -> list["LocalNull"]:
        """The local null of each pattern, if the `options` or the image's regions call for one."""
        if options.is_local:
            return [cls.of(image, options, k) for k in range(len(image.patterns))]
        if options.names_null or image.other is not None:
            return []
        regions = image.regions(0, options.region_column)
        return [cls(None, regions, False)] if are_several(regions, image) else []

    def __call__(self, pattern: Pattern) -> WithinBlocks | WithinRegions:
        """The null of the points, or of molecules whose marks are places among the points."""
        if self.length is not None:
            return WithinBlocks(pattern, self.length, self.span)
        if isinstance(self.regions, np.ndarray) and pattern.marks is not None:
            return WithinRegions(pattern, self.regions[pattern.marks])
        return WithinRegions(pattern, self.regions)

    def describe(self, null: Process, *, decides: bool = True) -> tuple[Note, list[Note]]:
        """The random points in words, and notes on what they assume if this null `decides`."""
        if isinstance(null, WithinBlocks):
            if null.crowding < _FEWEST_IN_BLOCK:
                warn("blocks-nearly-empty", crowding=null.crowding)
            sides = block_sides(null.pattern.window, null.length)
            return Note("null-blocks", size=" x ".join(f"{side:.4g}" for side in sides)), []
        assert isinstance(null, WithinRegions)
        count, n, notes = len(null.names), null.pattern.n, []
        if not decides:
            return Note("null-regions", count=count), [Note("regions-kept", count=count)]
        if isinstance(self.regions, np.ndarray):
            notes = [Note("regions-are-hulls", count=count), *_enclosing(null)]
        elif any(each and each.dim < null.pattern.dim for each in null.windows):
            notes.append(Note("outlines-keep-z"))
        if (moving := null.counted(np.arange(n))) < n / 2:
            warn("few-points-redrawn", count=moving, n=n)
        if strays := np.count_nonzero(null.labels < 0):
            notes.append(Note("points-in-no-region", count=strays))
        return Note("null-regions", count=count), notes


def _enclosing(null: WithinRegions) -> list[Note]:
    """A note if the largest hull is no cell, but the background that surrounds the others."""
    volumes = [each.volume if each else 0 for each in null.windows]
    if (largest := null.windows[number := int(np.argmax(volumes))]) is None:
        return []
    inside = np.count_nonzero(locate([largest], null.pattern.points)[0] == 0)
    if inside <= 2 * len(members(null.labels, len(volumes))[number]):
        return []
    return [Note("region-encloses-others", name=null.names[number])]
