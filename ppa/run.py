"""What every analysis does before its work and after it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ppa.options.fields import Argument, declarations
from ppa.options.shared import RunOptions
from ppa.progress import progress_bar
from ppa.report.command_line import INCIDENTAL, repetition
from ppa.report.findings import Findings
from ppa.report.pages import FIGURE_FORMATS
from ppa.result import Result
from ppa.store.contents import files_of
from ppa.store.folder import OutputFolder
from ppa.store.record import heading, plain
from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.errors import passing_on_warnings
from ppa_core.parallel import thread_count
from ppa_core.types import Progress

#: Gets each line that is worth reading before the work ends.
Tell = Callable[[str], object]
Kind = TypeVar("Kind", bound=Result)


def silent(line: str) -> None:
    """The `Tell` of a function, which prints nothing."""


def parameters_of(options: RunOptions, *without: str) -> dict[str, Any]:
    """The options that a result depends on, less the data themselves and those named."""
    data = (each.name for each in declarations(type(options)) if isinstance(each.option, Argument))
    return options.plain(*data, *INCIDENTAL, *without)


def threads() -> Executor:
    """One thread for each core, whose warnings are collected with those of the present one."""
    return ThreadPoolExecutor(thread_count(), initializer=passing_on_warnings())


class Run:
    """One run of `command`, made when its `inputs` are known and before the work starts.

    It refuses at once an output folder that the result could not be saved in. `parameters` and
    `repeat` follow from the options unless they are given. `guarded` are further files to leave
    alone, and `ahead` holds the keys of the record that are known already and name files.
    """

    def __init__(
        self,
        command: str,
        options: RunOptions,
        inputs: Sequence[Path] = (),
        *,
        seed: int | None,
        parameters: Mapping[str, Any] | None = None,
        repeat: str | None = None,
        guarded: Iterable[Path] = (),
        ahead: Mapping[str, Any] | None = None,
    ) -> None:
        saved = parameters_of(options) if parameters is None else parameters
        self._options, self._guarded = options, [path.absolute() for path in (*inputs, *guarded)]
        self._heading = heading(command, saved, seed, inputs)
        self._repeat = repetition(command, options, saved) if repeat is None else repeat
        self.folder: OutputFolder | None = None
        if options.figures is not None:
            check_choice(options.figures, "format for figures", FIGURE_FORMATS)
            if options.out is None:
                raise PpaError("Figures are saved with the results. Name their folder (--out).")
        if options.out is not None:
            path, overwrite = Path(options.out), options.overwrite
            self.folder = OutputFolder(path, command, self._guarded, overwrite=overwrite)
            drawn = path.glob(f"figure-[0-9].{options.figures}")  # their number is not known yet
            names = files_of({**self._heading, **(ahead or {})})
            self.folder.reserve([*names, *(each.name for each in drawn)])

    @contextmanager
    def working(self, label: str) -> Iterator[tuple[Executor, Progress]]:
        """The threads for one stage of the work, and its progress."""
        with threads() as pool, progress_bar(label, self._options.progress) as progress:
            yield pool, progress

    def keep_inputs(self, paths: Iterable[Path]) -> None:
        """Record only these inputs, if the others turned out to be of no use."""
        used = set(map(str, paths))
        self._heading["inputs"] = [each for each in self._heading["inputs"] if each["path"] in used]

    def finish(self, kind: type[Kind], findings: Findings) -> Kind:
        """The result, which is saved if the options name a folder."""
        record = self._heading | plain(findings.to_dict())
        result = kind(record, findings, self._guarded, self._repeat)
        if self.folder is not None:
            options = self._options
            result.save(self.folder.path, overwrite=options.overwrite, figures=options.figures)
        return result
