"""Taking every image of a study from its files to its checkpoint."""

import statistics
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ppa.analyses.batch.job import Job
from ppa.analyses.batch.workers import Spread, Workers
from ppa.design import Design, design, finest_width, shell_width
from ppa.image import Image, read_image
from ppa.inputs.entries import Entry, file_entries, manifest_entries
from ppa.inputs.reader import Reader
from ppa.inputs.tables import name_of
from ppa.nulls.checks import check_null
from ppa.options.commands.batch import BatchOptions
from ppa.shape import is_sized
from ppa.store.checkpoints import Checkpoint, Store, digest
from ppa_core import Note, PpaError, Window
from ppa_core.errors import MachineFault, collected_warnings
from ppa_core.types import Progress

_LEFT_OUT = ("too-few-points", "nothing-selected", "no-row-selected")


@dataclass(frozen=True)
class Planned:
    """What is kept of an image that was read: its `choices`, and what a study's images must share.

    `window` is the origin of its window, and `finest` is the narrowest shell that its points allow.
    """

    choices: dict[str, Any]
    notes: list[Note]
    window: str
    finest: float
    space: tuple[int, str | None]
    on_surface: bool
    has_other: bool
    has_structure: bool
    is_sized: bool


class Study:
    """The `entries` of a study, each `planned` by itself and then given the radii of all.

    `absent` gives the status and the reason for each image that is bad or left out. `pending` are
    the others that have no valid checkpoint yet, and `outdated` counts those of them that have one.
    """

    def __init__(self, options: BatchOptions, progress: Progress) -> None:
        self.options, self._reader = options, Reader()
        self.store = Store(None if options.out is None else Path(options.out))
        self.absent: dict[str, tuple[str, Note]] = {}
        self.planned: dict[str, Planned] = {}
        self.entries, self.notes = self._list()
        for number, entry in enumerate(_by_window(self.entries), 1):
            with self._blaming(entry):
                self._read(entry, entry.options)
            progress(number, len(self.entries))
        self._skip_odd_ones()
        self.check_any_left()

        plans = [self.planned[entry.name] for entry in self.good]
        r_max = statistics.median_low(plan.choices["r_max"] for plan in plans)
        finest = statistics.median_low(plan.finest for plan in plans)
        self._shared = {"r_max": r_max, "width": options.width or shell_width(r_max, finest)}
        self.pending = [entry for entry in self.good if self._saved(entry) is None]
        self.outdated = len(self.store.of(entry.name for entry in self.pending))

    @property
    def good(self) -> list[Entry[BatchOptions]]:
        """The images that are in the study, in the order given."""
        return [entry for entry in self.entries if entry.name not in self.absent]

    def check_any_left(self) -> None:
        """Refuse a study with no good image, which is nearly always one fault in the options."""
        if not self.good:
            reasons = [(entry.name, *self.absent[entry.name]) for entry in self.entries]
            name, _, cause = min(reasons, key=lambda each: each[1] != "skipped")
            raise PpaError("no-image-analysed", name=name, cause=cause)

    def checkpoint(self, entry: Entry[BatchOptions]) -> Checkpoint:
        """The saved result of a good image."""
        if (saved := self._saved(entry)) is None:
            raise PpaError("checkpoint-changed", name=entry.name, folder=self.store.folder)
        return saved

    def compute(self, workers: Workers, progress: Progress) -> None:
        """Examine and save the pending images, of which only a few are in memory at a time."""
        waiting, total = _by_window(self.pending)[::-1], len(self.good)
        shared: tuple[Window, Any] | None = None
        while waiting or workers.busy:
            count = workers.count()
            if waiting and workers.busy < max(2 * count - 1, 1):
                entry, content = waiting.pop(), None
                with self._blaming(entry):
                    job, window = self._job(entry)
                    if 2 * (len(waiting) + workers.busy + 1) <= count:  # most workers would idle
                        content = job.run(window, Spread(workers))
                    else:
                        if shared is None or shared[0] != window:
                            shared = window, workers.share(window)
                        workers.submit(entry, job, shared[1])
                if content is not None:
                    self.store.save(entry.name, content)
            else:
                for entry, outcome in workers.collect():
                    if isinstance(outcome, bytes):
                        self.store.save(entry.name, outcome)
                    else:
                        with self._blaming(entry):
                            raise outcome
            progress(total - len(waiting) - workers.busy, total)

    def _list(self) -> tuple[list[Entry[BatchOptions]], list[Note]]:
        options, source = self.options, self.options.source
        listed = manifest_entries(source, options, options.group_by)
        with collected_warnings():  # each image of the file gets them
            entries, notes = listed or file_entries(source, options, options.group_by, self._reader)
            if not entries:
                raise PpaError("no-images-in-file", name=name_of(source))
            others = Counter(id(entry.options.other) for entry in entries)
            is_shared = options.other is not None and others[id(options.other)] > 1
            if is_shared and not self._reader.whole(options.other, options).images:
                raise PpaError("other-has-no-images", name=name_of(options.other))
        check_null(entries[0].options)  # a manifest may give what the options lack
        return entries, notes

    def _read(self, entry: Entry[BatchOptions], options: BatchOptions) -> tuple[Image, Design]:
        with collected_warnings() as warnings:
            if options.min_points > 0:
                tables = self._reader.tables(entry.source, options, entry.image).tables
                if (count := min(len(table.points) for table in tables)) < options.min_points:
                    raise PpaError("too-few-points", count=count)
            image = read_image(entry.source, options, image=entry.image, reader=self._reader)
            plan = design(image, options)
        self.planned[entry.name] = Planned(
            plan.choices,
            [*image.notes, *plan.notes, *warnings],
            image.outline.origin,
            finest_width(image),
            (image.pattern.dim, image.pattern.unit),
            image.on_surface,
            image.other is not None,
            image.structure is not None,
            is_sized(image, plan),
        )
        return image, plan

    def _job(self, entry: Entry[BatchOptions]) -> tuple[Job, Window]:
        """The image is read again, since a study holds too many to keep them all."""
        image, plan = self._read(entry, replace(entry.options, **self._shared))
        job = Job.of(entry.name, self._key(entry), self._seed(entry), image, plan)
        return job, image.pattern.window

    def _seed(self, entry: Entry[BatchOptions]) -> int:
        """Images that are pooled need simulations of their own. A lone one has those of analyze."""
        if len(self.entries) == 1:
            return self.options.seed
        return self.options.seed + (int(digest(entry.name)[:16], 16) << 32)

    def _key(self, entry: Entry[BatchOptions]) -> str:
        return digest([self.planned[entry.name].choices | self._shared, self._seed(entry)])

    def _saved(self, entry: Entry[BatchOptions]) -> Checkpoint | None:
        saved = self.store.load(entry.name)
        return saved if saved is not None and saved.key == self._key(entry) else None

    @contextmanager
    def _blaming(self, entry: Entry[BatchOptions]) -> Iterator[None]:
        """Skip the image if anything goes wrong with it. One image must not end a night's run."""
        try:
            yield
        except MachineFault:
            raise
        except PpaError as error:
            reason, values = error.note, error.note.values
            if error.code == "several-images":
                reason = Note("name-the-image", **values)
            code = (values["cause"] if error.code == "about-source" else reason).code
            self.absent[entry.name] = "left out" if code in _LEFT_OUT else "skipped", reason
        except Exception as error:
            cause = " ".join(str(error).split())
            note = Note("image-failed", kind=type(error).__name__, cause=cause)
            self.absent[entry.name] = "skipped", note

    def _skip_odd_ones(self) -> None:
        plans = {entry.name: self.planned[entry.name] for entry in self.good}
        kinds = {n: (p.space, p.on_surface, p.has_other, p.has_structure) for n, p in plans.items()}
        for usual, _ in Counter(kinds.values()).most_common(1):
            for name, kind in kinds.items():
                if kind[0] != usual[0]:
                    own, most = (
                        f"{d}D in {u or 'an unknown unit'}" for d, u in (kind[0], usual[0])
                    )
                    self.absent[name] = "skipped", Note("image-in-other-space", own=own, most=most)
                elif kind != usual:
                    self.absent[name] = "skipped", Note("image-has-other-parts")


def _by_window(entries: list[Entry[BatchOptions]]) -> list[Entry[BatchOptions]]:
    """Images that share a window follow each other, so that it is read and sent only once."""
    return sorted(entries, key=lambda each: (str(each.options.window), each.options.label or ""))
