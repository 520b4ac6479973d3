"""A result of today's format holds its sections whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import ppa
from ppa import catalog
from ppa.report.pages import png
from ppa.run import Run
from ppa.store.displays import decoded, encoded
from records import contents

INPUTS = Path(__file__).parents[1] / "released/169af70"
LINES = {line.split()[-1]: line for line in (INPUTS / "commands.txt").read_text().splitlines()}


@pytest.mark.slow
@pytest.mark.parametrize("name", LINES)
def test_a_loaded_result_says_and_draws_what_the_run_did(command, undrawn, monkeypatch, name):
    shutil.copytree(INPUTS, Path.cwd(), dirs_exist_ok=True)
    results, announced, perform, start = [], [], catalog.perform, Run.__init__

    def announcing(*arguments, writes, **keywords):
        announced.extend(writes)
        start(*arguments, writes=announced, **keywords)

    monkeypatch.setattr(Run, "__init__", announcing)
    monkeypatch.setattr(catalog, "perform", lambda *a: results.append(perform(*a)) or results[0])
    assert command(LINES[name].rpartition(" ")[0], "new").status == 0
    fresh, loaded = results[0], ppa.load("new")
    written = set(fresh.files) - {"result.json", "report.html", "index.html"}
    # Whether a figure has so many dots that they need a file of their own shows only later.
    assert written == {file for file in announced if file in written or ".large." not in file}
    assert loaded.to_dict() == fresh.to_dict()
    assert loaded.summary() == fresh.summary()
    assert [(n.code, n) for n in loaded.notes] == [(n.code, n) for n in fresh.notes]
    assert "other" not in [note.code for note in (*loaded.notes, *loaded.warnings)]
    drawn = [ppa.report.show.figures(each._findings) for each in (loaded, fresh)]
    assert list(map(png, drawn[0].values())) == list(map(png, drawn[1].values()))
    loaded.save("copy")
    assert contents("copy") == contents("new")


@pytest.fixture
def folder(tmp_path, undrawn):
    pattern = ppa.CSR(40).sample(ppa.Box((0, 0), (1, 1)), 0)
    ppa.analyze(pattern, n_sim=19, n_radii=5, out=tmp_path)
    return tmp_path


def test_a_loaded_figure_is_made_of_the_saved_curves(folder):
    result = ppa.load(folder)
    (observed,) = (line for line in result.plot().axes[1].lines if line.get_label() == "observed")
    np.testing.assert_allclose(observed.get_xydata(), result.tables["curves"][["r", "H"]])
    result.save(folder / "again", figures="svg")
    assert "Pair correlation" in (folder / "again/figure-0.svg").read_text("utf-8")


def test_a_display_comes_back_exactly():
    values = np.array([[0.1, np.nan], [-np.inf, 1e-300]]).T
    display = {"a": values, 3: [ppa.Estimate(1.0, 0.0, np.inf), None, "é", np.int64(2)]}
    again = decoded(json.loads(json.dumps(encoded(display), allow_nan=False)))
    np.testing.assert_equal(again, display)
    with pytest.raises(TypeError):
        encoded(ppa.Box((0, 0), (1, 1)))
