import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numba
import numpy as np
import pytest

from ppa_core import PpaError, replicate
from ppa_core.parallel import thread_count, thread_map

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
