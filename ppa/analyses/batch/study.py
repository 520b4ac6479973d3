"""Taking every image of a study from its files to its checkpoint."""

from __future__ import annotations

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ppa.analyses.batch.checking import CheckJob
from ppa.analyses.batch.job import Job, Outcome
from ppa.analyses.batch.keys import Keys
from ppa.analyses.batch.manifest import Entry, base_options, entries_of, read_manifest
from ppa.analyses.batch.reading import ImageInputs, NothingSelected, Reader
from ppa.analyses.batch.store import Store
from ppa.analyses.batch.workers import Workers
from ppa.inputs.local_nulls import regions_of
from ppa.inputs.patterns import takes_surface
from ppa.inputs.tables import describe_table, name_of
from ppa.options.commands.batch import BatchOptions
from ppa.store.checkpoints import Checkpoint, Checks, digest
from ppa.store.record import release
from ppa_core import Box, Pattern, PointTable, PpaError, Window
from ppa_core.checks import as_positive
from ppa_core.errors import MachineFault, collected_warnings
from ppa_core.io.names import printable
from ppa_core.types import Progress
from ppa_estimators.geodesic.pool import is_pooled
from ppa_estimators.groups.summary import Plan
from ppa_estimators.pairs.radii import default_radii, even_radii

_SHELLS_IN_RANGE, _FEWEST_PER_JOB, _LAST_JOBS_PER_WORKER = 20, 10, 4


@dataclass
class _Started:
    """An image whose jobs are under way, and the outcomes of those that are back.

    If only its checks are missing from what was `saved`, it has no other jobs.
    """

    inputs: ImageInputs
    key: str
    jobs: int
    saved: Checkpoint | None
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    checks: Checks | None = None


class Study:
    """The `entries` of a study and the `plan` for them all.

    `skipped` gives the fault of each bad image, and `left_out` the reason for each that the options
    exclude. `pending` are the others that have no valid checkpoint yet, and `outdated` counts those
    of them that have one that does not fit.
    """

    def __init__(self, options: BatchOptions, progress: Progress) -> None:
        self.options, self._reader, self._keys = options, Reader(), Keys(options)
        self.store = Store(None if options.out is None else Path(options.out))
        self.skipped: dict[str, str] = {}
        self.left_out: dict[str, str] = {}
        self._check_keys: dict[str, tuple[str, bool]] = {}
        self.entries, self.notes = read_manifest(options) or self._split_file()

        seen: dict[str, tuple[str, tuple[int, str | None], float | None]] = {}
        for number, entry in enumerate(self.entries, 1):
            with self._blaming(entry):
                table = self._reader.table(entry)[0]
                if len(table.points) < options.min_points:
                    self.left_out[entry.name] = f"It has {len(table.points)} point(s)."
                else:
                    space = table.points.shape[1], table.unit
                    identity = self._keys.identity(entry, table)
                    self._check_keys[entry.name] = self._keys.of_checks(table)
                    seen[entry.name] = identity, space, self._reach(entry, table)
            progress(number, len(self.entries))
        self._skip_odd_ones({name: space for name, (_, space, _) in seen.items()})
        self.check_any_left()
        self.plan = self._make_plan([seen[entry.name][2] for entry in self.good])
        self.keys = {
            entry.name: self._keys.key(seen[entry.name][0], self.plan) for entry in self.good
        }
        self.pending = [entry for entry in self.good if not self._is_done(entry)]
        self.outdated = len(self.store.of(e.name for e in self.pending if self._saved(e) is None))

    @property
    def good(self) -> list[Entry]:
        """The images that are in the study, in the order given."""
        gone = self.skipped.keys() | self.left_out.keys()
        return [entry for entry in self.entries if entry.name not in gone]

    def check_any_left(self) -> None:
        """Refuse a study with no good image, which is nearly always one fault in the options."""
        if not self.good:
            name, reason = next(iter({**self.skipped, **self.left_out}.items()))
            raise PpaError(f"No image could be analysed. The first is {name!r}: {reason}")

    def checkpoint(self, entry: Entry) -> Checkpoint:
        """The saved result of a good image."""
        if (saved := self._saved(entry)) is None:
            raise PpaError(
                f"The result of {entry.name!r} in {self.store.folder} was changed during the run. "
                "Give each run its own --out."
            )
        return saved

    def compute(self, workers: Workers, progress: Progress) -> None:
        """Analyse and save the pending images, of which only a few are in memory at a time."""
        started: dict[str, _Started] = {}
        done = len(self.good) - len(self.pending)
        total, shared = len(self.good), None
        # Images that share a window follow each other, so that it is read and sent only once.
        order = sorted(self.pending, key=lambda e: (str(e.options.window), e.options.label or ""))
        waiting = order[::-1]
        while waiting or workers.busy:
            count = workers.count()
            if waiting and workers.busy < max(4 * count - 3, 1):
                entry = waiting.pop()
                with self._blaming(entry):
                    started[entry.name] = self._prepare(entry, self._jobs(len(waiting), count))
                if entry.name in started:
                    shared = self._submit(workers, started[entry.name], shared)
            else:
                for (name, part), outcome in workers.collect():
                    if name in started and self._receive(started[name], part, outcome):
                        del started[name]
            progress(done + len(order) - len(waiting) - len(started), total)

    def _jobs(self, still_waiting: int, workers: int) -> int:
        """How many jobs an image gets. The last few are split, so that the workers end together."""
        last = min(len(self.pending), workers)
        if workers < 2 or still_waiting >= last:
            return 1
        wanted = math.ceil(_LAST_JOBS_PER_WORKER * workers / last)
        return max(min(wanted, self.options.n_sim // _FEWEST_PER_JOB), 1)

    def _inputs(self, entry: Entry) -> ImageInputs:
        with collected_warnings() as cautions:
            reader = self._reader
            inputs = ImageInputs(entry.options, entry=entry, study=self.options, reader=reader)
        inputs.notes += cautions
        return inputs

    def _prepare(self, entry: Entry, jobs: int) -> _Started:
        inputs = self._inputs(entry)
        if is_pooled(inputs.null, inputs.patterns[:1], self.options.metric):
            jobs = 1  # each job would measure the whole pool again
        identity = self._keys.identity(entry, inputs.tables[0])
        key = self.keys[entry.name] = self._keys.key(identity, self.plan)
        self._check_keys[entry.name] = self._keys.of_checks(inputs.tables[0])
        saved = self._saved(entry)
        return _Started(inputs, key, 0 if saved else jobs, saved)

    def _submit(
        self, workers: Workers, image: _Started, shared: tuple[Window, Any] | None
    ) -> tuple[Window, Any]:
        """Start the jobs of an image, and return its window with the workers' handle for it."""
        pattern, name = image.inputs.patterns[0], image.inputs.entry.name
        if shared is None or shared[0] != pattern.window:
            shared = pattern.window, workers.share(pattern.window)
        entropy = self.options.seed, int(digest(name)[:16], 16)
        ends = [k * self.options.n_sim // max(image.jobs, 1) for k in range(image.jobs + 1)]
        observed = pattern.points, pattern.unit, image.inputs.counted, image.inputs.null
        for part, span in enumerate(itertools.pairwise(ends)):
            job = Job(self.plan, *observed, entropy, *span, image.jobs == 1, release())
            workers.submit((name, part), job, shared[1])
        workers.submit((name, -1), self._check_job(image.inputs, entropy), shared[1])
        return shared

    def _check_job(self, inputs: ImageInputs, entropy: tuple[int, int]) -> CheckJob:
        options, pattern = self.options, inputs.patterns[0]
        regions = {} if inputs.local else regions_of(inputs, 0)
        return CheckJob(
            self._check_keys[inputs.entry.name][0],
            self.plan,
            pattern.points,
            pattern.unit,
            regions if len(regions) > 1 else None,
            inputs.frames,
            options.gap,
            inputs.local,
            options.n_sim,
            options.ordering or "area",
            entropy,
        )

    def _receive(
        self, image: _Started, part: int, outcome: Outcome | Checks | BaseException
    ) -> bool:
        """Take in one job, save the image after its last, and return whether it is settled."""
        entry = image.inputs.entry
        with self._blaming(entry):
            if isinstance(outcome, BaseException):
                raise outcome
            if isinstance(outcome, Checks):
                image.checks = outcome
            else:
                image.outcomes[part] = outcome
            if len(image.outcomes) < image.jobs or image.checks is None:
                return False
            whole = replace(image.saved or self._assembled(image), checks=image.checks)
        if entry.name not in self.skipped:
            self.store.save(whole)
        return True

    def _assembled(self, image: _Started) -> Checkpoint:
        inputs, pattern, first = image.inputs, image.inputs.patterns[0], image.outcomes[0]
        rows = [row for k in range(image.jobs) for row in image.outcomes[k].rows]
        summary = first.summary or self.plan.summarize(
            pattern, inputs.counted, first.exposure, rows
        )
        notes = list(dict.fromkeys([*inputs.notes, *first.cautions]))
        origin = inputs.entry.name, release(), image.key
        return Checkpoint(*origin, summary, notes, pattern.n_dropped, pattern.n_snapped)

    @contextmanager
    def _blaming(self, entry: Entry) -> Iterator[None]:
        """Skip the image if anything goes wrong with it. One image must not end a night's run."""
        try:
            yield
        except MachineFault:
            raise
        except NothingSelected as reason:
            self.left_out[entry.name] = str(reason)
        except Exception as error:
            kind = "" if isinstance(error, PpaError) else f"{type(error).__name__}: "
            self.skipped[entry.name] = kind + " ".join(str(error).split())

    def _split_file(self) -> tuple[list[Entry], list[str]]:
        table, rows = self._reader.whole(base_options(self.options))
        entries = entries_of(self.options, table)
        note = describe_table(name_of(self.options.source), table, len(table.points))
        note = printable(f"{note} They are in {len(entries):,} images.")
        emptied = len(rows) - len(entries)
        return entries, [note, *[f"--where leaves no point in {emptied:,} others."] * (emptied > 0)]

    def _reach(self, entry: Entry, table: PointTable) -> float | None:
        """The largest radius that this image would get by itself, if it has any extent."""
        if self.options.r_max is None and takes_surface(entry.options):
            return float(default_radii(self._inputs(entry).patterns[0], count=1)[0])
        try:
            pattern = Pattern(table.points, Box.bounding(table.points))
            return float(default_radii(pattern, count=1)[0])
        except MachineFault:
            raise
        except PpaError:
            return None

    def _skip_odd_ones(self, spaces: dict[str, tuple[int, str | None]]) -> None:
        for usual, _ in Counter(spaces.values()).most_common(1):
            for name, space in spaces.items():
                if space != usual:
                    own, most = (f"{d}D in {u or 'an unknown unit'}" for d, u in (space, usual))
                    self.skipped[name] = (
                        f"It is {own}, and the study is {most}. Check its columns and pixel size."
                    )

    def _make_plan(self, reaches: list[float | None]) -> Plan:
        options, r_max = self.options, self.options.r_max
        if r_max is None:
            if not (known := [reach for reach in reaches if reach is not None]):
                raise PpaError("No image has points enough to choose radii from. Check the input.")
            r_max = min(statistics.median_low(known), (options.even_within or math.inf) / 2)
        r = even_radii(r_max, options.n_radii)
        width = r_max / _SHELLS_IN_RANGE if options.width is None else options.width
        method = options.edge_correction, options.metric, options.membrane, options.alpha
        return Plan(r, as_positive(width, "--width"), *method, options.curve_ordering)

    def _is_done(self, entry: Entry) -> bool:
        """A checkpoint from before there were checks needs them only to test molecules."""
        saved, (key, has_frames) = self._saved(entry), self._check_keys[entry.name]
        return saved is not None and (saved.checks.key == key if saved.checks else not has_frames)

    def _saved(self, entry: Entry) -> Checkpoint | None:
        saved = self.store.load(entry.name)
        return saved if saved is not None and saved.key == self.keys[entry.name] else None
