"""`import ppa` has every public name, costs nothing, and tells editors what it holds."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import jedi
import pytest

import ppa

PACKAGES = ("ppa_core", "ppa_theory", "ppa_sim", "ppa_estimators", "ppa_validation")
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("package", PACKAGES)
def test_it_has_every_public_name(package):
    module = import_module(package)
    assert set(module.__all__) - set(dir(ppa)) == set()
    assert all(getattr(ppa, name) is getattr(module, name) for name in module.__all__)


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(ppa, "analyse")


def test_a_package_loads_only_when_one_of_its_names_is_used():
    script = "import sys, ppa; print(*sys.modules); ppa.Box; print(*sys.modules)"
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    before, after = ({*line.split()} & {*PACKAGES, "numpy", "typer"} for line in lines)
    assert (before, after) == (set(), {"ppa_core", "numpy"})


def test_an_editor_completes_its_names_and_their_options():
    def completions(text):
        script = jedi.Script(f"import ppa\n{text}", project=jedi.Project(ROOT))
        return [each.name for each in script.complete()]

    assert "ripley_k" in completions("ppa.rip")
    assert "p_value" in completions("ppa.analyze('a.csv').p_")
    assert "n_sim=" in completions("ppa.analyze('a.csv', n_s")


@pytest.mark.slow
def test_mypy_knows_its_names_and_their_options(tmp_path):
    lines = [
        "import numpy, ppa",
        "box = ppa.Box((0, 0), (1, 1))",
        "p: float = ppa.analyze(numpy.eye(2), window=box, where={'a': 1}, n_sim=19).p_value",
        "ppa.batch({'a': ppa.CSR(9).sample(box)}, hull=True).save('out')",
        "ppa.analyze('a.csv', nsim=19)",
        "ppa.cluster('a.csv', min_count='many')",
        "ppa.measure('a.tif').p_value",
        "ppa.analyse",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines))
    line = [sys.executable, "-m", "mypy", tmp_path / "script.py"]
    report = subprocess.run(line, cwd=ROOT, capture_output=True, text=True).stdout
    assert [each.split(":")[1] for each in report.splitlines() if ": error" in each] == list("5678")


@pytest.mark.slow
def test_a_call_draws_nothing_until_asked_and_loads_no_slow_library():
    script = """
import sys, numpy as np, ppa
centres = np.random.default_rng(0).random((20, 2))
points = centres.repeat(15, axis=0) + np.random.default_rng(1).normal(0, 0.01, (300, 2))
found = ppa.analyze(points, n_sim=39)
assert found.shape and repr(found) and found.tables
print(*sys.modules)
for result in ppa.cluster(points), ppa.batch([points, points + 1], n_sim=39, workers=1):
    assert repr(result) and result.tables
print(*sys.modules)
found.plot()
print(*sys.modules)
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    analysed, undrawn, drawn = (set(line.split()) for line in lines)
    assert not analysed & {"scipy.stats", "sympy", "lmfit"}
    assert "matplotlib" in drawn - undrawn
