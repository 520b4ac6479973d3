"""`ppa predict`: the bias and the scatter of K and of its functions, from the theory."""

import numpy as np
import pandas as pd

from ppa.analyses.methods.choices import number_or_word
from ppa.inputs.boxes import numbers
from ppa.inputs.simulated.descriptions import describe_process
from ppa.inputs.simulated.functions import imported, workers_for
from ppa.inputs.simulated.processes import (
    build_process,
    build_window,
    describe_window,
    fixed_radii,
    process_files,
    window_options,
)
from ppa.options.commands.methods.predict import PredictOptions
from ppa.report.command_line import INCIDENTAL
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Section
from ppa_core import PpaError, Window
from ppa_core.checks import as_count
from ppa_core.errors import collected_warnings, options_renamed, warn
from ppa_core.io.output.progress import progress_bar
from ppa_core.notes import option
from ppa_core.types import Floats
from ppa_estimators.prediction.estimates import predicted
from ppa_estimators.prediction.moments import KMoments
from ppa_estimators.prediction.named import OfK, function_of_k
from ppa_sim import Process
from ppa_validation import CrowdingPrediction, predict_over_crowding


def predict(options: PredictOptions, tell: Tell) -> Result:
    window = build_window(options)
    process, r = build_process(options, window), fixed_radii(window, options.r_max, options.n_radii)
    _check(options)
    text = options.estimator or ""
    estimator = imported(text) if ":" in text else text.lower()
    stems = {"k": True, "k_covariance": True, "prediction": text, "crowding": options.crowding}
    writes = [f"{stem}.csv" for stem, wanted in stems.items() if wanted]
    parameters = options.plain(*INCIDENTAL) | window_options(options)
    files = process_files(options, text)
    this = Run("predict", options, files, writes=writes, parameters=parameters)

    record: dict[str, object] = {}
    with collected_warnings() as warnings, options_renamed(n="points"):
        moments = KMoments(process, window, r, options.points)
        for note in moments.notes:
            warn(note)
        sd = np.sqrt(moments.covariance.diagonal())
        tables = {
            "k": pd.DataFrame({"r": r, "limit": moments.true, "mean": moments.mean, "sd": sd}),
            "k_covariance": pd.DataFrame(moments.covariance, columns=[f"{x:.9g}" for x in r]),
        }
        record |= {"clusters": moments.clusters, "in_range": not moments.notes}
        if text:
            function = function_of_k(estimator, process, window.dim, r)
            found = predicted(function, moments, options.max_curves)
            values = {name: getattr(found, name) for name in ("limit", "mean", "sd")}
            tables["prediction"] = pd.DataFrame({k: np.ravel(x) for k, x in values.items()})
            record |= values | {"in_range": found.in_range, "nonlinear": found.nonlinear}
        if options.crowding:
            curves = _over_crowding(options, estimator, process, window, r)
            record |= {"crowding": curves.columns, "truth": curves.reference}
            tables["crowding"] = curves.to_frame()
    displays = {"process": describe_process(process), "window": describe_window(window)}
    return this.finish(Result, [Section("predict", record, tables, displays, warnings=warnings)])


def _check(options: PredictOptions) -> None:
    as_count(options.max_curves, option("max_curves"), 1)
    if options.points is not None:
        as_count(options.points, option("points"), 2)
    if not options.crowding and (options.n_rep or options.truth is not None):
        raise PpaError("needs-crowding", option=option("n_rep" if options.n_rep else "truth"))
    if options.crowding and not options.estimator:
        raise PpaError("crowding-needs-one-number")
    if options.crowding and options.points is not None:
        raise PpaError("crowding-changes-points")


def _over_crowding(
    options: PredictOptions, estimator: OfK | str, process: Process, window: Window, r: Floats
) -> CrowdingPrediction:
    with workers_for(options.workers) as pool, progress_bar("Simulating", options.progress) as bar:
        return predict_over_crowding(
            estimator,
            process,
            window,
            r,
            numbers(options.crowding, option("crowding")) or 0,
            truth=None if options.truth is None else number_or_word(options.truth),
            n_rep=options.n_rep,
            max_curves=options.max_curves,
            rng=options.seed,
            executor=pool,
            progress=bar,
        )
