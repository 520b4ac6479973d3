"""The parameters of a study: the fields of its dataclass `Parameters`, with their ranges."""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from itertools import pairwise
from numbers import Real
from typing import Any, get_args, get_origin, get_type_hints

from ppa_core import Note, PpaError
from ppa_core.checks import check_switches

_MOST_VALUES = 20
_SWITCH = {"true": True, "false": False}
_KINDS = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}
_SEVERAL = {float: "numbers", int: "whole numbers", str: "texts", bool: "of true or false"}


@dataclass(frozen=True)
class _Rules:
    meaning: str = ""
    least: float = -math.inf
    most: float = math.inf
    choices: Sequence[str] = ()
    rising: bool = False
    full: Any = None


def parameter(
    published: Any,
    meaning: str,
    least: float = -math.inf,
    most: float = math.inf,
    *,
    choices: Iterable[str] = (),
    rising: bool = False,
    full: Any = None,
) -> Any:
    """Declare a parameter of a study, which a user can change through `validate(set=...)`.

    Use it as the default of a field in the study's dataclass `Parameters`. The annotation of the
    field must be `float`, `int`, `str`, `bool`, or a tuple of one of these.

    Parameters
    ----------
    published
        The value that the published figure used.
    meaning
        A short description, for the list of parameters.
    least, most
        The smallest and the largest number that is allowed.
    choices
        The strings that are allowed. By default, any string is.
    rising
        Whether each value of a tuple must be larger than the one before it.
    full
        The value to use in a full run, if it differs from `published`.

    Returns
    -------
    A dataclass field with `published` as its default.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Parameters:
    ...     mu: float = ppa.parameter(10, "The mean number of points in a cluster", 2, 100)
    >>> Parameters().mu
    10
    """
    check_switches(rising=rising)
    rules = _Rules(meaning, least, most, tuple(choices), rising, full)
    return field(default=published, metadata={_Rules: rules})


def written(value: Any, separator: str = ", ") -> str:
    """A number or several of them, as in a caption: "20", or "25, 50, 100"."""
    if isinstance(value, tuple):
        return separator.join(map(written, value))
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def assignments(values: Mapping[str, Any]) -> list[str]:
    """Each value as the command takes it, such as "kappa=25,50"."""
    return [f"{name}={written(value, ',')}" for name, value in values.items()]


@dataclass(frozen=True)
class Parameter:
    """One field. Its `length` is None for one value, and 0 for a tuple of any length."""

    name: str
    kind: type
    length: int | None
    default: Any
    rules: _Rules

    def published(self, full: bool) -> Any:
        """The value that it has unless the user changes it."""
        return self.read(self.rules.full if full and self.rules.full is not None else self.default)

    @property
    def allowed(self) -> str:
        """The values that it takes, in words."""
        rules = self.rules
        if rules.choices:
            return f"{'one' if self.length is None else 'some'} of {', '.join(rules.choices)}"
        words = _KINDS[self.kind]
        if self.length is not None:
            count = self.length or f"up to {_MOST_VALUES}"
            words = f"{count} {'rising ' if rules.rising else ''}{_SEVERAL[self.kind]}"
        if math.isfinite(rules.least):
            words += f" from {rules.least:g}"
        if math.isfinite(rules.most):
            words += f" {'to' if math.isfinite(rules.least) else 'up to'} {rules.most:g}"
        return f"{words}, or one for all" if self.length and not rules.rising else words

    def read(self, value: Any) -> Any:
        """Convert `value`, which may be text. Raise ValueError if it is not allowed."""
        if self.length is None:
            return self._read_one(value)
        if isinstance(value, str):
            value = value.strip("()[] ").split(",")
        values = tuple(map(self._read_one, value if isinstance(value, Iterable) else [value]))
        if self.length and len(values) == 1:
            values *= self.length
        fits = len(values) == self.length if self.length else 0 < len(values) <= _MOST_VALUES
        falls = self.rules.rising and any(a >= b for a, b in pairwise(values))
        repeats = self.rules.choices and len(set(values)) < len(values)
        if not fits or falls or repeats:
            raise ValueError
        return values

    def _read_one(self, value: Any) -> Any:
        if self.kind is bool and str(value).strip().lower() in _SWITCH:
            return _SWITCH[str(value).strip().lower()]
        if self.kind is str and isinstance(value, str):
            if not self.rules.choices or value.strip() in self.rules.choices:
                return value.strip()
        elif self.kind in (int, float) and isinstance(value, Real | str):
            number = math.nan if isinstance(value, bool) else float(value)
            is_of_kind = number.is_integer() if self.kind is int else math.isfinite(number)
            if is_of_kind and self.rules.least <= number <= self.rules.most:
                return self.kind(number)
        raise ValueError


def declared_in(holder: Any, study: str) -> list[Parameter]:
    """The fields of a study's class `Parameters`, or none if `holder` is None."""
    if holder is None:
        return []
    if not (isinstance(holder, type) and is_dataclass(holder)):
        raise PpaError("parameters-not-a-dataclass", study=study)
    annotations, found = get_type_hints(holder), []
    for name in vars(holder).keys() - annotations.keys():  # a dataclass would ignore it
        if not name.startswith("_") and isinstance(getattr(holder, name), Real | str | tuple):
            raise PpaError("parameter-of-unknown-kind", study=study, name=name)
    for each in fields(holder):
        kind, length = annotations[each.name], None
        if get_origin(kind) is tuple and len(set(parts := get_args(kind)) - {...}) == 1:
            kind, length = parts[0], 0 if ... in parts else len(parts)
        if kind not in _KINDS or each.default is MISSING:
            raise PpaError("parameter-of-unknown-kind", study=study, name=each.name)
        own = Parameter(each.name, kind, length, each.default, each.metadata.get(_Rules, _Rules()))
        for value in (own.default, own.rules.full):
            if value is not None or own.default is None:
                checked(own, value, study)
        found.append(own)
    return found


def checked(declared: Parameter, value: Any, study: str, others: str = "") -> Any:
    """`value`, converted for the study. The error for a bad value ends with `others`."""
    try:
        return declared.read(value)
    except (ValueError, TypeError, OverflowError):
        raise PpaError(
            "bad-parameter-value",
            study=study,
            name=declared.name,
            shown=reprlib.repr(value),
            allowed=declared.allowed,
            others=others,
        ) from None


def settable(study: str, declared: Sequence[Parameter], full: bool) -> Note:
    """The parameters of a `study` with their published values, for an error message."""
    published = assignments({each.name: each.published(full) for each in declared})
    if not published:
        return Note("no-parameters", study=study)
    return Note("settable-parameters", study=study, published=" ".join(published))
