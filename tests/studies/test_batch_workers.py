"""The same numbers wherever the images are analysed, and whatever is killed on the way."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial, partialmethod
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

from ppa.analyses.batch.workers import Cluster, Processes, Workers, open_workers
from ppa.store.checkpoints import Store
from ppa_core import Box, PpaError
from ppa_sim import CSR

IMAGES = 8
LINE = "batch study.csv --pixel-size 1 --n-sim 39 --n-perm 39 --n-radii 5"
FILES = ("result.json", "image_curves.csv", "group_curves.csv")


def numbers(folder):
    return [Path(folder, name).read_bytes() for name in FILES]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


@pytest.fixture
def expected(ppa, undrawn):
    """The files from one thread. Half of the images share a mask, and the others have hulls."""
    tifffile.imwrite("mask.tif", np.ones((41, 41), dtype=np.uint8))
    rows = ["points,window,group"]
    for k in range(IMAGES):
        CSR(50).sample(Box((0, 0), (40, 40)), k).to_frame().to_csv(f"{k}.csv", index=False)
        rows.append(f"{k}.csv,{'hull' if k % 2 else 'mask.tif'},{k // 4}")
    Path("study.csv").write_text("\n".join(rows))
    assert ppa(f"{LINE} --workers 1 --out alone").status == 0
    return numbers("alone")


def start(stack, *arguments):
    process = subprocess.Popen([sys.executable, "-m", *arguments], stdout=subprocess.DEVNULL)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return process


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_killed_pool_leaves_no_process_and_resumes_alike(ppa, expected, monkeypatch):
    monkeypatch.setenv("TMPDIR", os.getcwd())
    with ExitStack() as stack:
        command = start(stack, "ppa_cli", *LINE.split(), "--workers", "2")
        wait_until(lambda: list(Path().glob("ppa-batch/images/*.npz")))
        children = psutil.Process(command.pid).children()
    assert len(children) >= 2
    wait_until(lambda: all(map(is_gone, children)))
    finished = len(list(Path().glob("ppa-batch/images/*.npz")))
    assert 0 < finished < IMAGES
    assert len(list(Path().glob("ppa-*.partial"))) == 1

    monkeypatch.setattr(tempfile, "tempdir", os.getcwd())
    assert f"{finished} saved earlier" in ppa(f"{LINE} --workers 2").err
    assert list(Path().rglob("*.partial")) == []
    assert numbers("ppa-batch") == expected


@pytest.mark.parametrize(("kind", "workers"), [(Workers, 1), (Processes, 2)])
@pytest.mark.slow
def test_splitting_images_among_many_workers_changes_no_number(
    ppa, expected, monkeypatch, kind, workers
):
    monkeypatch.setattr(kind, "count", lambda self: 2 * IMAGES)
    monkeypatch.setattr(kind, "submit", lambda *_: pytest.fail("an image went to one worker"))
    ppa(f"{LINE} --workers {workers}")
    assert numbers("ppa-batch") == expected


class Counted:
    """Becomes the name of a new folder each time that it is unpacked."""

    def __reduce__(self):
        return tempfile.mkdtemp, ("", "unpacked", os.getcwd())


def finish(workers, tasks, value):
    handle = workers.share(value)
    for ticket, task in enumerate(tasks):
        workers.submit(ticket, task, handle)
    results = {}
    while workers.busy:
        results.update(workers.collect())
    return [results[ticket] for ticket in range(len(tasks))]


def assert_travels_once(workers):
    results = finish(workers, [os.path.isdir] * 20, Counted())
    assert results == [True] * 20
    assert 1 <= len(list(Path().glob("unpacked*"))) <= workers.count()


@pytest.mark.slow
def test_local_workers_get_a_value_once_and_only_a_fatal_task_fails(ppa):
    with open_workers(2, None) as workers:
        assert_travels_once(workers)
        died, *others = finish(workers, [os._exit, abs, partial(pow, 2)], 3)
    assert (type(died), others) == (PpaError, [3, 8])


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers_even_if_a_worker_dies(ppa, expected, monkeypatch):
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    file, honest = Path("scheduler.json"), Store.save
    with ExitStack() as stack:
        options = "--port", "0", "--scheduler-file", file.name
        scheduler = start(stack, "distributed.cli.dask_scheduler", *loopback, *options)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        options = "--no-nanny", "--nthreads", "1", "--local-directory", os.getcwd()
        pair = [
            start(stack, "distributed.cli.dask_worker", address, *loopback, *options)
            for _ in range(2)
        ]
        with open_workers(0, address) as workers:
            wait_until(lambda: workers.count() == 2)
            assert_travels_once(workers)
        assert ppa(f"{LINE} --scheduler {file} --out whole").status == 0
        assert numbers("whole") == expected
        with monkeypatch.context() as crowded:
            crowded.setattr(Cluster, "count", lambda self: 2 * IMAGES)
            assert ppa(f"{LINE} --scheduler {file} --out split").status == 0
        assert numbers("split") == expected

        def save_and_kill(store, image, content, victim):
            honest(store, image, content)
            victim.kill()

        monkeypatch.setattr(Store, "save", partialmethod(save_and_kill, victim=pair[0]))
        assert ppa(f"{LINE} --scheduler {address} --out wounded").status == 0
        assert pair[0].poll() is not None
        assert numbers("wounded") == expected

        monkeypatch.setattr(Store, "save", partialmethod(save_and_kill, victim=scheduler))
        orphaned = ppa(f"{LINE} --scheduler {address} --out orphaned")
        assert (orphaned.status, "run the same command again" in orphaned.err) == (2, True)
