"""`ppa check`: judge an estimator, a test or a segmentation by its whole battery."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ppa.inputs.simulated.functions import imported, source_files, workers_for
from ppa.options.commands.methods.check import CheckOptions
from ppa.report.command_line import INCIDENTAL
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Record, Section
from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.io.output.progress import progress_bar
from ppa_core.notes import option
from ppa_validation import (
    CheckReport,
    ConditionReport,
    FailingCase,
    check_estimator,
    check_segmentation,
    check_test,
)
from ppa_validation.lab.battery.rates.results import SpecimenCase
from ppa_validation.lab.battery.statistics import COMPARED_AS

_OF_ESTIMATORS, _OF_OTHERS = ("statistic", "windows", "width"), ("conditions", "n_points", "alpha")
_BATTERIES: dict[str, Callable[..., CheckReport]] = {
    "estimator": check_estimator,
    "test": check_test,
    "segmentation": check_segmentation,
}


def check(options: CheckOptions, tell: Tell) -> Result:
    given, function = _arguments(options), imported(options.estimator)
    files, parameters = source_files(options.estimator), options.plain(*INCIDENTAL)
    this = Run("check", options, files, writes=["checks.csv"], parameters=parameters)
    with (
        workers_for(options.workers) as pool,
        progress_bar("Checking", options.progress) as progress,
    ):
        battery = _BATTERIES[options.kind]
        report = battery(function, **given, rng=options.seed, executor=pool, progress=progress)
    return this.finish(Result, [_section(report)])


def _arguments(options: CheckOptions) -> dict[str, Any]:
    """The arguments of the battery. Options that were not given keep the battery's defaults."""
    check_choice(options.kind, "kind of function", _BATTERIES)
    names = *_OF_ESTIMATORS, *_OF_OTHERS, "n_rep"
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    for name in _OF_OTHERS if options.kind == "estimator" else _OF_ESTIMATORS:
        if name in given:
            raise PpaError("option-of-another-battery", option=option(name), kind=options.kind)
    if options.kind == "estimator":
        statistic = given.get("statistic", "K")
        given["statistic"] = statistic if statistic in COMPARED_AS else statistic.upper()
    given |= {name: _listed(given[name]) for name in ("windows", "conditions") if name in given}
    return given | {"dims": [int(dim) if dim.isdigit() else dim for dim in _listed(options.dims)]}


def _section(report: CheckReport) -> Section:
    record = {
        "statistic": report.statistic,
        "passed": report.passed,
        "n_checks": len(report.results),
        "mistakes": report.mistakes,
        "failures": [
            {"check": each.name, "problem": each.problem, "mistake": each.mistake}
            | {"case": each.case and _case(each.case)}
            for each in report.failures
        ],
    }
    faults = [
        {"names": [each.name for each in fault], "explanation": fault[0].explanation}
        | {"case": str(fault[0].case).splitlines()}
        for fault in report.faults
    ]
    displays = {"sensitivity": report.sensitivity, "faults": faults}
    if isinstance(report, ConditionReport):
        record["holds"] = report.holds
    return Section("checks", record, {"checks": report.to_frame()}, displays)


def _case(case: FailingCase | SpecimenCase) -> Record:
    if isinstance(case, SpecimenCase):
        return asdict(case)
    values = {"got": case.got, "expected": case.expected, "source": case.source}
    return {"points": case.given.points, "window": str(case.given.shape), "r": case.r, **values}


def _listed(text: str) -> list[str]:
    return [word.strip().lower() for word in text.split(",")]
