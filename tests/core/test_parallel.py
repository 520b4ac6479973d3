import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextvars import ContextVar

import numba
import numpy as np
import pytest

from ppa_core import PpaError, replicate
from ppa_core.parallel import process_pool, thread_count, thread_map, worker_count

draw = np.random.Generator.random


def test_replicate_k_draws_from_child_k():
    children = np.random.SeedSequence(7).spawn(5)
    assert replicate(draw, 5, rng=7) == [np.random.default_rng(c).random() for c in children]


def test_results_are_the_same_on_any_executor():
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, spawn) as processes:
        for executor in (threads, processes):
            assert replicate(draw, 20, rng=1, executor=executor) == replicate(draw, 20, rng=1)


def test_progress_counts_every_replicate():
    calls = []
    replicate(draw, 3, progress=lambda *step: calls.append(step))
    assert calls == [(1, 3), (2, 3), (3, 3)]


def test_kernels_use_one_thread_inside_a_worker(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 4)
    with ThreadPoolExecutor(2) as pool:
        assert replicate(lambda _: thread_count(), 2, executor=pool) == [1, 1]
    assert replicate(lambda _: thread_count(), 1) == [4]


def test_thread_map_keeps_the_order():
    assert thread_map(lambda k: time.sleep(k % 3 / 1000) or k, range(50)) == list(range(50))


@pytest.mark.parametrize("failing", [0, 1, 2])
def test_an_error_in_any_thread_is_raised_and_stops_the_rest(failing):
    started = []

    def task(k):
        started.append(k)
        time.sleep(0.005)
        if k == failing:
            raise KeyError(k)

    with pytest.raises(KeyError):
        thread_map(task, range(2000))
    assert len(started) < 2000


def test_a_bad_seed_is_refused():
    with pytest.raises(PpaError, match="seed is -1"):
        replicate(draw, 1, rng=-1)


def test_a_seed_sequence_gives_the_same_results_twice():
    seed = np.random.SeedSequence(1)
    assert replicate(draw, 3, rng=seed) == replicate(draw, 3, rng=seed)


def test_helper_threads_see_the_context_of_the_caller(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)
    name, both_running = ContextVar("name", default="unset"), threading.Barrier(2, timeout=60)

    def task(_):
        both_running.wait()
        return name.get()

    name.set("caller")
    assert thread_map(task, range(2)) == ["caller", "caller"]


@pytest.mark.parametrize(
    ("platform", "cores", "wanted", "count"),
    [
        ("linux", 128, None, 128),
        ("win32", 128, None, 61),
        ("win32", 128, 62, 61),
        ("win32", 2, 3, 3),
        ("linux", 2, 10**10, 8),
    ],
)
def test_the_number_of_workers_is_capped(monkeypatch, platform, cores, wanted, count):
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, "NUMBA_NUM_THREADS", cores)
        patch.setattr("os.cpu_count", lambda: cores)
        patch.setattr(sys, "platform", platform)
        found = worker_count(wanted)
    assert found == count


@pytest.mark.parametrize("wanted", [0, -1, 1.5, float("nan")])
def test_a_bad_number_of_workers_is_refused(wanted):
    with pytest.raises(PpaError, match="number of workers"):
        worker_count(wanted)


def test_a_daemonic_process_works_alone():
    with multiprocessing.get_context("spawn").Pool(1) as daemons:
        assert daemons.apply(worker_count, (4,)) == 1


@pytest.mark.slow
def test_a_pool_of_absurd_size_works():
    with process_pool(10**10) as pool:
        assert pool.submit(abs, -3).result() == 3


UNGUARDED = """
import sys
from ppa_core.parallel import process_pool
print("started")
main = sys.modules["__main__"]
with process_pool(1) as pool:
    print(pool.submit(abs, -3).result(), sys.modules["__main__"] is main)
"""
OWN = """
from ppa_core.parallel import process_pool
def own():
    return 3
with process_pool(1) as pool:
    print(pool.submit(own).result(), pool.submit(lambda: 4).result())
"""
INTERRUPTED = """
import time
from ppa_core.parallel import ordered_map, process_pool
def interrupt(finished, total):
    raise KeyboardInterrupt
try:
    with process_pool(2) as pool:
        ordered_map(time.sleep, [0] + [1000] * 50, pool, interrupt)
except KeyboardInterrupt:
    print("stopped")
"""
GROWING = """
import os, time
from ppa_core.parallel import process_pool
def grow():
    os.held = b"a" * 400_000_000
    time.sleep(1.1)  # loky looks once a second
with process_pool(1) as pool:
    first, _, last = [pool.submit(task) for task in (os.getpid, grow, os.getpid)]
    print(first.result() == last.result())
"""


def printed(folder, script, *arguments):
    (folder / "script.py").write_text(script)
    command = [sys.executable, *arguments]
    run = subprocess.run(
        command, input=script, cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert (run.returncode, run.stderr) == (0, "")
    return run.stdout.split()


@pytest.mark.slow
@pytest.mark.parametrize("arguments", ["script.py", "-m script", "-"])
def test_workers_do_not_run_the_script_again(tmp_path, arguments):
    assert printed(tmp_path, UNGUARDED, *arguments.split()) == ["started", "3", "True"]


def test_a_script_may_submit_its_own_functions(tmp_path):
    assert printed(tmp_path, OWN, "script.py") == ["3", "4"]


def test_an_interrupted_pool_ends_without_a_word_and_without_finishing_its_tasks(tmp_path):
    assert printed(tmp_path, INTERRUPTED, "script.py") == ["stopped"]


@pytest.mark.slow
def test_a_worker_that_grows_is_kept(tmp_path):
    assert printed(tmp_path, GROWING, "script.py") == ["True"]


def test_a_worker_has_one_thread_and_its_death_breaks_the_pool(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")  # as job scripts do
    with process_pool(1) as pool:
        assert pool.submit(thread_count).result() == 1
        assert pool.submit(os.getenv, "OMP_NUM_THREADS").result() == "1"
        assert isinstance(pool.submit(os._exit, 1).exception(), BrokenProcessPool)
