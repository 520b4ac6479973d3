"""The analyses by name. Their options load at once, and their steps only when they run."""

from collections.abc import Callable, Sequence
from inspect import unwrap
from typing import TYPE_CHECKING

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


def perform(
    name: str, options: Options, tell: Callable[[Sequence[str]], object]
) -> "Result | Answer":
    """Run an analysis, and `tell` how far long work has come.

    One that saves nothing gives only its answer.
    """
    analysis = unwrap(getattr(module_of(name, "ppa.analyses"), name))  # without its `takes`
    result: Result | Answer = analysis(options, tell)
    return result
