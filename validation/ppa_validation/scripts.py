"""Loading a user's own study from its file, and checking what it returns."""

import re
import sys
import traceback
import zlib
from collections import Counter
from collections.abc import Iterable
from importlib import invalidate_caches
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from ppa_core import PpaError
from ppa_validation.claims import Claim, NotRun
from ppa_validation.study import Findings, Plate

_FILE_STEM = re.compile(r"\w[\w-]{0,99}", re.ASCII)


def load_script(file: Path) -> ModuleType:
    """The module in `file`. Unlike an import, this reads the file again on every call."""
    if not file.is_file():
        raise PpaError("no-such-script", place=str(file))
    whole = file.resolve()
    if str(whole.parent) not in sys.path:  # for the modules beside it, and for worker processes
        sys.path.append(str(whole.parent))
    invalidate_caches()
    module = ModuleType(_free_name(whole))
    module.__file__ = str(whole)
    sys.modules[module.__name__] = module
    try:
        exec(compile(whole.read_bytes(), whole, "exec"), vars(module))
    except (Exception, SystemExit) as error:  # that runs the user's code
        del sys.modules[module.__name__]
        raise PpaError("import-failed", place=str(file), cause=cause_of(error, whole)) from error
    if not callable(getattr(module, "run", None)):
        raise PpaError("study-without-run", study=str(file))
    return module


def _free_name(file: Path) -> str:
    """The name under which a worker process would import `file`, unless another module has it."""
    spec = PathFinder.find_spec(file.stem)
    origin = getattr(sys.modules.get(file.stem), "__file__", spec and spec.origin)
    if origin and Path(origin).resolve() == file and file.stem not in sys.builtin_module_names:
        return file.stem
    return f"study_{zlib.crc32(bytes(file))}"


def cause_of(error: BaseException, file: Path | None) -> str:
    """An `error` as one line of text, with the last line of `file` in its traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f"line {frame.lineno}: " for frame in frames if Path(frame.filename) == file]
    kind = "" if isinstance(error, PpaError) else f"{type(error).__name__}: "
    return " ".join(f"{''.join(lines[-1:])}{kind}{error}".split()).removesuffix(".")


def check_findings(found: object, study: str) -> None:
    """Refuse what a user's `run` returned, if it could not be shown or saved."""
    from matplotlib.figure import Figure

    if not (
        isinstance(found, Findings)
        and _is_list_of(Claim, found.claims)
        and _is_list_of(Plate, found.plates)
        and _is_list_of(NotRun, found.not_run)
        and all(isinstance(plate.figure, Figure) for plate in found.plates)
    ):
        raise PpaError("study-without-findings", study=study)
    for plate in found.plates:
        if not _FILE_STEM.fullmatch(str(plate.name)) or plate.name.lower() == "claims":
            raise PpaError("bad-figure-name", study=study, name=plate.name)


def check_distinct(names: Iterable[str], kind: str) -> None:
    """Refuse two claims or figures with the same name, because one would hide the other."""
    for name, count in Counter(names).items():
        if count > 1:
            raise PpaError("name-repeated", kind=kind, name=name)


def _is_list_of(kind: type, values: object) -> bool:
    return isinstance(values, list | tuple) and all(isinstance(each, kind) for each in values)
