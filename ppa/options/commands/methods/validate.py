"""The options of `ppa validate`."""

from pathlib import Path
from typing import Annotated

from ppa.options.fields import Argument, Option
from ppa.options.kinds import OptionalPath
from ppa.options.shared import RunOptions, Seed


class ValidateOptions(RunOptions):
    """Reproduce the numbers and figures of the published papers, or run your own study.

    Example: ppa validate shivanandan.radius_simulated --set mu=5
    """

    studies: Annotated[
        list[str] | None,
        Argument(
            metavar="[STUDY]...",
            help="The studies, papers or figures to run, or your own my_study.py. --list shows "
            "their names. [default: all built-in studies]",
        ),
    ] = None
    set: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VALUE",
            help="Change a parameter of the study. Separate several values with commas. May be "
            "repeated.",
        ),
    ] = None
    full: Annotated[
        bool, Option(help="Run the full numbers of simulations, which takes much longer.")
    ] = False
    data: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="The folder with the papers' own data files. Claims that need those files are not "
            "run without it.",
        ),
    ] = None
    workers: Annotated[
        int | None,
        Option(help="The number of processes that run studies. [default: one for each core]"),
    ] = None
    list_only: Annotated[
        bool,
        Option(
            name="list",
            help="List the studies, or the parameters of the studies that you name, and run "
            "nothing.",
        ),
    ] = False
    seed: Seed = 0
    out: Annotated[
        OptionalPath,
        Option(
            metavar="DIR",
            help="The folder for the results. [default: paper_figures; ppa-validate for your own "
            "study; ppa-validate-changed with --set]",
        ),
    ] = None

    heading = "The run"
    first = ("list_only", "set", "full", "data", "out")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.out is None:
            is_own = any(name.endswith(".py") for name in self.studies or ())
            unchanged = "ppa-validate" if is_own else "paper_figures"
            object.__setattr__(self, "out", Path("ppa-validate-changed" if self.set else unchanged))
