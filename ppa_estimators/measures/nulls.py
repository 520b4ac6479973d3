"""The null model that a name stands for: step 2 of Algorithm 1 of Warrell et al."""

from collections.abc import Callable

import numpy as np

from ppa_core import Measure, Pattern, PpaError
from ppa_core.checks import check_choice
from ppa_core.errors import warn
from ppa_core.measure import voxel_volume
from ppa_sim import (
    CSR,
    DirichletProcess,
    GammaProcess,
    MarkSumPoisson,
    Permutation,
    Process,
    RandomMeasure,
    ReferenceCells,
    Resampling,
)

NULLS: dict[str, Callable[[Measure], RandomMeasure]] = {
    "permutation": Permutation,
    "resampling": Resampling,
    "gamma": GammaProcess.fit,
    "dirichlet": DirichletProcess.fit,
    "mark-sum": MarkSumPoisson.fit,
}

# A fitted variance is a misfit if it is off by this share, and by this many standard errors.
_MISFIT, _MISFIT_ERRORS = 0.2, 5
# One hot pixel raises the variance and its standard error alike, so this factor needs no error.
_GROSS_MISFIT = 3
_FEWEST_REFERENCES = 20


def null_for_measure(measure: Measure, null: object) -> RandomMeasure:
    """`null` itself, or the model of that name fitted to `measure`."""
    if isinstance(null, ReferenceCells) and null.n_cells < _FEWEST_REFERENCES:
        warn("few-reference-cells", count=null.n_cells, needed=_FEWEST_REFERENCES)
    if isinstance(null, RandomMeasure) and not isinstance(null, type):
        return null
    check_choice(null, "null", NULLS)
    model = NULLS[str(null)](measure)
    if isinstance(model, DirichletProcess):
        _warn_of_misfit(measure, GammaProcess(model.shape, measure.intensity / model.shape))
    elif isinstance(model, GammaProcess | MarkSumPoisson):
        _warn_of_misfit(measure, model)
    return model


def null_for_pattern(pattern: Pattern, null: object) -> Process:
    """`null` itself, or what that name becomes for points as the voxels shrink to nothing."""
    if isinstance(null, Process) and not isinstance(null, type):
        return null
    check_choice(null, "null", NULLS)
    if null not in ("permutation", "resampling"):
        raise PpaError("null-of-voxels", null=null)
    return CSR(pattern.n) if null == "permutation" else CSR(intensity=pattern.intensity)


def _warn_of_misfit(measure: Measure, model: GammaProcess | MarkSumPoisson) -> None:
    """The spread of K under the null follows the variance of a voxel, so that has to be right."""
    volume, squares = voxel_volume(measure.window), (measure.masses - measure.masses.mean()) ** 2
    fitted, observed = volume * model.cumulant(2), squares.mean()
    error = np.sqrt(max(volume * model.cumulant(4) + 2 * fitted**2, squares.var()) / len(squares))
    off = abs(fitted - observed) > max(_MISFIT * observed, _MISFIT_ERRORS * error)
    if off or observed > _GROSS_MISFIT * fitted:
        warn(
            "fitted-null-misfits",
            fitted=fitted,
            observed=observed,
            how="often" if fitted < observed else "rarely",
        )
