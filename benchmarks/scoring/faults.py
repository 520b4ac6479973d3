"""For each fault on the scoreboard, a case in the unit square that can be checked by hand."""

import math
from dataclasses import dataclass

import numpy as np

import ppa
from scoring.entries import Entry


@dataclass(frozen=True)
class Fault:
    """What the entries with these `calls` in their name get wrong, and the `sum` that is right."""

    calls: tuple[str, ...]
    what: str
    points: list[tuple[float, ...]]
    r: float
    right: float
    sum: str
    polygon: bool = False

    def of(self, entry: Entry) -> bool:
        return any(call in f"{entry.program.split()[0]} {entry.call}" for call in self.calls)

    def got(self, entry: Entry) -> float:
        square = ppa.Polygon([(0, 0), (1, 0), (1, 1), (0.5, 1.0001), (0, 1)])  # kept as a polygon
        window = square if self.polygon else ppa.Box((0, 0), (1, 1))
        result = entry.estimator(ppa.Pattern(self.points, window), np.array([self.r]))
        return float(getattr(result, "values", result)[0])


TIED, TIE = [(0.375, 0.5), (0.5, 0.5)], "A pair at exactly r is left out"
FAULTS = [
    Fault(
        ('astropy RipleysKEstimator, mode="translation"',),
        f"{TIE}, in every mode",
        TIED,
        0.125,
        1 / 0.875,
        "1 / (1 - 0.125)",
    ),
    Fault(
        ('astropy RipleysKEstimator, mode="ohser"', 'astropy RipleysKEstimator, mode="ripley"'),
        "Coincident points give NaN",
        [(0.5, 0.5), (0.5, 0.5)],
        0.1,
        1,
        "The area",
    ),
    Fault(
        ('astropy RipleysKEstimator, mode="ripley"',),
        "A pair gets the edge weight of its first point only, which is biased if the rows are "
        "sorted",
        [(0.5, 0.05), (0.5, 0.15)],
        0.2,
        1.25,
        "The mean of 3/2 and 1",
    ),
    Fault(
        ("pointpats k",),
        f"{TIE}, as its docstring says",
        [(0, 0), (0.75, 1), (1, 0)],
        1,
        1 / 3,
        "1 of 3 pairs",
    ),
    Fault(("pointpats k",), "It divides by n²", [(0, 0), (1, 1)], 1.5, 1, "The area"),
    Fault(
        ("pointpats k",),
        "It takes no window, and uses the points' bounding box",
        [(0.4, 0.4), (0.6, 0.6)],
        0.3,
        1,
        "The area",
    ),
    Fault(
        ("pointpats g",),
        "It divides by the distances within the support, and so always ends at 1",
        [(0.1, 0.5), (0.2, 0.5), (0.9, 0.5)],
        0.2,
        2 / 3,
        "2 of 3 points",
    ),
    Fault(
        ("pointpats f",),
        "It also always ends at 1",
        [(0.25, 0.5), (0.75, 0.5)],
        0.1,
        2 * math.pi * 0.01,
        "Two discs",
    ),
    Fault(
        ("spatstat.explore Kest",),
        f"{TIE}, in a polygon but not in a box",
        TIED,
        0.125,
        1,
        "The area",
        polygon=True,
    ),
    Fault(("spatstat.explore Gest",), TIE, TIED, 0.125, 1, "Both points"),
    Fault(
        ('ppa-toolkit ripley_k, correction="volume"',),
        "The edge weight of a pair comes from the radius r, and not from the pair's distance. "
        "That is unbiased only for random points",
        [(0.5, 0.1), (0.501, 0.1)],
        0.3,
        1,
        "The area",
    ),
]
