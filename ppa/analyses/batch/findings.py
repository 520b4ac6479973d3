"""What `ppa batch` found, as sentences, tables and a record."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from ppa.analyses.batch import telling
from ppa.analyses.batch.pooled import COMPARED, Pooled
from ppa.report.findings import Findings, csv_files
from ppa.report.wording import counted, ranges_as_text
from ppa.store.folder import Writer
from ppa_core.io.names import printable
from ppa_core.io.output.tables import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMAGES_PER_PIECE = 8
_RANGES = "higher_at", "lower_at"
_COMPARISON_COLUMNS = ["first", "second", "function", "p_value", "p_holm", "verdict", *_RANGES]


@dataclass(frozen=True)
class StudyFindings(Findings):
    """The `study` called `name`, with `notes` on its input and the checkpoints that were `kept`."""

    template: ClassVar[str] = "batch.html"

    name: str
    study: Pooled
    notes: list[str]
    kept: dict[str, Path | bytes]

    def sentences(self) -> list[str]:
        """The answer first, then each group, then the single images."""
        return telling.sentences(self.study)

    def difference(self, comparison: dict[str, Any]) -> str:
        """The verdict of one comparison in words."""
        return telling.difference(comparison, self.study.first.unit)

    def summary(self) -> list[str]:
        cautions, absent = telling.cautions(self.study), self.study.absent
        lines = [
            *self.sentences(),
            *telling.doubts(self.study).values(),
            *[""] * bool(cautions),
            *cautions,
        ]
        if left_out := sum(each["status"] == "left out" for each in absent):
            lines.append(f"--min-points or --where left out {counted(left_out, 'image')}.")
        skipped = (each for each in absent if each["status"] == "skipped")
        return lines + [printable(f"Skipped {each['image']}: {each['reason']}") for each in skipped]

    def to_dict(self) -> dict[str, Any]:
        study, first = self.study, self.study.first
        return {
            "notes": self.notes,
            "warnings": telling.cautions(study),
            "doubts": list(doubts := telling.doubts(study)),
            "doubt_reasons": list(doubts.values()),
            "dim": first.dim,
            "unit": first.unit,
            "correction": first.correction,
            "r_max": first.r[-1],
            "width": first.width,
            "compared": COMPARED,
            "comparisons": study.comparisons,
            "groups": study.group_records,
            "images": [
                {**each, "doubts": self._doubts(each), "notes": study.notes[each["image"]]}
                for each in study.images
            ],
            "skipped": study.absent,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._short_tables() | {"image_curves": pd.concat(self._image_curves())}

    def files(self) -> dict[str, Writer]:
        """The images' curves are many, so they are written piece by piece."""
        curves = partial(write_table, table=self._image_curves())
        return csv_files(self._short_tables()) | {"image_curves.csv": curves}

    def figures(self) -> list[Figure]:
        return [telling.figure(self.study)]

    def checkpoints(self) -> Mapping[str, Path | bytes]:
        return self.kept

    def _doubts(self, image: dict[str, Any]) -> list[str] | None:
        """None for an image that release 0.1.0 computed, and so never checked."""
        reasons = self.study.doubts.get(image["image"])
        return None if reasons is None else list(reasons)

    def _short_tables(self) -> dict[str, pd.DataFrame]:
        study = self.study
        groups = pd.DataFrame(study.group_records)
        comparisons = pd.DataFrame(study.comparisons, columns=_COMPARISON_COLUMNS)
        curves = {
            (group.name, function): curve.to_frame()
            for group in study.groups
            for function, curve in group.pooled.items()
            if function != "density"
        }
        return {
            "images": pd.DataFrame(study.images),
            "groups": ranges_as_text(groups, "above_envelope", "below_envelope"),
            "group_curves": _stacked(curves, "group", "function"),
            "comparisons": ranges_as_text(comparisons, *_RANGES),
            "skipped": pd.DataFrame(study.absent, columns=["image", "group", "status", "reason"]),
        }

    def _image_curves(self) -> Iterator[pd.DataFrame]:
        images = list(self.study.curves.items())
        for start in range(0, len(images), _IMAGES_PER_PIECE):
            piece = images[start : start + _IMAGES_PER_PIECE]
            yield _stacked({names: image.to_frame() for names, image in piece}, "image", "group")


def _stacked(frames: dict[tuple[str, str], pd.DataFrame], *names: str) -> pd.DataFrame:
    return pd.concat(frames, names=list(names)).reset_index(level=[0, 1])
