"""Fields of a built-in model that SymPy fills in only when someone asks for them.

An analysis needs the numbers of a model and not its expressions, and SymPy takes over a second to
load and derive those.
"""

from typing import Any, NamedTuple


class BuiltIn(NamedTuple):
    """Stands for any expression of this model."""

    name: str
    dim: int


class Deferred:
    """A field of a dataclass that may be given a `BuiltIn`, and reads as the expression itself."""

    def __init__(self, *default: object) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: object, owner: type) -> Any:
        if model is None:  # this is how a dataclass asks for the default
            if not self._default:
                raise AttributeError(self._name)
            return self._default[0]
        if not isinstance(value := vars(model)[self._name], BuiltIn):
            return value
        from ppa_theory.symbolic.models import declared

        return getattr(declared(*value), self._name)

    def __set__(self, model: object, value: Any) -> None:
        vars(model)[self._name] = value
