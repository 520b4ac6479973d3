"""An analysis's options are the fields of one class, each with its help and its kind of value."""

import difflib
import functools
import inspect
import re
import reprlib
import shlex
import textwrap
from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from pathlib import Path
from types import NoneType, UnionType
from typing import (
    Any,
    ClassVar,
    ForwardRef,
    ParamSpec,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
)

from ppa.options.kinds import PLAIN, Kind

Given = ParamSpec("Given")
Declared = TypeVar("Declared", bound="Options")
Found = TypeVar("Found")


@dataclass(frozen=True, kw_only=True)
class Option:
    """The `help` of a field. Its flag is the field's name with dashes, unless `name` is given.

    The help serves both `--help` and the function's docstring. It names other options by their
    flags, and ends with "[default: ...]" if the default is None and needs explaining.
    """

    help: str
    metavar: str | None = None
    name: str | None = None
    #: False for an option that only the Python function has.
    is_flag: bool = True
    #: Where the command's help lists it, if not under the heading of its class.
    heading: str | None = None


class Argument(Option):
    """A field that the command takes without a flag."""


@dataclass(frozen=True)
class Declaration:
    """All that is declared about one field. `default` is MISSING if it must be given."""

    name: str
    option: Option
    kind: Kind
    default: Any
    annotation: Any
    heading: str


@dataclass_transform(
    eq_default=False, kw_only_default=True, frozen_default=True, field_specifiers=(field,)
)
@dataclass(frozen=True, eq=False)
class Options:
    """Checks the type of each declared field, and converts it as its kind says.

    Every subclass is a frozen dataclass, whose own fields are keywords unless it says otherwise.
    """

    #: Where a command's help lists the fields that this class declares.
    heading: ClassVar[str] = "Method"
    #: The few options that most people need. A command's help lists them first.
    first: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, *, kw_only: bool = True) -> None:
        dataclass(frozen=True, kw_only=kw_only, eq=False)(cls)

    def __post_init__(self) -> None:
        for each in declarations(type(self)):
            if (value := getattr(self, each.name)) is not None or each.default is not None:
                object.__setattr__(self, each.name, _converted(each, value))

    def plain(self, *without: str) -> dict[str, Any]:
        """The values by name, except those in `without`. Paths and objects become text."""
        names = (each.name for each in declarations(type(self)) if each.name not in without)
        return {name: _as_plain(getattr(self, name)) for name in names}


def declarations(options: type[Options]) -> tuple[Declaration, ...]:
    """The fields of `options` that have an `Option`."""
    return _declarations(cast(Any, options))


@functools.cache
def _declarations(options: Any) -> tuple[Declaration, ...]:
    found = []
    for each in fields(options):
        annotation, *marks = get_args(each.type) or [None]
        if option := next((mark for mark in marks if isinstance(mark, Option)), None):
            kind = next((mark for mark in marks if isinstance(mark, Kind)), None)
            kind = kind or PLAIN[_without_none(annotation)]
            owner = next(c for c in options.__mro__ if each.name in inspect.get_annotations(c))
            heading = option.heading or owner.heading
            found.append(Declaration(each.name, option, kind, each.default, annotation, heading))
    return tuple(found)


def is_object(value: Any) -> bool:
    """Whether `value` is data in memory, which no flag could give."""
    if isinstance(value, list):
        return not all(isinstance(each, str | int) for each in value)
    return not isinstance(value, str | int | float | Path | None)


def flag_of(name: str) -> str:
    """The flag of the option with this `name`."""
    return f"--{name.replace('_', '-')}"


def as_flag(name: str, value: str | None) -> str:
    """An option and its Python `value`, written as on the command line."""
    if value is None or value == "True":
        return flag_of(name)
    if value == "False":
        return f"{flag_of(name)} off"
    if re.fullmatch(r"\[[\d, ]+\]", value):
        value = value[1:-1].replace(" ", "")
    words = ",".join(re.findall(r'"([^"]*)"', value)) or value
    return f"{flag_of(name)} {shlex.quote(words)}"


def takes(
    options: Callable[Given, Declared],
) -> Callable[[Callable[[Declared], Found]], Callable[Given, Found]]:
    """Give a function of one `options` object the fields of that class as its own arguments."""

    def decorate(analysis: Callable[[Declared], Found]) -> Callable[Given, Found]:
        signature = _signature(
            options, inspect.signature(analysis, eval_str=True).return_annotation
        )

        @functools.wraps(analysis, assigned=("__module__", "__name__", "__qualname__"))
        def function(*args: Given.args, **kwargs: Given.kwargs) -> Found:
            from ppa_core.errors import filters_kept
            from ppa_core.io.output.progress import told_of_compiling

            _check_names(signature, args, kwargs)
            with filters_kept():
                given = options(*args, **kwargs)
                with told_of_compiling(getattr(given, "progress", True)):
                    return analysis(given)

        function.__doc__ = _with_parameters(inspect.getdoc(analysis) or "", options, signature)
        function.__signature__ = signature  # type: ignore[attr-defined]
        return function

    return decorate


def _converted(declared: Declaration, value: Any) -> Any:
    try:
        if value is not None:
            return declared.kind.convert(value)
    except (TypeError, ValueError, OverflowError):
        pass
    from ppa_core.errors import PpaError

    shown = " ".join(reprlib.repr(value).split())
    raise PpaError(
        "option-of-wrong-kind", name=declared.name, shown=shown, wanted=declared.kind.wanted
    )


def _as_plain(value: Any) -> Any:
    if is_object(value):
        return f"<{type(value).__name__}>"
    return str(value) if isinstance(value, Path) else value


def _without_none(annotation: Any) -> Any:
    if not isinstance(annotation, UnionType):
        return annotation
    (only,) = set(get_args(annotation)) - {NoneType}
    return only


def _signature(options: Any, returns: Any) -> inspect.Signature:
    parameters = inspect.signature(options).parameters
    shown = []
    for each in declarations(options):
        kind = each.annotation
        text = kind.__forward_arg__ if isinstance(kind, ForwardRef) else kind
        shown.append(parameters[each.name].replace(annotation=text))
    last = "out", "overwrite", "figures", "progress"
    shown.sort(key=lambda each: (each.kind, each.name in last))
    return inspect.Signature(shown, return_annotation=returns)


def _with_parameters(docstring: str, options: Any, signature: inspect.Signature) -> str:
    """`docstring`, with a section of Parameters from the options' help before that of Returns."""
    declared = {each.name: each for each in declarations(options)}
    lines = ["Parameters", "----------"]
    for name in signature.parameters:
        wrapped = textwrap.wrap(_python_help(declared[name]), 92, break_on_hyphens=False)
        lines += [name, *(f"    {line}" for line in wrapped)]
    return docstring.replace("\nReturns\n", "\n".join(["", *lines, "", "Returns", ""]), 1)


def _python_help(declared: Declaration) -> str:
    """The help of a flag, with Python's names for the options and the objects that it takes."""
    text, _, default = declared.option.help.removesuffix("]").partition(" [default: ")
    if isinstance(declared.annotation, ForwardRef):  # it names classes that load later
        text += f" In Python, give {declared.kind.wanted}."
    if not default and declared.default not in (MISSING, None):
        default = f"`{declared.default!r}`"
    if default:
        text += f" Default: {default}."
    return re.sub(r"--([a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", text)


def _check_names(signature: inspect.Signature, args: Any, kwargs: dict[str, Any]) -> None:
    from ppa_core.errors import BadArguments

    for name in kwargs.keys() - signature.parameters.keys():
        near = ["seed"] if name == "rng" else difflib.get_close_matches(name, signature.parameters)
        advice = f"Did you mean {near[0]}?" if near else "help() of the function lists them."
        raise BadArguments("no-such-option", name=name, advice=advice)
    try:
        signature.bind(*args, **kwargs)
    except TypeError as error:
        raise BadArguments("bad-call", cause=str(error)) from None
