"""What a study is given, and what it returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ppa_core import Pattern, Window, replicate
from ppa_core.types import Floats
from ppa_estimators import Curve
from ppa_sim import Process
from ppa_validation.claims import Claim, NotRun
from ppa_validation.parameters import assignments

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: What is measured on each pattern. Of a Curve, only the values are kept.
Measurement = Callable[[Pattern], ArrayLike | Curve]


@dataclass(frozen=True)
class Settings:
    """The settings of a run, which `validate` passes to the function `run` of each study.

    Parameters
    ----------
    full
        Whether to use the full numbers of simulations.
    rng
        The study's own random generator. Take all random numbers from it, so that a seed
        repeats the run.
    executor
        The workers for `repeat` and `simulate`. None runs them in this process.
    data
        The folder with the publication's data files, if the user gave one.

    Examples
    --------
    >>> settings = ppa.Settings(full=False, rng=np.random.default_rng(0))
    >>> settings.size(quick=200, full=5000)
    200
    """

    full: bool
    rng: np.random.Generator
    executor: Executor | None = None
    data: Path | None = None

    def find(self, path: str) -> Path | None:
        """Look for one of the publication's data files in the folder `data`.

        Parameters
        ----------
        path
            The relative path of the file, such as "images/cells.csv". The folder `data` may
            contain this path, or be one of the folders in it.

        Returns
        -------
        The path of the file, or None if there is no such file or no folder `data`.

        Examples
        --------
        >>> settings = ppa.Settings(full=False, rng=np.random.default_rng(0))
        >>> print(settings.find("images/cells.csv"))
        None
        """
        if self.data is None:
            return None
        parts = Path(path).parts
        places = (self.data.joinpath(*parts[k:]) for k in range(len(parts)))
        return next((place for place in places if place.is_file()), None)

    def size(self, *, quick: int, full: int) -> int:
        """The number of simulations for this run: `full` in a full run, and otherwise `quick`."""
        return full if self.full else quick

    def repeat(self, task: Callable[[np.random.Generator], ArrayLike], n: int) -> Floats:
        """Run a random task several times, each time with an independent generator.

        Parameters
        ----------
        task
            A function that takes a NumPy generator, and returns a number or an array.
        n
            The number of runs.

        Returns
        -------
        An array of floats with one row for each run.

        Examples
        --------
        >>> settings = ppa.Settings(full=False, rng=np.random.default_rng(0))
        >>> settings.repeat(lambda rng: rng.random(3), 10).shape
        (10, 3)
        """
        return np.array(replicate(task, n, rng=self.rng, executor=self.executor), dtype=float)

    def simulate(self, measure: Measurement, process: Process, window: Window, n: int) -> Floats:
        """Simulate independent patterns, and measure each one.

        Parameters
        ----------
        measure
            A function that takes a `Pattern`, and returns a number, an array or a `Curve`.
        process
            The point process to simulate.
        window
            The window of the patterns.
        n
            The number of patterns.

        Returns
        -------
        An array of floats with one row for each pattern.

        Examples
        --------
        >>> settings = ppa.Settings(full=False, rng=np.random.default_rng(0))
        >>> settings.simulate(lambda p: p.n, ppa.CSR(50), ppa.Box((0, 0), (1, 1)), 3).tolist()
        [50.0, 50.0, 50.0]
        """
        return self.repeat(partial(_measure_sample, measure, process, window), n)


@dataclass(frozen=True)
class Plate:
    """A figure of a study, with its name and its caption.

    Parameters
    ----------
    name
        The name of the figure's files, without an extension. Use letters, digits, "-" and "_".
    caption
        The text below the figure in the report.
    figure
        A Matplotlib figure.
    changed
        The parameters that differ from their published values. `validate` fills this in.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> plate = ppa.Plate("mine-fig1", "Fig. 1. A line.", Figure())
    >>> lines = plate.figure.subplots().plot([1, 2], [3, 4])
    >>> plate.to_frame().y.tolist()
    [3.0, 4.0]
    """

    name: str
    caption: str
    figure: Figure
    changed: Mapping[str, Any] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """The numbers that the figure shows, as a table with a row for each point, bar or pixel.

        Each row has the `panel`, the `series`, the labels of the axes, and `x` and `y`. The
        manual's page on claims lists all columns.
        """
        from ppa_validation.figure_numbers import numbers_of

        numbers = numbers_of(self.figure)
        return (
            numbers.assign(changed=" ".join(assignments(self.changed))) if self.changed else numbers
        )


@dataclass(frozen=True)
class Findings:
    """What the function `run` of a study returns: its claims and its figures.

    Parameters
    ----------
    claims
        The claims, made with the methods of `Source`.
    plates
        The figures, each as a `Plate`.
    not_run
        The statements that could not be checked, made with `Source.not_run`.
    changed
        The parameters that differ from their published values. `validate` fills this in.

    Examples
    --------
    >>> claim = ppa.Source("mine", "Our paper").printed("pi", "The value of π", "3.14", np.pi)
    >>> len(ppa.Findings([claim]).claims)
    1
    """

    claims: list[Claim]
    plates: list[Plate] = field(default_factory=list)
    not_run: list[NotRun] = field(default_factory=list)
    changed: Mapping[str, Any] = field(default_factory=dict)


def _measure_sample(
    measure: Measurement, process: Process, window: Window, rng: np.random.Generator
) -> ArrayLike:
    found = measure(process.sample(window, rng))
    return found.values if isinstance(found, Curve) else found
