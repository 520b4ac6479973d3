"""A model or a process of the user's own, as in mine.py:ring, with values for its parameters."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, TypeGuard

from ppa.inputs.simulated.functions import named_object
from ppa_core import PpaError
from ppa_sim import Process
from ppa_sim.models import resolve_model, theory_errors

if TYPE_CHECKING:
    from ppa_theory import ClusterModel


def set_values(texts: Iterable[str] | None) -> dict[str, Any]:
    """The numbers of the option `set`, as in ["width=0.1"]. Several for one name are a tuple."""
    values: dict[str, Any] = {}
    for text in texts or ():
        name, _, listed = (part.strip() for part in text.partition("="))
        try:
            given = [int(x) if x.strip().isdecimal() else float(x) for x in listed.split(",")]
        except ValueError:
            given = []
        if not (given and name.isidentifier()) or name in values:
            raise PpaError("unreadable-value", text=text)
        values[name] = given[0] if len(given) == 1 else tuple(given)
    return values


def load_model(text: str, dim: int, values: Mapping[str, Any]) -> ClusterModel:
    """A built-in model or the user's, with these `values` for some of its free parameters.

    A user's model keeps its own dimension. Only a function that makes one is given `dim`.
    """
    found = load(text, dim, values)
    if isinstance(found, Process):
        raise PpaError("process-for-model", text=text)
    return found


def load(text: str, dim: int, values: Mapping[str, Any]) -> ClusterModel | Process:
    """A model as `load_model` gives it, or the user's process with `values` in its fields.

    `text` may also name a function or a class that makes either. That gets the values that it has
    arguments for, and `dim` if it has such an argument.
    """
    from ppa_theory import ClusterModel

    found, rest = named_object(text) if ":" in text else resolve_model(text, dim), dict(values)
    if _is_maker(found):
        found = _called(found, text, dim, rest)
    if isinstance(found, ClusterModel):
        _check_names(text, rest, [each.name for each in found.parameters])
        with theory_errors():
            return found.subs(**rest) if rest else found
    if not isinstance(found, Process):
        raise PpaError("neither-model-nor-process", text=text, kind=type(found).__name__)
    own: Any = found
    _check_names(text, rest, [each.name for each in fields(own)] if is_dataclass(own) else [])
    return replace(own, **rest) if rest else found


def arguments_of(text: str) -> list[str]:
    """The free parameters of a user's model, or the arguments of a function that makes one."""
    found = named_object(text) if ":" in text else None
    if _is_maker(found):
        return list(inspect.signature(found).parameters)
    return [] if isinstance(found, Process) else list(map(str, getattr(found, "parameters", ())))


def _is_maker(found: Any) -> TypeGuard[Callable[..., Any]]:
    return inspect.isclass(found) or (callable(found) and not isinstance(found, Process))


def _called(function: Callable[..., Any], text: str, dim: int, values: dict[str, Any]) -> Any:
    """What `function` makes. The values that it takes are removed from `values`."""
    arguments = inspect.signature(function).parameters
    given = {"dim": dim} if "dim" in arguments else {}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in arguments.values())
    given |= {name: values.pop(name) for name in list(values) if takes_any or name in arguments}
    for name, each in arguments.items():
        is_starred = each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if each.default is each.empty and not is_starred and name not in given:
            raise PpaError("parameter-without-value", text=text, name=name)
    try:
        return function(**given)
    except PpaError:
        raise
    except Exception as error:  # it is the user's code
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        raise PpaError("own-model-failed", text=text, cause=cause) from None


def _check_names(text: str, values: Mapping[str, Any], known: list[str]) -> None:
    if unknown := [name for name in values if name not in known]:
        choices = ", ".join(known) or "none"
        raise PpaError("no-such-parameter", text=text, name=unknown[0], choices=choices)
