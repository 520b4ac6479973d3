"""The kinds of value that options take: a flag's text, or the object that it stands for.

Each conversion gives the form that the command would have, so that a call and a command save the
same parameters and share their checkpoints. It raises TypeError or ValueError for any other value.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from ppa_core import Box, Mask, Measure, Mesh, Pattern, PointTable, Window
    from ppa_theory import ClusterModel

#: How a flag that takes a value says True and False.
SWITCH_WORDS = {"on": True, "off": False}


@dataclass(frozen=True)
class Kind:
    """The type of a `flag`, how to `convert` a value, and what is `wanted`, in words."""

    flag: Any
    convert: Callable[[Any], Any]
    wanted: str


class AnnDataLike(Protocol):
    """The parts of an AnnData that hold points."""

    @property
    def obs(self) -> Any: ...
    @property
    def obsm(self) -> Any: ...


def as_path(value: Any) -> Path:
    """A path, in which ~ is the home folder."""
    if "\0" in (text := os.path.expanduser(value)):
        raise ValueError
    return Path(text)


def as_conditions(value: Any) -> list[str] | None:
    """A list such as ["channel=1"], from one condition, several, or a mapping to values."""
    if isinstance(value, Mapping):
        return [
            f"{name}={one}" for name, values in value.items() for one in _listed(values)
        ] or None
    return None if value is None else list(map(_exactly(str), _listed(value))) or None


def as_axes_text(value: Any) -> str:
    """One number, or one for each axis, as in "4,4,2"."""
    return value if isinstance(value, str) else ",".join(map(_digits, _listed(value)))


def as_columns(value: Any) -> list[str | int]:
    """The names of columns, or their numbers from 0."""
    if not isinstance(value, str):
        return [int(each) if isinstance(each, Integral) else _exactly(str)(each) for each in value]
    names = [name.strip() for name in value.split(",")]
    return [int(name) if name.isdecimal() else name for name in names]


def as_shapes(value: Any) -> "str | list[str | ClusterModel]":
    """Names between commas or, if there is a model among them, a list."""
    shapes = _listed(value)
    if all(isinstance(each, str) for each in shapes):
        return ",".join(shapes)
    from ppa_theory import ClusterModel

    return [each if isinstance(each, str) else _exactly(ClusterModel)(each) for each in shapes]


def _one_shape(value: Any) -> Any:
    return value if isinstance(value, str) else as_shapes([value])[0]


def _columns(value: Any) -> str | list[str | int]:
    if isinstance(value, str):
        return value
    text = ",".join(map(str, columns := as_columns(value)))
    return text if as_columns(text) == columns else columns  # a name may hold a comma


def _listed(value: Any) -> list[Any]:
    is_one = isinstance(value, str) or not isinstance(value, Iterable)
    return [value] if is_one else list(value)


def _digits(value: Any) -> str:
    return repr(_number(value)).removesuffix(".0")


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise TypeError
    return float(value)


def _whole(value: Any) -> int:
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    if not (is_integer or _number(value).is_integer()):
        raise ValueError
    return int(value)


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise TypeError
    return bool(value)


def _switch_or_distance(value: Any) -> bool | float:
    if isinstance(value, str) and value in SWITCH_WORDS:
        return SWITCH_WORDS[value]
    if isinstance(value, bool) or not isinstance(value, Real | str):
        return _switch(value)
    if not 0 <= (distance := float(value)) < float("inf"):
        raise ValueError
    return distance


def _exactly(kind: type) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        if not isinstance(value, kind):
            raise TypeError
        return value

    return convert


def _box(value: Any) -> str:
    # Pairs of numbers are refused, since they could be corners or ranges.
    if isinstance(value, str):
        return value
    ranges = zip(getattr(value, "lower", None), getattr(value, "upper", None), strict=True)  # type: ignore[arg-type]
    return ",".join(f"{_digits(start)}:{_digits(end)}" for start, end in ranges)


def _path_or(name: str) -> Callable[[Any], Any]:
    def convert(value: Any) -> Any:
        if isinstance(value, str | PathLike):
            return as_path(value)
        import ppa_core

        return _exactly(getattr(ppa_core, name))(value)

    return convert


def _path_or_data(value: Any) -> Any:
    if isinstance(value, Real | bytes):
        raise TypeError
    return as_path(value) if isinstance(value, str | PathLike) else value


def _images(value: Any) -> Any:
    """The files that a glob finds come in no certain order."""
    if isinstance(value, Iterator | set | frozenset):
        listed = list(value)
        are_files = all(isinstance(each, str | PathLike) for each in listed)
        return sorted(listed, key=os.fspath) if are_files else listed
    return _path_or_data(value)


def _label(value: Any) -> str:
    return value if isinstance(value, str) else str(_whole(value))


def _size_or_file(value: Any) -> str:
    return str(as_path(value)) if isinstance(value, PathLike) else as_axes_text(value)


#: The kinds of the options that are declared with a plain type.
PLAIN: dict[Any, Kind] = {
    bool: Kind(bool, _switch, "True or False"),
    int: Kind(int, _whole, "a whole number"),
    float: Kind(float, _number, "a number"),
    str: Kind(str, _exactly(str), "text"),
    Path: Kind(Path, as_path, "a path"),
    list[str]: Kind(list[str], as_conditions, "text, or a list of texts"),
}

File: TypeAlias = str | PathLike[str]
PointsLike: TypeAlias = "File | PointTable | Pattern | ArrayLike | pd.DataFrame | AnnDataLike"
_POINTS = Kind(Path, _path_or_data, "a path, PointTable, Pattern, array, DataFrame or AnnData")

Points = Annotated["PointsLike", _POINTS]
OtherPoints = Annotated["PointsLike | None", _POINTS]
Images = Annotated[
    "PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]]",
    Kind(Path, _images, "a path, a table, or a list or dict of patterns"),
]
Picture = Annotated[
    "File | Measure | ArrayLike", Kind(Path, _path_or_data, "a path, an array or a Measure")
]
Labels = Annotated[
    "File | Mask | ArrayLike | None", Kind(Path, _path_or_data, "a path, an array or a Mask")
]
Watcher = Annotated[
    bool | Callable[[int, int], object],
    Kind(None, lambda value: value if callable(value) else _switch(value), "a bool or a function"),
]
Rotations = Annotated[Any, Kind(None, lambda value: value, "rotations")]
OptionalPath = Annotated[File | None, PLAIN[Path]]
Region = Annotated[
    "File | Window | None",
    Kind(Path, _path_or("Window"), "a path, or a window such as Mask(array, spacing)"),
]
Shape = Annotated["File | Mesh | None", Kind(Path, _path_or("Mesh"), "a path or a Mesh")]
Shapes = Annotated[
    "str | ClusterModel | Sequence[str | ClusterModel] | None",
    Kind(str, as_shapes, "names, a ClusterModel, or a list of those"),
]
Model = Annotated["str | ClusterModel | None", Kind(str, _one_shape, "a name or a ClusterModel")]
Density = Annotated["File | Measure | None", Kind(Path, _path_or("Measure"), "a path or a Measure")]
Ranges = Annotated["str | Box | None", Kind(str, _box, 'text such as "0:1,0:1", or a Box')]
Conditions = Annotated[
    str | Sequence[str] | Mapping[str, Any] | None,
    Kind(list[str], as_conditions, 'text such as "channel=1", a list of such, or a dict'),
]
Columns = Annotated[
    str | Sequence[str | int] | None, Kind(str, _columns, "two or three column names or numbers")
]
PerAxis = Annotated[
    str | float | Sequence[float] | None,
    Kind(str, as_axes_text, "one number, or one for each axis"),
]
SwitchOrDistance = Annotated[
    bool | float | None, Kind(str, _switch_or_distance, 'a distance, True, or False ("off")')
]
NameOrNumber = Annotated[str | int | None, Kind(str, _label, "a name or a whole number")]
SizeOrFile = Annotated[
    File | Sequence[float] | None, Kind(str, _size_or_file, "three numbers, or a path")
]
