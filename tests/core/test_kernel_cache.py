import errno
import os
import runpy
import subprocess
import sys
import tempfile

import numba
import pytest

from ppa_core.kernel_cache import awaits_compiling

KERNELS = """
from ppa_core.jit import kernel

@kernel
def inner(x):
    return 2 * x

@kernel
def outer(x):
    return inner(x) + 1
"""


def zero_the_machine_code(content):
    """A stretch inside one bytes object, so that the pickle stays valid. An index has none."""
    start = max(content.find(b"\x7fELF"), 0) + 16
    return content[:start] + bytes(64) + content[start + 64 :]


DAMAGE = {
    "empty": lambda content: b"",
    "cut off": lambda content: content[: len(content) // 2],
    "all zeros": lambda content: bytes(len(content)),
    "a stretch of zeros": zero_the_machine_code,
}


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "tiny.py"
    path.write_text(KERNELS)
    return path


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(folder))
    return folder


def run(source, x=20):
    """The result of newly defined kernels, as in a new run, and whether it came from the cache."""
    outer = runpy.run_path(str(source))["outer"]
    return outer(x), bool(outer.stats.cache_hits)


def run_apart(source, before=""):
    """`run` in a process of its own, which may crash or be given limits."""
    program = f"from tiny import outer\n{before}\nprint(outer(20), bool(outer.stats.cache_hits))"
    command = [sys.executable, "-B", "-c", program]
    return subprocess.run(command, cwd=source.parent, capture_output=True, text=True)


def fail_to_save(monkeypatch, code, suffix):
    replace = os.replace

    def failing(partial, path):
        if str(path).endswith(suffix):
            raise OSError(code, os.strerror(code))
        replace(partial, path)

    monkeypatch.setattr(os, "replace", failing)


def suffixes(cache):
    return {path.suffix for path in cache.rglob("*.*")}


@pytest.mark.parametrize("suffix", [".nbc", ".nbi"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_replaced(source, cache, suffix, damage):
    assert run(source) == (41, False)
    for path in cache.rglob(f"*{suffix}"):
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert run(source) == (41, False)
    assert run(source) == (41, True)


@pytest.mark.slow
def test_a_new_process_survives_zeroed_machine_code_and_the_next_loads_the_new_file(source, cache):
    assert run_apart(source).stdout == "41 False\n"
    for path in cache.rglob("*.nbc"):
        path.write_bytes(zero_the_machine_code(path.read_bytes()))
    assert [run_apart(source).stdout for _ in range(2)] == ["41 False\n", "41 True\n"]


def test_whole_code_for_other_types_is_not_run(source, cache):
    assert (run(source), run(source, 0.25)) == ((41, False), (1.5, False))
    for_integers, for_floats = sorted(cache.rglob("*outer*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert run(source, 0.25) == (1.5, False)


def test_a_failed_write_does_not_revive_the_code_of_an_older_source(source, cache, monkeypatch):
    assert run(source) == (41, False)
    source.write_text(KERNELS.replace("2 * x", "30 * x"))
    with monkeypatch.context() as full:
        fail_to_save(full, errno.ENOSPC, ".nbc")
        assert run(source) == (601, False)
    assert run(source) == (601, False)


def test_a_change_in_a_file_that_a_kernel_imports_compiles_it_again(source, cache):
    (package := source.parent / "kernels").mkdir()
    (package / "_part.py").write_text("from kernels._factor import FACTOR\n")
    (package / "whole.py").write_text(
        "from kernels import _part\n" + KERNELS.replace("2 * x", "_part.FACTOR * x")
    )
    source.write_text("from kernels.whole import outer\n")
    for factor in (2, 3):
        (package / "_factor.py").write_text(f"FACTOR = {factor}\n")
        assert run_apart(source).stdout == f"{20 * factor + 1} False\n"


def test_so_does_a_change_in_a_private_file_of_another_folder(source, cache):
    (package := source.parent / "ppa_more").mkdir()
    kernels = KERNELS.replace("2 * x", "FACTOR * x")
    source.write_text("from ppa_more._factor import FACTOR\n" + kernels)
    for factor in (2, 30):
        (package / "_factor.py").write_text(f"FACTOR = {factor}\n")
        assert run_apart(source).stdout == f"{20 * factor + 1} False\n"


def test_a_kernel_awaits_compiling_until_any_process_has_saved_it(source, cache):
    def fresh():
        return runpy.run_path(str(source))["outer"]

    assert awaits_compiling(fresh())
    run(source)
    assert not awaits_compiling(fresh())
    source.write_text(KERNELS + "# changed")
    assert awaits_compiling(fresh())


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache(source, tmp_path, monkeypatch):
    if sys.platform != "linux":
        pytest.skip("only Linux takes the user's cache from XDG_CACHE_HOME")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(users := tmp_path / "users"))
    (source.parent / "__pycache__").write_text("not even root can write in this")
    assert [run(source), run(source)] == [(41, False), (41, True)]
    assert suffixes(users) == {".nbi", ".nbc"}


@pytest.mark.parametrize("name", ["inner", "outer"])
@pytest.mark.parametrize(("code", "suffix"), [(errno.ENOSPC, ".nbi"), (errno.EDQUOT, ".nbc")])
def test_a_full_cache_is_no_obstacle(source, cache, monkeypatch, name, code, suffix):
    fail_to_save(monkeypatch, code, suffix)
    assert runpy.run_path(str(source))[name](20) == {"inner": 40, "outer": 41}[name]
    assert suffixes(cache) <= {".nbi"}


def test_a_write_that_stops_halfway_leaves_no_part_behind(source, cache):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    assert run_apart(source, limit).stdout == "41 False\n"
    assert suffixes(cache) == {".nbi"}


@pytest.mark.parametrize("name", ["FunctionCache", "IndexDataCacheFile", "CacheImpl.filename_base"])
@pytest.mark.slow
def test_kernels_run_uncached_if_numba_renames_a_part_of_its_cache(source, cache, name):
    loaded = "import numba\nnumba.njit(lambda: 0)()"  # Numba's own modules need the old name
    source.write_text(f"{loaded}\ndel numba.core.caching.{name}\n{KERNELS}")
    assert run_apart(source).stdout == "41 False\n"
    assert suffixes(cache) == set()


def test_kernels_run_where_no_folder_is_writable(source, cache, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS))

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)  # Numba's test of a folder
    assert [run(source), run(source)] == [(41, False)] * 2


def test_kernels_run_where_a_file_cannot_be_replaced(source, cache, monkeypatch):
    fail_to_save(monkeypatch, errno.EACCES, ".nbi")
    assert run(source) == (41, False)
    assert suffixes(cache) == set()
