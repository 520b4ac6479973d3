"""The command as a separate process: how it starts, what a terminal shows, and Ctrl-C."""

import os
import re
import select
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from typer.main import get_command

from ppa_cli.app import app

PPA = [sys.executable, "-m", "ppa_cli"]
HEAVY = {"numpy", "numba", "scipy", "pandas", "sympy", "matplotlib", "vtkmodules", "distributed"}


@pytest.fixture
def points(tmp_path):
    np.savetxt(tmp_path / "points.txt", np.random.default_rng(0).random((300, 2)))
    return tmp_path


@pytest.mark.parametrize("name", get_command(app).commands)
def test_each_help_has_an_example(ppa, name):
    assert f"Example: ppa {name}" in ppa(f"{name} --help").out


def test_the_help_imports_nothing_heavy():
    line = [sys.executable, "-X", "importtime", *PPA[1:], "--help"]
    run = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert imported & HEAVY == set()


@pytest.mark.parametrize("name", ["analyze", "cluster"])
@pytest.mark.slow
def test_a_second_run_compiles_nothing_and_a_pipe_gets_no_bar(ppa, points, name):
    assert ppa(f"{name} points.txt").status == 0
    environment = {**os.environ, "NUMBA_DEBUG_CACHE": "1"}
    line = [*PPA, name, "points.txt"]
    run = subprocess.run(line, cwd=points, env=environment, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert "data loaded" in run.stdout
    assert "data saved" not in run.stdout


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals")
@pytest.mark.slow
def test_a_terminal_gets_a_bar_and_ctrl_c_leaves_no_file(points):
    ours, theirs = os.openpty()
    pytest.importorskip("termios").tcsetwinsize(theirs, (24, 80))
    process = subprocess.Popen(
        [*PPA, "analyze", "points.txt", "--n-sim", "20000", "--out", "out"],
        cwd=points,
        env={**os.environ, "TERM": "xterm"},
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    shown, deadline, interrupted = b"", time.monotonic() + 300, False
    try:
        while process.poll() is None and time.monotonic() < deadline:
            if select.select([ours], [], [], 0.1)[0]:
                shown += os.read(ours, 1 << 16)
            if re.search(rb"[1-9]%", shown) and not interrupted:
                process.send_signal(signal.SIGINT)
                interrupted = True
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)
    assert (interrupted, process.returncode) == (True, 130)
    assert b"Traceback" not in shown
    assert b"100%" not in shown
    assert list((points / "out").iterdir()) == []
