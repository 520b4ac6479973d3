"""The analyses by name. Their options load at once, and their steps only when they run."""

from collections.abc import Callable, Sequence
from importlib import import_module
from inspect import unwrap
from typing import TYPE_CHECKING

from ppa.options.fields import Options

if TYPE_CHECKING:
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
    "bias",
    "power",
    "validate",
)


def options_of(name: str) -> type[Options]:
    """The class that declares the options of an analysis. Its docstring is the command's help."""
    module = import_module(f"ppa.options.commands.{name}")
    declared: type[Options] = getattr(module, f"{name.capitalize()}Options")
    return declared


def perform(
    name: str, options: Options, tell: Callable[[Sequence[str]], object]
) -> "Result | None":
    """Run an analysis, and `tell` each line that is worth reading before it ends.

    Some only tell, and have no result.
    """
    analysis = unwrap(getattr(import_module(f"ppa.analyses.{name}"), name))  # without its `takes`
    result: Result | None = analysis(options, tell)
    return result
