"""An object that was read from a file is guarded and recorded as that path is."""

import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

import ppa
from ppa_core.io.provenance import paths_of
from records import refused

BOX = ppa.Box((-0.5, -0.5), (31.5, 31.5))
QUICK = {"n_sim": 19, "null": "uniform", "n_radii": 4}
POINTS, IMAGE = Path("run/curves.csv"), Path("run/cells.csv")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch, undrawn, unshaped):
    monkeypatch.chdir(tmp_path)
    Path("run").mkdir()
    frame = pd.DataFrame(BOX.sample(60, 0), columns=["x", "y"]).assign(kind=["a", "b"] * 30)
    frame.to_csv(POINTS, index=False)
    tifffile.imwrite(IMAGE, np.ones((32, 32), np.uint8))


DERIVED = {
    "table": lambda table: table,
    "selection": lambda table: table.where("kind=a"),
    "array": lambda table: table.points,
    "view": lambda table: table.points[:40],
    "pattern": lambda table: ppa.Pattern(table.points, BOX),
    "part": lambda table: ppa.Pattern(table.points, BOX).subset(range(40)),
    "frame": lambda table: ppa.Pattern(table.points, BOX).to_frame(),
}


@pytest.mark.parametrize("derive", DERIVED.values(), ids=DERIVED)
def test_no_run_replaces_the_file_of_its_points(derive):
    before, points = POINTS.read_bytes(), derive(ppa.read_points(POINTS))
    with refused("would-replace-input"):
        ppa.analyze(points, out="run", overwrite=True)
    assert POINTS.read_bytes() == before


@pytest.mark.parametrize(
    ("analysis", "name", "more"),
    [(ppa.cluster, "points", {}), (ppa.marks, "pairs", {"types": "kind"})],
)
def test_nor_does_another_analysis(analysis, name, more):
    table = ppa.read_points(POINTS.rename(f"run/{name}.csv"))
    with refused("would-replace-input"):
        analysis(table, out="run", overwrite=True, **more)


def test_the_file_is_recorded_and_a_later_save_leaves_it(monkeypatch):
    table, by_path = ppa.read_points(POINTS), ppa.analyze(POINTS, **QUICK).to_dict()["inputs"]
    assert ppa.analyze(table, **QUICK).to_dict()["inputs"] == by_path
    monkeypatch.chdir("run")
    with refused("would-replace-input"):
        ppa.analyze(table, **QUICK).save(".", overwrite=True)


def test_a_file_that_changed_since_is_guarded_but_not_recorded():
    table = ppa.read_points(POINTS)
    POINTS.write_text("x,y\n1,2\n")
    result = ppa.analyze(table, **QUICK)
    assert result.to_dict()["inputs"] == []
    with refused("would-replace-input"):
        result.save("run", overwrite=True)


def test_a_study_guards_the_objects_in_its_list():
    shutil.move(POINTS, "run/images.csv")
    with refused("would-replace-input"):
        ppa.batch({"one": ppa.read_points("run/images.csv")}, out="run", overwrite=True)


def test_windows_and_measures_remember_too():
    mask, measure = ppa.read_window(IMAGE, pixel_size=1), ppa.read_measure(IMAGE)
    whole, regions = ppa.read_regions(IMAGE, pixel_size=1)
    pattern = ppa.CSR(9).sample(mask, 0)
    derived = [mask.moved(1), ppa.Prism(mask, 0, 1), whole, *regions.values(), pattern]
    derived += [measure.within(ppa.Mask(np.eye(32))), measure.values, ppa.Mask(mask.array)]
    assert [paths_of(each) for each in derived] == [[IMAGE]] * len(derived)
    for given in ({"image": measure}, {"image": np.ones((32, 32)), "mask": mask}):
        with refused("would-replace-input"):
            ppa.measure(**given, out="run", overwrite=True)


def test_a_comparison_leaves_the_file_of_its_window():
    window = ppa.read_window(shutil.move(IMAGE, "run/replicates.csv"), pixel_size=1)
    found = ppa.compare_estimators({"n": lambda p: p.n}, ppa.CSR(9), window, truth=9, n_rep=2)
    with refused("would-replace-input"):
        found.save("run", overwrite=True)


@pytest.mark.parametrize(("read", "is_advised"), [(shutil.copy, True), (pd.read_csv, False)])
def test_overwrite_is_advised_only_if_all_inputs_are_known(read, is_advised):
    with refused("would-replace-foreign") as caught:
        ppa.analyze(read(POINTS, "a.csv") if is_advised else read(POINTS), out="run")
    assert ("overwrite" in caught.value.note.options) is is_advised


def test_a_word_is_no_yes():
    result = ppa.analyze(pattern := ppa.CSR(30).sample(BOX, 0), **QUICK)
    for call in (
        lambda: result.save("run", overwrite="no"),
        lambda: ppa.analyze(pattern, out="run", overwrite="no"),
        lambda: ppa.ripley_h(pattern, [1], membrane="no"),
        lambda: ppa.pair_correlation(pattern, [1], membrane="False"),
        lambda: ppa.read_points(POINTS).duplicated(across_images="no"),
    ):
        with refused("option-of-wrong-kind"):
            call()


@pytest.mark.parametrize(
    "name",
    [
        *("read_points", "clustering_test", "association_test", "colocalize", "image_tests"),
        *("summarize_image", "clustering_index", "measure_k", "mixture_clusters", "validate"),
        *("assert_calibrated", "assert_unbiased", "study_parameters", "WithinBlocks"),
        *("GroupSpecimen", "MixedSpecimen", "Stain", "StructureSpecimen"),
    ],
)
def test_each_switch_is_checked_before_any_work(name):
    function = getattr(ppa, name)
    parameters = inspect.signature(function).parameters.values()
    needed = {p.name: None for p in parameters if p.default is p.empty and "*" not in str(p)}
    switches = [p.name for p in parameters if re.match("(<class .)?bool", str(p.annotation))]
    assert switches
    for switch in switches:
        with refused("option-of-wrong-kind"):
            function(**needed, **{switch: "no"})
