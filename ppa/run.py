"""What every analysis does before its work and after it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ppa.options.fields import Argument, declarations, is_object
from ppa.options.shared import RunOptions
from ppa.report.command_line import INCIDENTAL, repetition
from ppa.report.pages import FIGURE_FORMATS
from ppa.report.show import page_names
from ppa.result import Result
from ppa.sections import Findings, Section
from ppa.store.folder import OutputFolder, protect_published
from ppa.store.record import RECORD, heading
from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.errors import passing_on_warnings
from ppa_core.io.output.progress import progress_bar, watched
from ppa_core.io.provenance import files_of
from ppa_core.parallel import thread_count
from ppa_core.types import Progress

#: Gets the notes on how far long work has come.
Tell = Callable[[Sequence[str]], object]
Kind = TypeVar("Kind", bound=Result)


def silent(lines: Sequence[str]) -> None:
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

    It refuses at once an output folder that the result could not be saved in, where it `writes`
    these files beside its record and its report. `seed`, `parameters` and `repeat` follow from the
    options unless they are given. `guarded` are further files to leave alone.
    """

    def __init__(
        self,
        command: str,
        options: RunOptions,
        inputs: Sequence[Path] = (),
        *,
        writes: Iterable[str],
        seed: int | None = None,
        parameters: Mapping[str, Any] | None = None,
        repeat: str | None = None,
        guarded: Iterable[Path] = (),
    ) -> None:
        saved = parameters_of(options) if parameters is None else parameters
        seed = getattr(options, "seed", None) if seed is None else seed
        given = [getattr(options, each.name) for each in declarations(type(options))]
        guarded = [*inputs, *guarded, *(file.absolute for file in files_of(*given))]
        self._options, self._guarded = options, [path.absolute() for path in guarded]
        self._heading = heading(command, saved, seed, inputs)
        self._repeat = repetition(command, options, saved) if repeat is None else repeat
        self.folder: OutputFolder | None = None
        if options.figures is not None:
            check_choice(options.figures, "format for figures", FIGURE_FORMATS)
            if options.out is None:
                raise PpaError("figures-need-folder")
        if options.out is not None:
            path, overwrite = Path(options.out), options.overwrite
            protect_published(path, self._heading)
            is_known = not any(is_object(each) and not callable(each) for each in given)
            self.folder = OutputFolder(
                path, command, self._guarded, overwrite=overwrite, knows_inputs=is_known
            )
            drawn = path.glob(f"figure-[0-9].{options.figures}")  # their number is not known yet
            names = [*writes, RECORD, *page_names(command)]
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

    def finish(self, kind: type[Kind], sections: Sequence[Section], **more: Any) -> Kind:
        """The result, which is saved if the options name a folder. `more` is for `Findings`."""
        result = kind(Findings(self._heading, sections, self._repeat, **more), self._guarded)
        if self.folder is not None:
            options = self._options
            with watched("Writing the results", options.progress):
                result.save(self.folder.path, overwrite=options.overwrite, figures=options.figures)
        return result
