"""A test of each cell by itself."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Grid, Pattern
from ppa_core.checks import as_generator, as_radii
from ppa_core.parallel import ordered_map
from ppa_core.types import Floats, Ints, Progress, Seed
from ppa_core.windows.regions import members
from ppa_estimators.blinking.bursts import Bursts
from ppa_estimators.blinking.molecules import burst_envelope
from ppa_estimators.groups.multiplicity import adjust_p_values
from ppa_estimators.inference.envelope import Envelope, rank_envelope
from ppa_estimators.inference.ranks import DEFAULT_ORDERING
from ppa_estimators.inference.simulation import check_envelope
from ppa_estimators.inference.verdicts import ONE_PATTERN
from ppa_estimators.pairs.ripley import k_to_l, ripley_k
from ppa_estimators.stack import Stack, stack_size
from ppa_sim import Rounded, WithinRegions
from ppa_sim.nulls.regional import Regions

if TYPE_CHECKING:
    import pandas as pd

TOO_FEW = "too few points"
_FEWEST = 5


def region_tests(
    pattern: Pattern | Bursts,
    r: ArrayLike,
    regions: Regions | WithinRegions = None,
    *,
    grid: Grid | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    ordering: str = DEFAULT_ORDERING,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Test each region, such as a cell, against uniform points within it.

    Each region gets a global envelope test of L. It needs no edge correction, because the
    simulations have the same edges. For one test of all regions together, give `WithinRegions` to
    `envelope` as its null.

    Parameters
    ----------
    pattern
        The points, or the `Molecules` of `merge_blinks`, which are tested as in `blinking_test`.
    r
        The radii, in the unit of the points.
    regions
        A `WithinRegions`, or what that takes: windows by name, or the name of each point's region.
        By default the regions are the separate pieces of the window.
    grid
        The grid that the positions were rounded to. The simulated points are rounded to it too.
    n_sim
        The number of simulations of each region.
    alpha
        The false discovery rate of the verdicts (Benjamini and Hochberg 1995).
    ordering
        How the curves are ranked, as in `envelope`.
    rng
        A seed or a NumPy generator, for the simulations.
    executor
        A `concurrent.futures` executor that tests the regions in parallel. It changes no result.
    progress
        A function that is called with the number of regions done and their total.

    Returns
    -------
    DataFrame
        One row for each `region`, with its `n`, `volume`, `density`, `p_value`, adjusted `p_bh` and
        `verdict`. A region with under five points has the verdict "too few points".

    Examples
    --------
    >>> cells = {"left": ppa.Box((0, 0), (1, 1)), "right": ppa.Box((1, 0), (2, 1))}
    >>> pattern = ppa.CSR(100).sample(ppa.Box((0, 0), (2, 1)), rng=0)
    >>> ppa.region_tests(pattern, [0.1, 0.2], cells, n_sim=39, rng=0)["region"].tolist()
    ['left', 'right']
    """
    import pandas as pd

    if isinstance(pattern, Bursts) and not isinstance(regions, WithinRegions):
        if not isinstance(regions, Mapping) and np.size(np.asarray(regions)) == pattern.pattern.n:
            regions = np.asarray(regions)[pattern.labels[pattern.bursts.first]]
        pattern = pattern.bursts
    molecules = pattern if isinstance(pattern, Bursts) else None
    points = pattern.pattern if isinstance(pattern, Bursts) else pattern
    null = regions if isinstance(regions, WithinRegions) else WithinRegions(points, regions)
    radii, count = as_radii(r), len(null.names)
    check_envelope(n_sim, alpha, radii, ordering)
    settings = {"n_sim": int(n_sim), "alpha": alpha, "ordering": ordering}
    test = _Test(null, molecules, radii, grid, settings)
    rows, streams = members(null.labels, count), as_generator(rng).spawn(count)
    cases = list(zip(range(count), rows, streams, strict=True))
    table = pd.DataFrame(ordered_map(test, cases, executor, progress))
    tested = table["p_value"].notna().to_numpy()
    adjusted = np.full(count, np.nan)
    adjusted[tested] = adjust_p_values(table["p_value"][tested], "bh")
    table.insert(len(table.columns) - 1, "p_bh", adjusted.round(12))
    table.loc[table["p_bh"] > alpha, "verdict"] = ONE_PATTERN.none
    return table


@dataclass(frozen=True)
class _Test:
    null: WithinRegions
    molecules: Bursts | None
    r: Floats
    grid: Grid | None
    settings: dict[str, Any]

    def __call__(self, case: tuple[int, Ints, np.random.Generator]) -> dict[str, Any]:
        number, rows, rng = case
        region = self.null.windows[number]
        volume = np.nan if region is None else region.volume
        row = {"region": self.null.names[number], "n": len(rows), "volume": volume}
        row["density"] = self.null.counted(rows) / volume
        if region is None or len(rows) < _FEWEST or not (found := self._test(number, rows, rng)):
            return row | {"p_value": np.nan, "verdict": TOO_FEW}
        return row | {"p_value": found.p_value, "verdict": ONE_PATTERN[found.side]}

    def _test(self, number: int, rows: Ints, rng: np.random.Generator) -> Envelope | None:
        own = self.null.only(number, rows)
        if self.molecules is None:
            return self._of_points(own, rng, **self.settings)
        process = own if self.grid is None else Rounded(own, self.grid)
        seen = self.molecules.starts[rows], self.molecules.blinks
        return burst_envelope(own.pattern, *seen, self.r, process, rng=rng, **self.settings)

    def _of_points(
        self, own: WithinRegions, rng: np.random.Generator, n_sim: int, alpha: float, ordering: str
    ) -> Envelope:
        """The test of `envelope`, for which whole stacks are drawn at once."""
        window, size = own.pattern.window, stack_size(own.pattern, None, "euclidean")
        plain_k = partial(ripley_k, r=self.r, correction="none")
        rows = [(k := plain_k(own.pattern)).values]
        for done in range(0, n_sim, size):
            layers = own.layers(min(size, n_sim - done), rng)
            if self.grid is not None:
                layers = self.grid.round(layers.reshape(-1, window.dim), window).reshape(
                    layers.shape
                )
            rows.append(plain_k(Stack.of(layers, window)).values)
        curves = k_to_l(replace(k, values=np.vstack(rows)))
        observed = replace(curves, values=curves.values[0])
        # Equal counts of pairs give equal values, so there is no rounding to merge.
        return rank_envelope(observed, curves.values[1:], alpha, ordering=ordering, merged=True)
