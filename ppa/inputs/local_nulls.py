"""The nulls of --even-within and --per-region, and the regions that points lie in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppa.inputs.patterns import Observed
from ppa.inputs.tables import column_named
from ppa.options.nulls import NullOptions
from ppa_core import Pattern, PointTable, PpaError, Window
from ppa_core.checks import as_positive, check_choice
from ppa_core.errors import warn
from ppa_core.io.names import bare, printable
from ppa_core.windows.regions import ground, locate, members
from ppa_estimators.inference.ranks import ORDERINGS
from ppa_sim import Process, WithinBlocks, WithinRegions
from ppa_sim.nulls.local import block_sides

#: Windows by their names, or the name of each point's region.
Regions: TypeAlias = Mapping[str, Window] | NDArray[Any]

_CELL = re.compile(r"(cell|region|roi)_?(id|index|label|name)?")
_NO_CELL = ("unassigned", "-1", "-1.0", "", "nan", "none", "<na>")
# With fewer points to a block, the null is nearly the data.
_FEWEST_IN_BLOCK = 1


def check_local(options: NullOptions) -> None:
    """Refuse options for an uneven density that do not go together."""
    check_choice(options.curve_ordering, "ordering", ORDERINGS)
    if options.even_within is not None:
        as_positive(options.even_within, "--even-within")
    if options.region_column is not None and not options.per_region:
        raise PpaError("--region-column names the regions of --per-region. Add that.")
    if options.per_region and options.even_within is not None:
        raise PpaError("--per-region and --even-within are two nulls. Give one of them.")
    if options.is_local and options.has_particles:
        raise PpaError(
            "Particles with a size are redrawn evenly over the window. Leave out the size, or "
            "--per-region and --even-within."
        )


def cell_names(table: PointTable, column: str | None) -> NDArray[Any] | None:
    """The name of each point's region or None, if the table has a column of them."""
    if column is not None:
        column = column_named(table, column, "--region-column")
    elif not (column := next((c for c in map(str, table.table) if _CELL.fullmatch(bare(c))), "")):
        return None
    codes, values = table.table[column].factorize(use_na_sentinel=False)
    names = [printable(value).removesuffix(".0") for value in values]
    known = np.array([None if n.casefold() in _NO_CELL else n for n in names], dtype=object)
    return np.asarray(known[codes])


def regions_of(observed: Observed, k: int, column: str | None = None) -> Regions:
    """The regions of pattern `k`: those of the `column`, the window, or a column that it has."""
    table, window = observed.kept(k), observed.patterns[k].window
    drawn = {} if column is not None else observed.regions(ground(window))
    if len(drawn) > 1:
        return drawn
    names = cell_names(table, column)
    return drawn if names is None else names


@dataclass(frozen=True, eq=False)
class LocalNull:
    """Makes the null of blocks of this `length`, or else of these `regions`."""

    length: float | None
    regions: Regions | None
    span: bool

    @classmethod
    def of(cls, observed: Observed, options: NullOptions, k: int = 0) -> "LocalNull":
        """The null that the `options` ask for, for pattern `k`."""
        if not options.per_region:
            return cls(options.even_within, None, observed.makes_own_window)
        regions, pattern = regions_of(observed, k, options.region_column), observed.patterns[k]
        if isinstance(regions, Mapping) and list(regions.values()) == [pattern.window]:
            raise PpaError(
                "--per-region finds only one region. Give a label image or outlines (--window), "
                "or the column that names each point's cell (--region-column)."
            )
        return cls(None, regions, False)

    def __call__(self, pattern: Pattern) -> WithinBlocks | WithinRegions:
        """The null of the points, or of molecules whose marks are places among the points."""
        if self.length is not None:
            return WithinBlocks(pattern, self.length, self.span)
        if isinstance(self.regions, np.ndarray) and pattern.marks is not None:
            return WithinRegions(pattern, self.regions[pattern.marks])
        return WithinRegions(pattern, self.regions)

    def describe(self, null: Process) -> tuple[str, list[str]]:
        """The random points in words, and notes on what they assume."""
        if isinstance(null, WithinBlocks):
            return _describe_blocks(null)
        assert isinstance(null, WithinRegions)
        regions, notes = f"{len(null.names):,} region{'s' * (len(null.names) > 1)}", []
        if isinstance(self.regions, np.ndarray):
            notes.append(
                f"Each of the {regions} is the convex hull of its points. A hollow or a bend "
                "will look like clustering; outlines (--window) avoid that."
            )
            notes += _enclosing(null)
        elif any(each and each.dim < null.pattern.dim for each in null.windows):
            notes.append(
                "The outlines are 2D, so the random points keep the z of the observed ones."
            )
        if (moving := null.counted(np.arange(null.pattern.n))) < null.pattern.n / 2:
            _warn_powerless(
                f"Only {moving:,} of {null.pattern.n:,} points can be redrawn",
                "Give outlines of the regions (--window).",
            )
        if strays := np.count_nonzero(null.labels < 0):
            notes.append(f"{strays:,} point(s) lie in no region, and are not redrawn.")
        return f"points that are uniform within each of {regions}, and keep its count", notes


def _describe_blocks(null: WithinBlocks) -> tuple[str, list[str]]:
    sides = block_sides(null.pattern.window, null.length)
    if null.crowding < _FEWEST_IN_BLOCK:
        cause = f"A point shares its block with only {null.crowding:.2g} others on average"
        _warn_powerless(cause, "Give a larger --even-within.")
    size = " x ".join(f"{side:.4g}" for side in sides)
    return f"points that are uniform within each block of {size}, and keep its count", []


def _warn_powerless(cause: str, remedy: str) -> None:
    warn(f"{cause}, so the test can find little. {remedy}")


def _enclosing(null: WithinRegions) -> list[str]:
    """A note if the largest hull is no cell, but the background that surrounds the others."""
    volumes = [each.volume if each else 0 for each in null.windows]
    if (largest := null.windows[number := int(np.argmax(volumes))]) is None:
        return []
    inside = np.count_nonzero(locate([largest], null.pattern.points)[0] == 0)
    if inside <= 2 * len(members(null.labels, len(volumes))[number]):
        return []
    return [
        f"Region {null.names[number]} mostly holds the points of others. If it is the background, "
        "leave it out (--where), since it will look clustered."
    ]
