"""`ppa power`: the chance of finding an effect, and how much data that takes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ppa.inputs.boxes import numbers
from ppa.inputs.simulated.descriptions import describe_process
from ppa.inputs.simulated.functions import imported, workers_for
from ppa.inputs.simulated.processes import (
    PAIRED_MODELS,
    build_process,
    build_window,
    check_work,
    describe_window,
    fixed_radii,
    process_files,
    window_options,
)
from ppa.options.commands.methods.power import PowerOptions
from ppa.report.command_line import INCIDENTAL
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Section
from ppa_core import PpaError
from ppa_core.errors import collected_warnings
from ppa_core.io.output.progress import progress_bar
from ppa_core.notes import option
from ppa_core.types import Floats
from ppa_estimators import k_standard_error
from ppa_estimators.inference.simulation import check_level
from ppa_validation import PowerStudy, global_h_test, power_study
from ppa_validation.lab.power import Experiment


def power(options: PowerOptions, tell: Tell) -> Result:
    process = build_process(options, window := build_window(options))
    test, sizes = _test(options), _sizes(options)
    r = fixed_radii(window, options.r_max, options.n_radii)
    if isinstance(test, partial) and test.func is global_h_test:
        check_work(process, window, r, options.n_rep * test.keywords["n_sim"])
    files = process_files(options, options.test or "")
    parameters = options.plain(*INCIDENTAL) | window_options(options)
    writes = ["power.csv", "k_standard_error.csv"]
    this = Run("power", options, files, writes=writes, parameters=parameters)
    with (
        collected_warnings() as warnings,
        workers_for(options.workers) as pool,
        progress_bar("Simulating", options.progress) as progress,
    ):
        study = power_study(
            test,
            process,
            window,
            vary=options.vary,
            sizes=sizes,
            target=options.target,
            alpha=options.alpha,
            n_rep=options.n_rep,
            r=r,
            rng=options.seed,
            executor=pool,
            progress=progress,
        )
    table, k_errors = study.to_frame(), _k_errors(Experiment(process, window), study, r)
    needed = study.needed.named("needed") if study.vary else {}
    section = Section(
        "power",
        {"power": table.to_dict("list"), **needed, "errors": study.errors},
        {"power": table, "k_standard_error": k_errors},
        {"process": describe_process(process), "window": describe_window(window)},
        warnings=warnings,
    )
    return this.finish(Result, [section])


def _test(options: PowerOptions) -> Callable[..., Any]:
    if options.test is not None:
        if options.n_sim is not None:
            raise PpaError("own-test-ignores-n-sim")
        return imported(options.test)
    if options.model.lower() in PAIRED_MODELS:
        raise PpaError("paired-model-needs-test", model=options.model)
    n_sim = 199 if options.n_sim is None else options.n_sim
    check_level(n_sim, options.alpha)
    return partial(global_h_test, n_sim=n_sim)


def _sizes(options: PowerOptions) -> list[Any] | None:
    if options.sizes is None:
        return None
    if options.vary is None:
        raise PpaError("sizes-need-vary")
    sizes = numbers(options.sizes, option("sizes"))
    return sizes if isinstance(sizes, list) else [sizes]


def _k_errors(start: Experiment, study: PowerStudy, r: Floats) -> pd.DataFrame:
    """The standard error of K for as many random points, at each size where that is known."""
    frames = [pd.DataFrame({"size": [], "r": [], "standard_error": []})]
    for size in study.sizes.tolist():
        try:
            each = start.resized(study.vary, size)
            error = k_standard_error(each.window, round(each.points), r) / each.images**0.5
        except PpaError:
            continue
        frames.append(pd.DataFrame({"size": size, "r": r, "standard_error": error}))
    return pd.concat(frames[1:] or frames, ignore_index=True)
