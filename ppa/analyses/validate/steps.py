"""Running the studies of the published claims."""

from importlib import import_module

from ppa.analyses.validate.findings import Checked
from ppa.analyses.validate.studies import run_studies
from ppa.options.commands.validate import ValidateOptions
from ppa.progress import progress_bar
from ppa.report.command_line import command_line
from ppa.result import Result
from ppa.run import Run, Tell
from ppa_core.checks import as_generator
from ppa_validation import STUDIES
from ppa_validation.runner import data_folder, figure_names, select_studies


def run(options: ValidateOptions, tell: Tell) -> Result | None:
    if options.list_only:
        for name in STUDIES:
            tell(f"{name:36}{import_module(f'ppa_validation.studies.{name}').__doc__}")
        return None
    names, full, data, seed = options.studies or [], options.full, options.data, options.seed
    studies = select_studies(names)
    data_folder(data)
    as_generator(seed)
    kinds = {"png", options.figures or "png"}
    this = Run(
        "validate",
        options,
        seed=seed,
        parameters={"studies": studies, "full": full, "data": data and str(data)},
        repeat=command_line(["validate", *names], {"full": full, "data": data, "seed": seed}),
        ahead={"figures": [f"{name}.{kind}" for name in figure_names(studies) for kind in kinds]},
    )
    with progress_bar("Checking claims", options.progress) as progress:
        checked = Checked(*run_studies(studies, options, progress))
    return this.finish(Result, checked)
