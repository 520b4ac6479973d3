"""Write ppa/_signatures.pyi, which spells out the analyses' options. Run it after changing one."""

import inspect
import textwrap
from pathlib import Path

import ppa

STUB = Path(__file__).parents[1] / "ppa/_signatures.pyi"
STUB_HEAD = """# Written from the declared options by `python docs/signatures.py`.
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
from ppa_theory import ClusterModel
"""


def stub() -> str:
    lines = [STUB_HEAD]
    for name in ("analyze", "batch", "cluster", "marks", "measure", "orientations"):
        signature = inspect.signature(function := getattr(ppa, name))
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
