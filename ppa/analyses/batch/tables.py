"""The tables of a study."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ppa.report.wording import ranges_as_text
from ppa.sections import Record
from ppa.store.checkpoints import Checkpoint
from ppa_core.io.output.tables import write_table
from ppa_estimators import PooledCurve

_IMAGES_PER_PIECE = 8
_RANGES = "higher_at", "lower_at"


def files_of(
    records: Mapping[str, list[Record]],
    images: dict[tuple[str, str], Checkpoint],
    pooled: Mapping[str, Mapping[str, PooledCurve]],
) -> dict[str, Any]:
    """The `tables` and `files` of a study's section. The key of an image is its name and group."""
    columns = ["first", "second", "function", "p_value", "p_holm", "verdict", *_RANGES]
    curves = {
        (group, function): curve.to_frame()
        for group, own in pooled.items()
        for function, curve in own.items()
        if function != "density"
    }
    groups = pd.DataFrame(records["groups"])
    comparisons = pd.DataFrame(records["comparisons"], columns=columns)
    tables: dict[str, Any] = {
        "images": pd.DataFrame(records["images"]),
        "image_curves": partial(_image_curves, images),
        "groups": ranges_as_text(groups, "above_envelope", "below_envelope"),
        "group_curves": _stacked(curves, "group", "function"),
        "comparisons": ranges_as_text(comparisons, *_RANGES),
    }
    for stem in next(iter(images.values())).tables:
        frames = {key: pd.DataFrame(saved.tables[stem]) for key, saved in images.items()}
        tables[stem] = _stacked(frames, "image", "group")
    return {"tables": tables, "files": {"image_curves.csv": partial(_write_image_curves, images)}}


def _image_curves(images: dict[tuple[str, str], Checkpoint]) -> pd.DataFrame:
    frames = {key: each.summary.to_frame() for key, each in images.items()}
    return _stacked(frames, "image", "group")


def _write_image_curves(images: dict[tuple[str, str], Checkpoint], path: Path) -> None:
    """They are many, so they are written piece by piece."""
    items, step = list(images.items()), _IMAGES_PER_PIECE
    pieces = (dict(items[start : start + step]) for start in range(0, len(items), step))
    write_table(path, map(_image_curves, pieces))


def _stacked(frames: dict[tuple[str, str], pd.DataFrame], *names: str) -> pd.DataFrame:
    return pd.concat(frames, names=list(names)).reset_index(level=[0, 1])
