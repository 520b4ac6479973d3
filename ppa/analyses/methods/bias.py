"""`ppa bias`: measure the bias of an estimator on simulated patterns."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ppa.analyses.methods.choices import (
    built_in,
    estimator_of,
    radii_wanted,
    swept,
    truth_name,
    truth_of,
)
from ppa.inputs.simulated.descriptions import describe_process
from ppa.inputs.simulated.functions import workers_for
from ppa.inputs.simulated.processes import (
    PARAMETERS,
    build_process,
    build_window,
    check_work,
    describe_window,
    fixed_radii,
    process_files,
    window_options,
)
from ppa.options.commands.methods.bias import BiasOptions
from ppa.report.command_line import INCIDENTAL
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Section
from ppa_core import Note, PpaError, Window
from ppa_core.checks import as_count, as_generator, as_positive, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.io.output.progress import progress_bar
from ppa_core.notes import option
from ppa_sim import Process
from ppa_validation import BiasCheck, BiasSweep
from ppa_validation.lab.assertions import FEWEST_REPLICATES
from ppa_validation.lab.caller import Caller
from ppa_validation.lab.compare.estimators import EstimatorComparison, check_alike
from ppa_validation.lab.engine.estimates import EstimateJudge
from ppa_validation.lab.engine.outcomes import Trials
from ppa_validation.lab.engine.run import Condition, run
from ppa_validation.lab.results import at_setting, outline_of, over_truth
from ppa_validation.lab.studies import only_study
from ppa_validation.lab.truth import NEAREST
from ppa_validation.lab.unbiased import bias_check

_FALSE_FAILURE = 1e-3


def bias(options: BiasOptions, tell: Tell) -> Result:
    window, grid = build_window(options), swept(options.sweep, options)
    _check_estimators(options)
    for name in () if ":" in options.model else grid:  # a user's model has parameters of its own
        check_choice(name, Note("parameter-to-sweep"), PARAMETERS)
    if options.max_bias is not None:
        as_positive(options.max_bias, option("max_bias"))
    settings = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    processes = [build_process(options, window, **each) for each in settings]
    notes = []
    if "G" in (options.truth, *_names(options)):
        notes.append(Note("capital-g-is-pair-correlation"))
    with collected_warnings() as warnings:
        this, trials = _trials(options, processes, window)

    sweep = BiasSweep(tuple(settings), tuple(only_study(each[0]) for each in trials))
    checks = []
    if all(np.min(study.n_used) >= FEWEST_REPLICATES for study in sweep.studies):
        checks = [bias_check(study, _FALSE_FAILURE / len(settings)) for study in sweep.studies]
    verdict, passed = _verdict(checks, options)
    tables, cautions = {"bias": sweep.to_frame()}, list(_cautions(sweep, checks))
    if options.against:
        own = {name: [each] for name, each in zip(_names(options), trials[0], strict=True)}
        check_alike(own)
        comparison = EstimatorComparison([{}], own, {}, [])
        tables["comparison"], others = comparison.to_frame(), list(comparison.studies.items())[1:]
        cautions += [
            Note("estimator-failed", name=name, failures=each.failures)
            for name, each in others
            if each.n_failed
        ]
    record = {
        "truth": truth_name(options.truth, options.estimator),
        "verdict": verdict,
        "passed": passed,
        "studies": [
            {"parameters": setting, "n_failed": study.n_failed, "errors": study.errors}
            | {"values": study.to_frame().to_dict("list")}
            for setting, study in zip(settings, sweep.studies, strict=True)
        ],
    }
    displays = {
        "cautions": cautions,
        "detectable": [np.ravel(x.detectable) for x in checks] or [np.empty(0)] * len(settings),
        "outlines": [outline_of(study)._asdict() for study in sweep.studies],
        "processes": list(map(describe_process, processes)),
        "window": describe_window(window),
    }
    return this.finish(Result, [Section("bias", record, tables, displays, notes, warnings)])


def _start(options: BiasOptions) -> Run:
    parameters = options.plain(*INCIDENTAL) | window_options(options)
    files = process_files(options, *_names(options), options.truth or "", options.assume or "")
    writes = ["bias.csv", "comparison.csv"] if options.against else ["bias.csv"]
    return Run("bias", options, files, writes=writes, parameters=parameters)


def _trials(
    options: BiasOptions, processes: list[Process], window: Window
) -> tuple[Run, list[list[Trials]]]:
    """The run, and for each process the trials of each estimator."""
    given = _given(options) | {"model": options.assume or options.model}
    estimators = (estimator_of(name, given, options, window) for name in _names(options))
    calls = [Caller.of(each, has_radii=True, has_process=True) for each in estimators]
    conditions = [Condition(process, window, calls) for process in processes]
    truth = truth_name(options.truth, options.estimator)
    count = radii_wanted([truth]) if options.n_radii is None else options.n_radii
    r = fixed_radii(window, options.r_max, count)
    judge = EstimateJudge.of(truth_of(truth), r, options.width, strict=True)
    rng, n_rep = (
        as_generator(options.seed),
        as_count(options.n_rep, option("n_rep"), FEWEST_REPLICATES),
    )
    judge.check(conditions)
    if any(named and named.truth not in NEAREST for named in map(built_in, _names(options))):
        for process in processes:
            check_work(process, window, r, n_rep)
    pool, this = workers_for(options.workers), _start(options)
    with pool as executor, progress_bar("Simulating", options.progress) as progress:
        return this, run(conditions, judge, n_rep, rng=rng, executor=executor, progress=progress)


def _verdict(checks: list[BiasCheck], options: BiasOptions) -> tuple[str, bool | None]:
    """The verdict on the first estimator, and whether it passed, or None if there is no bound."""
    if not checks:
        return "too few values", False
    if (bound := options.max_bias) is None:
        return "biased" if any(np.max(each.proven) > 0 for each in checks) else "no evidence", None
    sizes = [_sizes(each, options.absolute) for each in checks]
    proven, measured, possible = np.max(sizes, axis=0)
    if measured > bound:
        return "exceeds" if proven > bound else "may exceed", False
    if max(each.study.n_failed for each in checks) > options.max_failed:
        return "too many failed", False
    return "within" if possible <= bound else "may be within", bool(measured <= bound)


def _sizes(check: BiasCheck, absolute: bool) -> list[float]:
    """Over all radii, the greatest bias that is proven, that was measured, and that is possible."""
    study = check.study
    if not (absolute or np.all(study.truth)):
        raise PpaError("no-share-of-zero")
    sizes = check.proven, np.abs(study.bias), np.maximum(-check.lower, check.upper)
    return [float(np.max(each if absolute else over_truth(study, each))) for each in sizes]


def _cautions(sweep: BiasSweep, checks: list[BiasCheck]) -> Iterator[str]:
    for k, (setting, study) in enumerate(zip(sweep.parameters, sweep.studies, strict=True)):
        for text in filter(None, [study.failures, checks[k].caution if checks else ""]):
            yield at_setting(setting, text)


def _names(options: BiasOptions) -> list[str]:
    """The estimator, and then those that it is compared with."""
    return [options.estimator, *(options.against or ())]


def _check_estimators(options: BiasOptions) -> None:
    texts = _names(options)
    if len(set(texts)) < len(texts):
        raise PpaError("estimator-named-twice")
    if options.against and options.sweep:
        raise PpaError("against-and-sweep")
    usable = {name for named in filter(None, map(built_in, texts)) for name in named.options}
    if unused := [name for name in _given(options) if name not in usable | {"width"}]:
        flag = option("assume" if unused[0] == "model" else unused[0])
        raise PpaError("estimator-ignores-option", name=options.estimator, option=flag)


def _given(options: BiasOptions) -> dict[str, Any]:
    given = {"correction": options.correction, "model": options.assume, "n_boot": options.n_boot}
    return {
        k: value for k, value in (given | {"width": options.width}).items() if value is not None
    }
