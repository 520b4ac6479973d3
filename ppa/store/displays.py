"""The numbers behind a result's figures, as JSON and back.

A display is a number, a text, an array, a list or dict of displays, or one of the `CLASSES`, which
hold only displays. Those are saved by the names of their fields, so to rename one of those fields
changes the format of result.json.
"""

import base64
import math
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ppa_core import Grid
from ppa_core.surfaces.drawing import Relief
from ppa_core.windows.drawing import Backdrop, PointMap
from ppa_estimators import (
    AssociationTest,
    Blinks,
    ClusteringTest,
    ClusterSize,
    CorrectedSizes,
    Curve,
    Envelope,
    Estimate,
    GoodnessOfFit,
    KSTest,
    PooledCurve,
    StructureTest,
)
from ppa_estimators.close_pairs.peaks import Peaks
from ppa_estimators.close_pairs.rungs import Rungs
from ppa_estimators.cross_pairs.sums import CrossPairs
from ppa_estimators.groups.local import LocalPairs
from ppa_estimators.inference.envelope import Band
from ppa_estimators.likelihood.convergence import Convergence
from ppa_estimators.uneven.zones import Zones
from ppa_estimators.voronoi.cell_sizes import CellSizes

CLASSES: dict[str, Any] = {
    each.__name__: each
    for each in (
        AssociationTest,
        Backdrop,
        Band,
        Blinks,
        ClusteringTest,
        ClusterSize,
        CellSizes,
        Convergence,
        CorrectedSizes,
        CrossPairs,
        Curve,
        Envelope,
        Estimate,
        GoodnessOfFit,
        Grid,
        KSTest,
        LocalPairs,
        Peaks,
        PointMap,
        PooledCurve,
        Relief,
        Rungs,
        StructureTest,
        Zones,
    )
}


def encoded(value: Any) -> Any:
    """A display in JSON's own types. An array is its bytes, compressed and in Base64."""
    if CLASSES.get(name := type(value).__name__) is type(value):
        names = [each.name for each in fields(value)] if is_dataclass(value) else value._fields
        return {"class": name, "fields": {key: encoded(getattr(value, key)) for key in names}}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        content = base64.b64encode(zlib.compress(value.tobytes(), 1)).decode()
        return {"dtype": value.dtype.str, "shape": list(value.shape), "zlib": content}
    if isinstance(value, np.generic):
        return encoded(value.item())
    if isinstance(value, Mapping):
        return {"items": [[encoded(key), encoded(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [encoded(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, str):
        return str(value)
    if not isinstance(value, int | float | None):
        raise TypeError(f"A {name} is no display.")
    return value


def decoded(saved: Any) -> Any:
    """The display that was `encoded`. Its tuples have become lists."""
    match saved:
        case {"class": name, "fields": values}:
            return CLASSES[name](**{key: decoded(value) for key, value in values.items()})
        case {"dtype": dtype, "shape": shape, "zlib": content}:
            return np.frombuffer(zlib.decompress(base64.b64decode(content)), dtype).reshape(shape)
        case {"items": items}:
            return {key: decoded(item) for key, item in items}
        case {"float": text}:
            return float(text)
        case list():
            return [decoded(item) for item in saved]
    return saved
