"""Writing an output folder, without harming inputs, other files or an earlier result."""

import os
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ppa.sections import Record, Writer
from ppa.store import checkpoints
from ppa.store.ledger import LEDGER, Written, ledger_text, read_ledger
from ppa.store.record import RECORD, read_record
from ppa.store.unlisted import unlisted_files
from ppa_core import Note, PpaError
from ppa_core.io.names import listed, printable
from ppa_core.io.output.files import checksum, flush_folder, write_atomically, writing_to
from ppa_core.io.output.scratch import remove_leftovers, scratch_path
from ppa_core.io.provenance import identity


class OutputFolder:
    """The folder at `path`, as one run of `command` sees it.

    It replaces only the files that its ledger lists and that nobody has changed since, or with
    `overwrite` any file. It removes only such files of the same command. It never touches `inputs`.
    Unless it `knows_inputs` in full, any file may be one, so it does not advise `overwrite`.
    """

    def __init__(
        self,
        path: Path,
        command: str,
        inputs: Sequence[Path],
        *,
        overwrite: bool = False,
        knows_inputs: bool = True,
    ) -> None:
        self.path, self._command, self._overwrite = path, command, overwrite
        self._inputs, self._knows_inputs = inputs, knows_inputs

    def reserve(self, names: Collection[str]) -> None:
        """Check before the work starts that these files can be saved."""
        with self._locked():
            self._check(names, self._listed())
            write_atomically(probe := scratch_path(self.path / LEDGER), "ppa")
            probe.unlink()

    def admit(self, names: Collection[str]) -> None:
        """List checkpoints that will be written one by one, so that a killed run can resume."""
        with self._locked():
            self._check(names, earlier := self._listed())
            self._make_parents(names)
            admitted = [Written(name, self._command, None) for name in names]
            write_atomically(self.path / LEDGER, ledger_text([*earlier, *admitted]))

    def save(self, files: Mapping[str, Writer], keep: Collection[str] = ()) -> None:
        """Write `files` in place of the command's earlier ones, but for the checkpoints to `keep`.

        All are written under hidden names first, so a failure leaves the earlier result whole.
        """
        staged = {name: scratch_path(self.path / name) for name in [*files, LEDGER]}
        try:
            self.reserve(files)
            with writing_to(self.path):
                self._make_parents(files)
                for name, write in files.items():
                    write(staged[name])
            with self._locked():
                self._commit(staged, keep)
        finally:
            for path in staged.values():
                with suppress(OSError):
                    path.unlink()

    def _commit(self, staged: dict[str, Path], keep: Collection[str]) -> None:
        names, earlier = [name for name in staged if name != LEDGER], self._listed()
        self._check(names, earlier)  # the work may have taken hours
        new = [self._entry(name, staged[name]) for name in names]
        new += [Written(name, self._command, None) for name in keep]
        current = {file.name for file in new}
        rest = [file for file in earlier if file.name not in current]
        others = [f for f in rest if f.command != self._command and (self.path / f.name).exists()]
        stale = {
            file.name
            for file in rest
            if file.command == self._command
            and file.is_intact(self.path)
            and not self._is_input(file.name)
        }
        write_atomically(staged[LEDGER], ledger_text([*others, *new]))
        # Should the power fail from here on, every file is listed in its old form and its new.
        write_atomically(self.path / LEDGER, ledger_text([*earlier, *new]))
        self._exchange({name: staged[name] for name in names}, stale)
        with suppress(OSError):  # the result is whole, and listed already
            staged[LEDGER].replace(self.path / LEDGER)
        flush_folder(self.path)

    def _exchange(self, staged: dict[str, Path], stale: set[str]) -> None:
        """Swap the files. result.json goes first and comes last, so it never has wrong tables."""
        leaving = [self.path / name for name in sorted({*staged, *stale}, key=RECORD.__ne__)]
        retired = [(path, scratch_path(path)) for path in leaving if os.path.lexists(path)]
        arriving = [(staged[name], self.path / name) for name in sorted(staged, key=RECORD.__eq__)]
        with ExitStack() as undo:
            for source, target in [*retired, *arriving]:
                undo.callback(_move_back, source, target)
                with writing_to(source):
                    source.replace(target)
            undo.pop_all()
        for _, path in retired:
            path.unlink()

    def _entry(self, name: str, staged: Path) -> Written:
        is_checkpoint = name.startswith(f"{checkpoints.FOLDER}/")
        return Written(name, self._command, None if is_checkpoint else checksum(staged))

    def _listed(self) -> list[Written]:
        files = read_ledger(self.path)
        if files is None and os.path.lexists(self.path / LEDGER):
            self._check([LEDGER], [])
        return unlisted_files(self.path) if files is None else files

    def _check(self, names: Iterable[str], earlier: list[Written]) -> None:
        present = {name for name in names if os.path.lexists(self.path / name)}
        for name in sorted(present):
            path = printable(self.path / name)
            if self._is_input(name):
                raise PpaError("would-replace-input", path=path)
            if (self.path / name).is_dir():
                raise PpaError("folder-in-the-way", path=path)
        if self._overwrite:
            return
        own = {file.name for file in earlier if file.name in present and file.is_intact(self.path)}
        if foreign := sorted(present - own):
            paths = listed(self.path / name for name in foreign)
            remedy = Note("or-overwrite" if self._knows_inputs else "or-move-them")
            raise PpaError("would-replace-foreign", paths=paths, remedy=remedy)

    def _is_input(self, name: str) -> bool:
        return identity(self.path / name) in self._identities

    def _make_parents(self, names: Iterable[str]) -> None:
        for folder in {(self.path / name).parent for name in names}:
            with writing_to(folder):
                folder.mkdir(exist_ok=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Create the folder, lock it where the system can, and remove what killed runs left."""
        with writing_to(self.path), ExitStack() as stack:
            self.path.mkdir(parents=True, exist_ok=True)
            self._identities = set(map(identity, self._inputs))  # an editor may have saved one anew
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):
                    stack.callback(os.close, handle := os.open(self.path, os.O_RDONLY))
                    fcntl.flock(handle, fcntl.LOCK_EX)
            remove_leftovers(self.path)
            remove_leftovers(self.path / checkpoints.FOLDER)
            yield


def protect_published(folder: Path, heading: Record) -> None:
    """Refuse to put figures with changed parameters in the place of the published ones."""
    if heading["command"] == "validate" and heading["parameters"].get("set"):
        try:
            earlier = read_record(folder)
        except PpaError:
            return
        if earlier["command"] == "validate" and not earlier["parameters"].get("set"):
            raise PpaError("would-replace-published", folder=printable(folder))


def _move_back(source: Path, target: Path) -> None:
    if os.path.lexists(target) and not os.path.lexists(source):
        target.replace(source)
