"""The options of `ppa compare`."""

from pathlib import Path
from typing import Annotated

from ppa.options.fields import Argument, Option, Options
from ppa.options.processes import MODELS, ProcessOptions
from ppa.options.shared import Assume, BinWidth, RunOptions, Seed, SimulatedRMax, Workers


class EffortOptions(Options):
    """How the comparison is run, and what it must show."""

    heading = "The replicates, and the bounds"

    require: Annotated[
        list[str] | None,
        Option(
            metavar="SCORE>=X",
            help="Exit with status 1 unless the first method meets this bound, as in 'ari>=0.8' or "
            "'level<=0.05'. May be repeated.",
        ),
    ] = None
    max_failed: Annotated[
        int,
        Option(help="With --require: on how many patterns of each setting the method may fail."),
    ] = 0
    n_rep: Annotated[
        int | None,
        Option(
            help="The number of patterns to simulate for each setting. [default: 1000 for "
            "estimators, 50 for segmentations, 200 for tests]"
        ),
    ] = None
    resume: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Keep the result on every pattern in this folder, so that a later run computes "
            "only new methods and settings. You do not need this to continue a stopped run.",
        ),
    ] = None
    workers: Workers = 1
    seed: Seed = 0


class CompareOptions(EffortOptions, ProcessOptions, RunOptions):
    """Compare estimators, segmentations or tests on the same simulated patterns.

    It writes a table of scores as CSV and LaTeX, the paired differences between the methods, the
    result on every pattern, and a report.

    Example: ppa compare segmentations --method mine.py:segment --method mixture --model gaussian
    --kappa 30 --mu 20 --beta 0.7 --sweep scale=0.005,0.01,0.02
    """

    kind: Annotated[str, Argument(help="What the methods are: estimators, segmentations or tests.")]
    method: Annotated[
        list[str] | None,
        Option(
            metavar="METHOD",
            help="A method to compare. Repeat the flag for each one. Give your own as "
            "module:function or file.py:function. Built in are the estimators of ppa bias; the "
            "segmentations mixture, bayes, clustervisu and tesseler; and the tests clustering and "
            "global-h. LABEL=METHOD sets its name in the table.",
        ),
    ] = None
    model: Annotated[str, Option(help=f"The process to simulate: {MODELS}")] = "csr"
    sweep: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B,...",
            help="Repeat the comparison with each of these values. NAME is a parameter of the "
            "model, an argument of the methods, or one of model, box and window. Separate values "
            "with ; if they contain commas. May be repeated.",
        ),
    ] = None
    truth: Annotated[
        list[str] | None,
        Option(
            metavar="TRUTH",
            help="For estimators: the true value to compare with, as in ppa bias. If they return "
            "several named values, repeat it for each, as TRUTH or VALUE=TRUTH.",
        ),
    ] = None
    assume: Assume = None
    r_max: SimulatedRMax = None
    n_radii: Annotated[
        int | None, Option(help="The number of radii. [default: 10 for a curve, otherwise 100]")
    ] = None
    width: BinWidth = None
    min_count: Annotated[
        int | None,
        Option(
            help="For segmentations: clusters with fewer points count as background. [default: 1]"
        ),
    ] = None
    level: Annotated[
        bool,
        Option(
            help="For tests: also run them on the same number of uniform points, to measure their "
            "false positive rate."
        ),
    ] = False
    alpha: Annotated[
        float | None, Option(help="For tests: the significance level. [default: 0.05]")
    ] = None

    heading = "The methods"
    first = ("method", "model", "sweep", "truth", "level", "require", "n_rep", "out")
    default_out = "ppa-compare"
