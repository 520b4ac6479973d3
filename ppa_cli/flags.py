"""From the declared options of an analysis to the parameters that Typer makes flags of."""

import re
from dataclasses import MISSING, replace
from inspect import Parameter, Signature
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from ppa.options.fields import Argument, Declaration, Options, declarations, flag_of
from ppa.options.kinds import SWITCH_WORDS
from ppa.options.shared import RunOptions

_FIRST = "Main options"


class GroupedCommand(TyperCommand):
    """A command whose help lists its flags under their headings."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A flag whose value is in brackets may stand alone, also before the name of a file."""
        optional = {
            flag
            for parameter in self.get_params(ctx)
            if (parameter.metavar or "").startswith("[")
            for flag in parameter.opts
        }
        completed = [
            f"{word}=on" if word in optional and not _is_value(following) else word
            for word, following in zip_longest(args, args[1:], fillvalue="")
        ]
        return super().parse_args(ctx, completed)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                heading = getattr(parameter, "rich_help_panel", None) or "Help"
                groups.setdefault(heading, []).append(record)
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _is_value(word: str) -> bool:
    is_like_one = word in SWITCH_WORDS or re.fullmatch(r"-?[\d.,]+(e[-+]?\d+)? ?(nm|px)?", word)
    return bool(is_like_one) and not Path(word).is_file()


def signature_of(options: type[Options]) -> Signature:
    """One parameter for each of the `options`, in the order of the help."""
    flags = {each.name: each for each in declarations(options) if each.option.is_flag}
    arguments = [each for each in flags.values() if isinstance(each.option, Argument)]
    first = [replace(flags[name], heading=_FIRST) for name in options.first]
    rest = [
        each for each in flags.values() if each not in arguments and each.name not in options.first
    ]
    ordered = [
        *arguments,
        *first,
        *sorted(rest, key=lambda each: each.heading == RunOptions.heading),
    ]
    defaults = {"out": getattr(options, "default_out", None)}
    return Signature([_parameter(each, defaults.get(each.name, each.default)) for each in ordered])


def _parameter(declared: Declaration, default: Any) -> Parameter:
    option, kind = declared.option, declared.kind.flag
    name = option.name or declared.name
    if isinstance(option, Argument):
        told = typer.Argument(help=option.help, metavar=option.metavar, rich_help_panel="Arguments")
    else:
        told = typer.Option(
            flag_of(name),
            help=option.help,
            metavar=option.metavar,
            rich_help_panel=declared.heading,
        )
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
