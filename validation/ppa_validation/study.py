"""What a study is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, Window, replicate
from ppa_core.types import Floats
from ppa_estimators import Curve
from ppa_sim import Process
from ppa_validation.claims import Claim, NotRun

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What is taken of each pattern. A Curve stands for its values.
Measurement = Callable[[Pattern], ArrayLike | Curve]


@dataclass(frozen=True)
class Settings:
    """The tier (`full` uses the papers' sizes), the study's own random stream, and an executor.

    `data` is the folder of the sources' own files, if the user has them.
    """

    full: bool
    rng: np.random.Generator
    executor: Executor | None = None
    data: Path | None = None

    def find(self, path: str) -> Path | None:
        """The file at `path`, where `data` may also be any of the folders along that path."""
        if self.data is None:
            return None
        parts = Path(path).parts
        places = (self.data.joinpath(*parts[k:]) for k in range(len(parts)))
        return next((place for place in places if place.is_file()), None)

    def size(self, *, quick: int, full: int) -> int:
        """The number of replicates for this tier."""
        return full if self.full else quick

    def repeat(self, task: Callable[[np.random.Generator], ArrayLike], n: int) -> Floats:
        """`n` independent results of `task`, one to a row."""
        return np.array(replicate(task, n, rng=self.rng, executor=self.executor), dtype=float)

    def simulate(self, measure: Measurement, process: Process, window: Window, n: int) -> Floats:
        """`measure` of `n` independent patterns, one to a row."""
        return self.repeat(partial(_measure_sample, measure, process, window), n)


@dataclass(frozen=True)
class Plate:
    """A figure, with the stem of its file and its caption."""

    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Findings:
    """The claims and figures of one study, and the claims that it could not check."""

    claims: list[Claim]
    plates: list[Plate]
    not_run: list[NotRun] = field(default_factory=list)


def _measure_sample(
    measure: Measurement, process: Process, window: Window, rng: np.random.Generator
) -> ArrayLike:
    found = measure(process.sample(window, rng))
    return found.values if isinstance(found, Curve) else found
