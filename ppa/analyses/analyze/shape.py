"""The one size that `ppa analyze` leads with: that of the shape which fits best."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ppa.analyses.analyze.inputs import Inputs
from ppa.analyses.analyze.sections import Section
from ppa.analyses.inferred import amounts, fit_figure, fit_record, size_of, unconverged, verdict_on
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.run import Run
from ppa_core import Pattern, PpaError
from ppa_core.checks import check_choice
from ppa_core.errors import MachineFault
from ppa_estimators import BestShape, GoodnessOfFit, best_shape
from ppa_estimators.sizes.corrected import KERNEL_MODELS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_POINTS = 20_000  # beyond this the chains would take most of the run


@dataclass(frozen=True)
class ShapeSection(Section):
    """The `best` of the shapes, and its `test`."""

    key: ClassVar[str] = "shape"

    best: BestShape
    test: GoodnessOfFit

    def sentences(self) -> list[str]:
        found, several = self.best.found, len(self.best.scores) > 1
        if self.test.fits:
            lead = "The best fit is" if several else "The fit gives"
            lines = [
                f"{lead} {size_of(found)}. That model {verdict_on(self.test)}.",
                amounts(found),
            ]
        else:
            lead = "None of the shapes fits: even the best" if several else "The shape"
            lines = [
                f"{lead} {verdict_on(self.test)}.",
                f"It would give {size_of(found)}, which is only a rough guide. "
                "ppa cluster --method bayes lets sizes and counts vary.",
            ]
        return lines + unconverged(found)

    def record(self) -> dict[str, Any]:
        return {**self.best.found.to_dict(), **fit_record(self.test), "scores": self.best.scores}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def figure(self) -> Figure:
        return fit_figure(self.test)


def shapes_of(options: AnalyzeOptions) -> list[str]:
    """The shapes that the options name."""
    names = [name.strip() for name in (options.shapes or "all").split(",")]
    if names in (["all"], ["none"]):
        return list(KERNEL_MODELS) * (names == ["all"])
    for name in names:
        check_choice(name, "shape", KERNEL_MODELS)
    return list(dict.fromkeys(names))


def may_fit_shapes(inputs: Inputs) -> bool:
    """Whether shapes will be fitted if the points turn out to be clustered."""
    is_wanted = shapes_of(inputs.options) and not _has_too_many(inputs.patterns[0], inputs.options)
    return bool(is_wanted and inputs.other is None and inputs.is_plain)


def _has_too_many(pattern: Pattern, options: AnalyzeOptions) -> bool:
    return options.shapes is None and pattern.n > MOST_POINTS


def fit_shapes(pattern: Pattern, options: AnalyzeOptions, this: Run) -> ShapeSection | str | None:
    """The section, or why there is none although it was wanted."""
    if not (names := shapes_of(options)):
        return None
    if _has_too_many(pattern, options):
        return f"With over {MOST_POINTS:,} points, shapes are fitted only if asked: --shapes all."
    with this.working("Fitting shapes") as (pool, progress):
        try:
            best = best_shape(
                pattern,
                names,
                n_sim=options.n_sim,
                alpha=options.alpha,
                max_sweeps=options.max_sweeps,
                rng=options.seed,
                executor=pool,
                progress=progress,
            )
        except MachineFault:
            raise
        except PpaError as error:
            return f"No shape was fitted. {error}"
    if best.test is None:
        return "No shape was fitted, since no clusters stand out from their surroundings."
    return ShapeSection(best, best.test)
