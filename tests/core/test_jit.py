import os
import subprocess
import sys

import numpy as np

from ppa_core import Note


def test_numbas_switch_for_plain_python_gives_one_line(tmp_path):
    rows = "".join(f"{x},{y}\n" for x, y in np.random.default_rng(0).random((40, 2)))
    (tmp_path / "picks.csv").write_text(f"x,y\n{rows}")
    command = [sys.executable, "-m", "ppa_cli", "analyze", "picks.csv", "--n-sim", "19"]
    settings = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, f"Error: {Note('jit-disabled')}\n")
