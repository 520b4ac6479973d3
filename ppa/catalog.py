"""The analyses by name. Their options load at once, and their steps only when they run."""

from collections.abc import Callable, Sequence
from inspect import unwrap
from typing import TYPE_CHECKING, Any

from ppa.options.commands import module_of
from ppa.options.fields import Options

if TYPE_CHECKING:
    from ppa.report.answer import Answer
    from ppa.result import Result

NAMES = (
    "analyze",
    "cluster",
    "measure",
    "batch",
    "marks",
    "orientations",
    "info",
    "simulate",
    "theory",
    "check",
    "compare",
    "bias",
    "predict",
    "power",
    "validate",
)


def options_of(name: str) -> type[Options]:
    """The class that declares the options of an analysis. Its docstring is the command's help."""
    module = module_of(name, "ppa.options.commands")
    declared: type[Options] = getattr(module, f"{name.capitalize()}Options")
    return declared


def steps_of(name: str) -> Callable[..., Any]:
    """The function of an analysis without its `takes`. To load it imports the libraries."""
    steps: Callable[..., Any] = unwrap(getattr(module_of(name, "ppa.analyses"), name))
    return steps


def perform(
    name: str, options: Options, tell: Callable[[Sequence[str]], object]
) -> "Result | Answer":
    """Run an analysis, and `tell` how far long work has come.

    One that saves nothing gives only its answer.
    """
    from ppa_core.io.output.progress import told_of_compiling

    with told_of_compiling(getattr(options, "progress", True)):
        result: Result | Answer = steps_of(name)(options, tell)
    return result
