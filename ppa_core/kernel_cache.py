"""Numba's disk cache, made to outlast damaged files and to notice changes in imported kernels.

Numba has no public hook for this, so all that the toolkit knows of its cache is in this file.
"""

import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba

try:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.runtime import rtsys
    from numba.core.serialize import dumps
except ImportError:
    FunctionCache = IndexDataCacheFile = object


def cache_on_disk(compiled: Any, function: Callable[..., Any]) -> None:
    """Keep what `compiled`, the `njit` of `function`, compiles, if that can be done.

    It cannot where no folder is writable, or where Numba has changed its private classes. The
    kernel is then compiled in each run.
    """
    with suppress(RuntimeError, AttributeError, TypeError):
        compiled._cache = _Cache(function)


def awaits_compiling(compiled: Any) -> bool:
    """Whether a kernel has a cache on disk, and no code either there or in memory."""
    if not isinstance(kept := getattr(compiled, "_cache", None), _Cache) or compiled.overloads:
        return False
    with suppress(Exception):  # a damaged pickle may raise anything
        return not kept._cache_file._load_index()
    return True


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name, stamp = self._impl.filename_base, self._impl.locator.get_source_stamp()
        if imported := _imported_kernels(function.__code__.co_filename):
            stamp = stamp, imported
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import all that it takes to compile. Saved code needs only memory."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):  # a full disk costs the next run some time, and this one nothing
            super().save_overload(signature, result)


def _imported_kernels(path: str) -> str:
    """A checksum of the files that a file imports kernels from, at any remove.

    Those are the files of its own folder, and the private ones of the toolkit. Their kernels and
    constants become part of its own, but Numba looks at the one file alone.
    """
    files = [Path(path)]
    for file in files:
        files += [each for each in _read(file)[1] if each not in files]
    return "".join(_read(file)[0] for file in files[1:])


@cache
def _read(file: Path) -> tuple[str, list[Path]]:
    content, folder = file.read_bytes(), file.parent
    imports = re.findall(r"^from ([\w.]+) import (\([^)]*|.*)", content.decode(), re.MULTILINE)
    files: set[Path] = set()
    for module, imported in imports:
        package, last = f".{module}".split(".")[-2:]
        if last == folder.name:
            files.update(folder / f"{name}.py" for name in re.findall(r"\w+", imported))
        elif package == folder.name:
            files.add(folder / f"{last}.py")
        elif module.startswith("ppa_") and last.startswith("_"):
            files.add(Path(str(import_module(module).__file__)))
    return hashlib.sha256(content).hexdigest(), [each for each in sorted(files) if each.is_file()]


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's index (.nbi) and its code (.nbc), which is saved with a checksum.

    What is damaged counts as absent, so Numba compiles again and replaces it. To catch errors would
    not be enough: machine code with a stretch of zeros unpickles well, and then crashes.

    The code is also saved with what it was compiled from. Numba writes the index first and reuses
    the names of files. So after a failed write, or a race of two processes, the index can point at
    the code of an older source or of other types.
    """

    def __init__(self, folder: str, name: str, stamp: object) -> None:
        self.source = stamp, numba.__version__  # plain Numba then passes these files by
        super().__init__(folder, name, self.source)

    def save(self, key: object, code: object) -> None:
        content = dumps((self.source, key, code))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        try:
            checksum, content = super().load(key) or (None, b"")
        except Exception:  # a damaged pickle may raise anything
            with suppress(OSError):
                self.flush()
            return None
        if hashlib.sha256(content).digest() != checksum:
            return None
        source, compiled_for, code = pickle.loads(content)
        return code if (source, compiled_for) == (self.source, key) else None
