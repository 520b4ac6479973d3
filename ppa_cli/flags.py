"""From the declared options of an analysis to the parameters that Typer makes flags of."""

from dataclasses import MISSING
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from ppa.options.fields import Argument, Declaration, Options, declarations, flag_of


def signature_of(options: type[Options]) -> Signature:
    """One parameter for each of the `options`. The argument comes first, and the output last."""
    ordered = sorted(
        (each for each in declarations(options) if each.option.is_flag),
        key=lambda each: (each.name in ("out", "overwrite")) - isinstance(each.option, Argument),
    )
    defaults = {"out": getattr(options, "default_out", None)}
    return Signature([_parameter(each, defaults.get(each.name, each.default)) for each in ordered])


def _parameter(declared: Declaration, default: Any) -> Parameter:
    option, kind = declared.option, declared.kind.flag
    name = option.name or declared.name
    if isinstance(option, Argument):
        told = typer.Argument(help=option.help, metavar=option.metavar)
    else:
        told = typer.Option(flag_of(name), help=option.help, metavar=option.metavar)
    return Parameter(
        name if isinstance(option, Argument) else declared.name,
        Parameter.KEYWORD_ONLY,
        default=Parameter.empty if default is MISSING else default,
        annotation=Annotated[kind | None if default is None else kind, told],
    )


def options_from(options: type[Options], values: dict[str, Any]) -> Options:
    """The `options` with the `values` of those parameters."""
    names = {each.option.name: each.name for each in declarations(options)}
    return options(**{names.get(key, key): value for key, value in values.items()})
