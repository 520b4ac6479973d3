"""The command, or the call, that repeats a run."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from ppa.options.fields import Argument, Options, declarations, flag_of, is_object

#: The options that change no number.
INCIDENTAL = ("out", "overwrite", "figures", "progress")


def command_line(words: Sequence[str], options: Mapping[str, Any]) -> str:
    """The `ppa` command with these `words`, and those `options` that have a value.

    A list repeats its option.
    """
    flags = [
        flag_of(name) + ("" if value is True else f"={value}")
        for name, values in options.items()
        for value in (values if isinstance(values, list | tuple) else [values])
        if value is not None and value is not False
    ]
    return shlex.join(["ppa", *words, *flags])


def repetition(command: str, options: Options, parameters: Mapping[str, Any]) -> str:
    """The command with these `parameters` or, if some of the data were in memory, the call."""
    declared = {each.name: each for each in declarations(type(options))}
    (first,) = (name for name, each in declared.items() if isinstance(each.option, Argument))
    data, values = getattr(options, first), {name: getattr(options, name) for name in parameters}
    if not any(map(is_object, [data, *values.values()])):
        off = {n: "off" for n, v in values.items() if v is False and declared[n].kind.flag is str}
        return command_line([command, str(data)], {**parameters, **off, first: None})
    keywords = [
        f"{name}={name if is_object(value) else repr(parameters[name])}"
        for name, value in values.items()
        if is_object(value) or value != declared[name].default
    ]
    return f"ppa.{command}({', '.join([first if is_object(data) else repr(str(data)), *keywords])})"
