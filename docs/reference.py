"""Write api.md and the analyses' stub from the public names. Run it after changing one."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

PACKAGES = ("ppa", "ppa_core", "ppa_theory", "ppa_sim", "ppa_estimators", "ppa_validation")
PAGE = Path(__file__).with_name("api.md")
STUB = Path(__file__).parents[1] / "ppa/_signatures.pyi"
STUB_HEAD = """# Written from the declared options by `python docs/reference.py`.
import collections.abc
import os
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ppa.options.kinds import File, PointsLike
from ppa.result import AnalyzeResult, BatchResult, ClusterResult, MarksResult
from ppa.result import MeasureResult, OrientationsResult
from ppa_core import Box, Mask, Measure, Mesh, Window
"""


def call(name: str, function: Any) -> str:
    """`name` with its parameters and their defaults. The types are in the source."""
    signature = inspect.signature(function)
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in signature.parameters.values()
        if parameter.name != "self"
    ]
    text = str(signature.replace(parameters=parameters, return_annotation=signature.empty))
    return name + re.sub(r"<function (\w+) at \w+>", r"\1", text)


def own_classes(cls: type) -> list[type]:
    return [base for base in cls.__mro__ if base.__module__.startswith(("ppa.", "ppa_"))]


def fields(cls: type) -> list[str]:
    """The public attributes that an instance is made of."""
    if issubclass(cls, Enum):
        return list(cls.__members__)
    names = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return [name for name in getattr(cls, "_fields", names) if not name.startswith("_")]


def members(cls: type, public: list[Any]) -> Iterator[tuple[str, str]]:
    """The methods and properties of `cls` and their docstrings, but for those of a public base."""
    bases = own_classes(cls)
    inherited = {name for base in bases[1:] if base in public for name in dir(base)}
    for name in dict.fromkeys(name for base in bases for name in vars(base)):
        if name.startswith("_") or name in inherited:
            continue
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property | cached_property):
            # Whether getdoc looks in the bases for a cached_property depends on the Python.
            texts = (vars(base)[name].__doc__ for base in cls.__mro__ if name in vars(base))
            yield name, inspect.cleandoc(next(filter(None, texts), ""))
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield call(name, getattr(cls, name)), inspect.getdoc(getattr(cls, name)) or ""


def heading(name: str, value: Any) -> str:
    """How `value` is called, or only its name if it is a result, which users do not make."""
    if inspect.isclass(value):
        result = hasattr(value, "to_frame") and not value.__module__.startswith("ppa_core")
        result = result or value.__module__ == "ppa.result"
        unmade = inspect.isabstract(value) or getattr(value, "_is_protocol", False)
        if result or unmade or issubclass(value, Enum | Exception | tuple):
            return name
    return call(name, value) if callable(value) else name


def public_names(package: str) -> dict[str, Any]:
    """The names of a package. `ppa` also has those of all the others, which are not repeated."""
    module = import_module(package)
    others = [import_module(other).__all__ for other in PACKAGES[1:]] if package == "ppa" else []
    names = set(module.__all__).difference(*others)
    return {name: getattr(module, name) for name in sorted(names, key=lambda n: (n.lower(), n))}


def page() -> str:
    lines = ["# API reference", "", "Written from the docstrings by `python docs/reference.py`."]
    for package in PACKAGES:
        names = public_names(package)
        lines += ["", f"## {package}", "", inspect.getdoc(import_module(package)) or ""]
        for name, value in names.items():
            lines += ["", f"### {name}", ""]
            if heading(name, value) != name:
                lines += [f"`{heading(name, value)}`", ""]
            lines.append((inspect.getdoc(value) or "") if callable(value) else f"`{value!r}`")
            if inspect.isclass(value):
                items = [", ".join(f"`.{field}`" for field in fields(value))]
                for form, text in members(value, list(names.values())):
                    items.append(f"`.{form}`: {' '.join(text.split())}".removesuffix(": "))
                lines += ["", *(f"- {item}" for item in items if item)] * any(items)
    return "\n".join(lines) + "\n"


def stub() -> str:
    lines = [STUB_HEAD]
    for name in ("analyze", "batch", "cluster", "marks", "measure", "orientations"):
        signature = inspect.signature(function := getattr(import_module("ppa"), name))
        lines.append(f"def {name}(")
        for each in signature.parameters.values():
            kind = each.annotation
            kind = kind if isinstance(kind, str) else inspect.formatannotation(kind)
            kind = kind.replace("typing.Any", "Any")  # as newer Pythons print it
            rest = ", *," if each.default is each.empty else f" = {each.default!r},"
            lines.append(f"    {each.name}: {kind}{rest}")
        lines.append(f") -> {signature.return_annotation.__name__}:")
        lines += [textwrap.indent(f'"""{inspect.getdoc(function)}\n"""', "    "), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")
    PAGE.write_text(page(), encoding="utf-8")
