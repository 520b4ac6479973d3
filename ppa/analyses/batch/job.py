"""What a worker does: examine one image, and give its checkpoint."""

from __future__ import annotations

import io
import pickle
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from ppa.design import Design
from ppa.examine import examine
from ppa.image import Image
from ppa.options.fields import as_flag
from ppa.sections import Findings, in_flags, plain
from ppa.store.checkpoints import Checkpoint, as_bytes
from ppa.store.record import release
from ppa_core import PpaError, Window
from ppa_core.errors import collected_warnings
from ppa_core.parallel import on_one_thread
from ppa_core.windows.regions import pieces

#: The tables of an image that a study stacks, where it has them.
STACKED = ("tests", "regions", "structure")


@dataclass(frozen=True)
class Job:
    """The image with this `name` and its design, as a `parcel` that lacks the window.

    Many images may share one window, which a worker then gets only once.
    """

    name: str
    key: str
    seed: int
    release: str
    parcel: bytes

    @classmethod
    def of(cls, name: str, key: str, seed: int, image: Image, design: Design) -> Job:
        """The job of an image, without what only its reading needed."""
        window, parcel = image.pattern.window, io.BytesIO()

        class Packer(pickle.Pickler):
            def persistent_id(self, value: Any) -> str | None:
                return "window" if value is window else None

        picks = image.picks if any(each.n_snapped for each in image.patterns) else []
        light = replace(image, tables=[], picks=picks, outline=replace(image.outline, split=pieces))
        Packer(parcel).dump((light, design))
        return cls(name, key, seed, release(), parcel.getvalue())

    def __call__(self, window: Window) -> bytes:
        if self.release != release():
            raise PpaError("worker-has-other-release", theirs=release(), ours=self.release)
        return on_one_thread(self.run, window)

    def run(self, window: Window, executor: Executor | None = None) -> bytes:
        """The content of the checkpoint, which is the same on any `executor`."""

        class Unpacker(pickle.Unpickler):
            def persistent_load(self, name: str) -> Window:
                return window

        image, design = Unpacker(io.BytesIO(self.parcel)).load()
        with collected_warnings() as warnings:
            found = Findings({}, examine(image, design, self.seed, executor, for_study=True))
        terms = {name: each for section in found.sections for name, each in section.terms.items()}
        terms["doubts"] = {name: note.worded(as_flag) for name, note in terms["doubts"].items()}
        tables = {stem: found.tables[stem] for stem in STACKED if stem in found.tables}
        checkpoint = Checkpoint(
            image=self.name,
            version=self.release,
            key=self.key,
            notes=plain(in_flags([*image.notes, *design.notes, *warnings])),
            n_dropped=image.pattern.n_dropped,
            n_snapped=image.pattern.n_snapped,
            warnings=in_flags(warnings),
            record=found.record,
            tables={stem: plain(table.to_dict("list")) for stem, table in tables.items()},
            **terms,
        )
        return as_bytes(checkpoint)
