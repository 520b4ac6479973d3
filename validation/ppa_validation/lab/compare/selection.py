"""Choosing the rows of a comparison by the values of its grid."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_validation.lab.compare.cells import Cell


def selected(cells: Iterable[Cell], where: Mapping[str, Any]) -> Iterator[Cell]:
    """The `cells` that have the values in `where`. A value that no cell has is an error."""
    wanted = {name: _listed(values) for name, values in where.items()}
    seen: dict[str, dict[Any, None]] = {}
    has_match, names = False, dict[str, None]()
    for cell in cells:
        has = {"method": [cell.method]} | {name: [x] for name, x in cell.keys.items()}
        has |= {cell.along[0]: cell.along[1].tolist()} if cell.along else {}
        for name in wanted.keys() & has.keys():
            seen.setdefault(name, {}).update(dict.fromkeys(has[name]))
        names |= dict.fromkeys(has)
        if all(_matching(has.get(name, []), x) for name, x in wanted.items()):
            has_match = True
            yield _cut(cell, wanted)
    for name, values in wanted.items():
        check_choice(name, "name of the grid", names)
        if absent := [x for x in values if not _matching(list(seen[name]), [x])]:
            choices = ", ".join(str(x) for x in seen[name] if x is not None)
            raise PpaError("no-such-setting", name=name, value=absent[0], choices=choices)
    if not has_match:
        raise PpaError("no-rows-match", where=where)


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple | np.ndarray) else [values]


def _matching(labels: Sequence[Any], wanted: Sequence[Any]) -> list[int]:
    """A number that is typed may differ by rounding from one that np.linspace made."""

    def is_same(a: Any, b: Any) -> bool:
        are_floats = isinstance(a, float) and isinstance(b, float)
        return bool(abs(a - b) <= 1e-9 * abs(b) if are_floats else a == b)

    return [k for k, label in enumerate(labels) if any(is_same(label, x) for x in wanted)]


def _cut(cell: Cell, wanted: Mapping[str, list[Any]]) -> Cell:
    if cell.along is None or cell.along[0] not in wanted:
        return cell
    name, places = cell.along
    kept = _matching(places.tolist(), wanted[name])
    samples = {score: each[:, kept] for score, each in cell.samples.items()}
    return cell._replace(samples=samples, along=(name, places[kept]))
