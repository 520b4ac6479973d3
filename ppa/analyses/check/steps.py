"""Running the battery on a user's function."""

from ppa.analyses.check.findings import CheckFindings
from ppa.inputs.functions import imported, source_files, workers_for
from ppa.options.commands.check import CheckOptions
from ppa.progress import progress_bar
from ppa.report.command_line import INCIDENTAL
from ppa.result import Result
from ppa.run import Run, Tell
from ppa_validation import check_estimator
from ppa_validation.lab.battery.statistics import COMPARED_AS


def run(options: CheckOptions, tell: Tell) -> Result:
    estimator, name = imported(options.estimator), options.statistic
    dims = [int(dim) if dim.isdigit() else dim for dim in _listed(options.dims)]
    this = Run(
        "check",
        options,
        source_files(options.estimator),
        seed=options.seed,
        parameters=options.plain(*INCIDENTAL),
    )
    with (
        workers_for(options.workers) as pool,
        progress_bar("Checking", options.progress) as progress,
    ):
        report = check_estimator(
            estimator,
            name if name in COMPARED_AS else name.upper(),
            dims=dims,  # type: ignore[arg-type]
            windows=None if options.windows is None else _listed(options.windows),
            width=options.width,
            n_rep=options.n_rep,
            rng=options.seed,
            executor=pool,
            progress=progress,
        )
    return this.finish(Result, CheckFindings(report))


def _listed(text: str) -> list[str]:
    return [word.strip().lower() for word in text.split(",")]
