"""Taking every image of a study from its files to its checkpoint."""

from __future__ import annotations

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.batch import checkpoints
from ppa_cli.commands.batch.checkpoints import Checkpoint, digest
from ppa_cli.commands.batch.job import Job, Outcome
from ppa_cli.commands.batch.manifest import Entry, base_request, entries_of, read_manifest
from ppa_cli.commands.batch.reading import ImageInputs, NothingSelected, Reader
from ppa_cli.commands.batch.request import Request
from ppa_cli.commands.batch.workers import Workers
from ppa_cli.inputs.tables import describe_table
from ppa_cli.null_options import NullOptions
from ppa_core import Box, Pattern, PointTable, PpaError, Window
from ppa_core.checks import as_positive
from ppa_core.io.names import printable
from ppa_core.io.output.files import release
from ppa_core.types import Progress
from ppa_estimators.groups.summary import Plan
from ppa_estimators.inference.simulation import check_curves
from ppa_estimators.pairs.radii import default_radii, even_radii

_SHELLS_IN_RANGE, _FEWEST_PER_JOB, _LAST_JOBS_PER_WORKER = 20, 10, 4


@dataclass
class _Started:
    """An image whose jobs are under way, and the outcomes of those that are back."""

    inputs: ImageInputs
    key: str
    jobs: int
    outcomes: dict[int, Outcome] = field(default_factory=dict)


class Study:
    """The `entries` of a request and the `plan` for them all.

    `skipped` gives the fault of each bad image, and `left_out` the reason for each that the options
    exclude. `pending` are the others that have no valid checkpoint yet, and `outdated` counts those
    of them that have one that does not fit.
    """

    def __init__(self, request: Request, progress: Progress) -> None:
        self.request, self.folder, self._reader = request, request.out / "images", Reader()
        self.skipped: dict[str, str] = {}
        self.left_out: dict[str, str] = {}
        self.entries, self.notes = read_manifest(request) or self._split_file()

        seen: dict[str, tuple[str, tuple[int, str | None], float | None]] = {}
        for number, entry in enumerate(self.entries, 1):
            with self._blaming(entry):
                table = self._reader.table(entry)[0]
                if len(table.points) < request.min_points:
                    self.left_out[entry.name] = f"It has {len(table.points)} point(s)."
                else:
                    space = table.points.shape[1], table.unit
                    identity = digest(self._reader.identity(entry, table))
                    seen[entry.name] = identity, space, self._reach(table)
            progress(number, len(self.entries))
        self._skip_odd_ones({name: space for name, (_, space, _) in seen.items()})
        self.check_any_left()
        self.plan = self._make_plan([seen[entry.name][2] for entry in self.good])
        self.keys = {entry.name: self._key(seen[entry.name][0]) for entry in self.good}
        self.pending = [entry for entry in self.good if self._saved(entry) is None]
        self.outdated = sum(self._path(entry).exists() for entry in self.pending)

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
                f"The result of {entry.name!r} in {self.folder} was changed during the run. "
                "Give each run its own --out."
            )
        return saved

    def compute(self, workers: Workers, progress: Progress) -> None:
        """Analyse and save the pending images, of which only a few are in memory at a time."""
        started: dict[str, _Started] = {}
        done = len(self.good) - len(self.pending)
        total, shared = len(self.good), None
        # Images that share a window follow each other, so that it is read and sent only once.
        order = sorted(self.pending, key=lambda e: (str(e.request.window), e.request.label or ""))
        waiting = order[::-1]
        while waiting or workers.busy:
            count = workers.count()
            if waiting and workers.busy < max(2 * count - 1, 1):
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
        return max(min(wanted, self.request.n_sim // _FEWEST_PER_JOB), 1)

    def _prepare(self, entry: Entry, jobs: int) -> _Started:
        with collected_warnings() as cautions:
            reader = self._reader
            inputs = ImageInputs(entry.request, entry=entry, study=self.request, reader=reader)
        inputs.notes += cautions
        key = self.keys[entry.name] = self._key(digest(reader.identity(entry, inputs.tables[0])))
        return _Started(inputs, key, jobs)

    def _submit(
        self, workers: Workers, image: _Started, shared: tuple[Window, Any] | None
    ) -> tuple[Window, Any]:
        """Start the jobs of an image, and return its window with the workers' handle for it."""
        pattern, name = image.inputs.patterns[0], image.inputs.entry.name
        if shared is None or shared[0] != pattern.window:
            shared = pattern.window, workers.share(pattern.window)
        entropy = self.request.seed, int(digest(name)[:16], 16)
        ends = [k * self.request.n_sim // image.jobs for k in range(image.jobs + 1)]
        observed = pattern.points, pattern.unit, image.inputs.counted, image.inputs.null
        for part, span in enumerate(itertools.pairwise(ends)):
            job = Job(self.plan, *observed, entropy, *span, image.jobs == 1, release())
            workers.submit((name, part), job, shared[1])
        return shared

    def _receive(self, image: _Started, part: int, outcome: Outcome | BaseException) -> bool:
        """Take in one job, save the image after its last, and return whether it is settled."""
        inputs, pattern = image.inputs, image.inputs.patterns[0]
        with self._blaming(inputs.entry):
            if isinstance(outcome, BaseException):
                raise outcome
            image.outcomes[part] = outcome
            if len(image.outcomes) < image.jobs:
                return False
            first = image.outcomes[0]
            rows = [row for k in range(image.jobs) for row in image.outcomes[k].rows]
            summary = first.summary or self.plan.summarize(
                pattern, inputs.counted, first.exposure, rows
            )
        if inputs.entry.name not in self.skipped:
            notes = list(dict.fromkeys([*inputs.notes, *image.outcomes[0].cautions]))
            origin = inputs.entry.name, release(), image.key
            checkpoints.save(
                self._path(inputs.entry),
                Checkpoint(*origin, summary, notes, pattern.n_dropped, pattern.n_snapped),
            )
        return True

    @contextmanager
    def _blaming(self, entry: Entry) -> Iterator[None]:
        """Skip the image if anything goes wrong with it. One image must not end a night's run."""
        try:
            yield
        except NothingSelected as reason:
            self.left_out[entry.name] = str(reason)
        except Exception as error:
            kind = "" if isinstance(error, PpaError) else f"{type(error).__name__}: "
            self.skipped[entry.name] = kind + " ".join(str(error).split())

    def _split_file(self) -> tuple[list[Entry], list[str]]:
        table, rows = self._reader.whole(base_request(self.request))
        entries = entries_of(self.request, table)
        note = describe_table(self.request.file, table, len(table.points))
        note = printable(f"{note} They are in {len(entries):,} images.")
        emptied = len(rows) - len(entries)
        return entries, [note, *[f"--where leaves no point in {emptied:,} others."] * (emptied > 0)]

    def _reach(self, table: PointTable) -> float | None:
        """The largest radius that this image would get by itself, if it has any extent."""
        with suppress(PpaError):
            return float(
                default_radii(Pattern(table.points, Box.bounding(table.points)), count=1)[0]
            )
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
        request, r_max = self.request, self.request.r_max
        if r_max is None:
            if not (known := [reach for reach in reaches if reach is not None]):
                raise PpaError("No image has points enough to choose radii from. Check the input.")
            r_max = statistics.median_low(known)
        r = even_radii(r_max, request.n_radii)
        check_curves(request.n_sim, r)
        width = r_max / _SHELLS_IN_RANGE if request.width is None else request.width
        options = request.edge_correction, request.metric, request.membrane, request.alpha
        return Plan(r, as_positive(width, "--width"), *options)

    def _key(self, identity: str) -> str:
        """The digest of an image's `identity` and of all else that its result depends on."""
        options = asdict(self.request)
        settings = {field.name: options[field.name] for field in fields(NullOptions)}
        settings["particle_shape"] = self._reader.checksum(self.request.particle_shape)
        settings.update(r_max=self.plan.r[-1], width=self.plan.width)
        return digest([identity, settings, release()])

    def _path(self, entry: Entry) -> Path:
        return checkpoints.path_of(self.folder, entry.name)

    def _saved(self, entry: Entry) -> Checkpoint | None:
        saved = checkpoints.load(self._path(entry))
        return saved if saved is not None and saved.key == self.keys[entry.name] else None
