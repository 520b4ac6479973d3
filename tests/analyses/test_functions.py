"""A function gives what its command does, from any form of the data, and does nothing unasked."""

import inspect
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pyarrow
import pytest
import tifffile
from typer.main import get_command

import ppa
from ppa.result import as_the_command_prints
from ppa_cli.app import app
from records import assert_holds, contents, numbers

BOX = ppa.Box((0, 0), (40, 40))
POINTS = ppa.CSR(60).sample(BOX, 0).points
FRAME = pd.DataFrame(POINTS, columns=["x", "y"]).assign(channel=np.arange(60) % 2)
IMAGE = np.random.default_rng(0).poisson(9, (2, 24, 24)).astype(np.uint8)
LABELS = np.repeat([1, 2], 12).astype(np.uint8) * np.ones((24, 1), np.uint8)
QUICK = {"n_sim": 19, "n_radii": 4}
ANALYZE, MEASURE = QUICK | {"n_boot": 0}, {"n_sim": 39, "n_radii": 3, "null": "permutation"}
BATCH = QUICK | {"n_perm": 19, "workers": 1, "r_max": 8}


@pytest.fixture(autouse=True)
def files(command):
    FRAME.to_csv("a.csv", index=False)
    FRAME.assign(image=np.repeat(["007", "NA", "=1"], 20)).to_csv("all.csv", index=False)
    tifffile.imwrite("a.tif", IMAGE, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite("labels.tif", LABELS)


CALLS = {
    "analyze": (
        "a.csv",
        ANALYZE | {"box": BOX, "where": {"channel": 0}, "other_where": "channel=1"},
        "--n-sim 19 --n-radii 4 --n-boot 0 --box 0:40,0:40 --where channel=0 "
        "--other-where channel=1",
    ),
    "cluster": (
        "a.csv",
        {"columns": ["y", 0], "pixel_size": 2, "alpha": 1, "cells": "all"},
        "--columns y,0 --pixel-size 2 --alpha 1 --cells all",
    ),
    "measure": (
        "a.tif",
        MEASURE | {"mask": Path("labels.tif"), "channel": np.int64(1), "voxel_size": (5, 6.5)},
        "--null permutation --n-sim 39 --n-radii 3 --mask labels.tif --channel 1 "
        "--voxel-size 5,6.5",
    ),
    "batch": (
        "all.csv",
        BATCH | {"box": "0:40,0:40"},
        "--n-sim 19 --n-radii 4 --n-perm 19 --workers 1 --r-max 8 --box 0:40,0:40",
    ),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.slow
def test_a_call_is_silent_and_saves_the_files_of_its_command(command, capsys, name):
    (source, options, flags), before = CALLS[name], contents(".")
    result = getattr(ppa, name)(source, **options)
    assert (contents("."), tuple(capsys.readouterr())) == (before, ("", ""))

    run = command(f"{name} {source} {flags} --out theirs")
    assert result.to_dict() == run.result("theirs")
    assert as_the_command_prints(result) in run.out
    Path(source).unlink()  # a result needs neither its input nor its process
    pickle.loads(pickle.dumps(result)).save("ours")
    assert contents("ours") == contents("theirs")

    loaded = ppa.load("ours")
    assert (type(loaded), loaded.to_dict()) == (type(result), result.to_dict())
    assert loaded.tables.keys() == result.tables.keys()
    for stem, table in result.tables.items():
        pd.testing.assert_frame_equal(
            loaded.tables[stem], table, check_dtype=False, check_exact=True
        )
    assert result.plot().axes[0].get_xlabel() or name == "batch"
    assert "<img src=&quot;data:image/png" in loaded._repr_html_()


@pytest.mark.parametrize("name", CALLS)
def test_every_flag_is_an_option_with_the_same_default(name):
    _, *options = inspect.signature(getattr(ppa, name)).parameters.values()
    _, *flags = get_command(app).commands[name].params
    flagged = {flag.opts[0][2:].replace("-", "_"): flag.default for flag in flags}
    assert {o.name: o.default for o in options} == flagged | {"out": None, "progress": True}
    assert all(f"\n{option.name}\n    " in getattr(ppa, name).__doc__ for option in options)


def test_changing_what_a_result_hands_out_changes_nothing_in_it(undrawn):
    result = ppa.cluster(POINTS, alpha=1)
    count = len(result.tables["clusters"])
    result.to_dict()["n_clusters"] = -1
    del result.tables["clusters"]["count"]
    result.save("out")
    assert ppa.load("out").n_clusters == len(ppa.load("out").tables["clusters"]) == count
    assert "count" in ppa.load("out").tables["clusters"]


def annotated():
    cells = FRAME[["channel"]].astype("category").rename(index=str).assign(x=0.0, y=1.0)
    return anndata.AnnData(obs=cells, obsm={"spatial": POINTS})


SOURCES = {
    "table": lambda: ppa.read_points("a.csv"),
    "pattern": lambda: ppa.Pattern(POINTS, ppa.Box((-5, -5), (50, 50))),
    "array": lambda: POINTS,
    "list": POINTS.tolist,
    "frame": lambda: FRAME[["channel", "y", "x"]].set_axis(range(100, 160)),
    "indexed frame": lambda: FRAME.set_index("x"),
    "arrow": lambda: pyarrow.table(FRAME[["y", "x"]]),
    "records": lambda: FRAME[["y", "x"]].to_records(index=False),
    "anndata": annotated,
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_form_of_the_points_gives_the_same_numbers(kind):
    for analysis, options in ((ppa.analyze, ANALYZE), (ppa.cluster, {"alpha": 1})):
        expected = analysis("a.csv", box="0:40,0:40", **options)
        result = analysis(SOURCES[kind](), window=BOX, **options)
        assert_holds(numbers(result), numbers(expected))
    np.testing.assert_allclose(result.tables["points"][["x", "y"]], POINTS, rtol=1e-12)


def test_a_pattern_brings_its_window_unit_and_marks():
    window = ppa.Polygon([(0, 0), (90, 0), (0, 90)])
    pattern = ppa.Pattern(POINTS, window, marks=FRAME["channel"], unit="um")
    result = ppa.analyze(pattern, where="mark=0", **ANALYZE)
    half = pattern.subset(pattern.marks == 0)
    direct = ppa.envelope(half, ppa.ripley_h, result.tables["curves"]["r"], n_sim=19, rng=0)
    np.testing.assert_allclose(result.tables["curves"]["H"], direct.observed.values)
    assert (result.to_dict()["unit"], result.to_dict()["window"]["volume"]) == ("um", 4050)
    call = "ppa.analyze(points, where=[&amp;#39;mark=0&amp;#39;], n_radii=4, n_sim=19, n_boot=0)"
    assert call in result._repr_html_()


def test_units_in_names_and_options_apply_to_data_in_memory():
    in_nm = ppa.cluster(1000 * POINTS).tables["points"]
    for result in (
        ppa.cluster(FRAME.rename(columns={"x": "x [um]", "y": "y [um]"})),
        ppa.cluster(POINTS, unit="um"),
        ppa.cluster(ppa.read_points("a.csv"), pixel_size=1000),
    ):
        pd.testing.assert_frame_equal(result.tables["points"], in_nm)
        assert result.to_dict()["unit"] == "nm"


def test_labels_come_with_the_rows_that_they_belong_to():
    result = ppa.cluster(FRAME, where="channel=1", box="0:20,0:40", outside="drop")
    assert result.rows.tolist() == FRAME.query("channel == 1 and x <= 20").index.tolist()
    assert len(result.labels) == len(result.rows)


def test_objects_stand_for_the_files_of_a_mask_and_a_density():
    density = np.ones((41, 41)) + np.arange(41)
    tifffile.imwrite("density.tif", density.astype(np.uint8))
    mask = ppa.Mask(np.ones((41, 41)))
    tifffile.imwrite("mask.tif", mask.array.astype(np.uint8))
    files = {"window": "mask.tif", "voxel_size": 1, "density": "density.tif"}
    expected = ppa.analyze("a.csv", **files, **ANALYZE)
    result = ppa.analyze("a.csv", window=mask, density=ppa.Measure(density, mask), **ANALYZE)
    assert numbers(result) | {"null": None} == numbers(expected) | {"null": None}
    pd.testing.assert_frame_equal(result.tables["curves"], expected.tables["curves"])


def test_every_form_of_an_image_gives_the_same_numbers():
    cell = ppa.Mask(LABELS == 1, 0.005)
    expected = ppa.measure("a.tif", mask="labels.tif", channel=1, label=1, voxel_size=5, **MEASURE)
    for result in (
        ppa.measure(IMAGE, mask=LABELS, channel=1, label=1, voxel_size=5, **MEASURE),
        ppa.measure(IMAGE[1], mask=cell, voxel_size=5, **MEASURE),
        ppa.measure(ppa.Measure(IMAGE[1], cell, unit="um"), **MEASURE),
    ):
        assert numbers(result) == numbers(expected)


def test_every_form_of_a_study_gives_the_same_numbers():
    parts = dict(zip(["007", "NA", "=1"], np.split(POINTS, 3), strict=True))
    patterns = {name: ppa.Pattern(points, BOX) for name, points in parts.items()}
    rows = [{"name": name, "points": points, "window": BOX} for name, points in parts.items()]
    table = FRAME.assign(image=np.repeat(list(parts), 20))
    expected = ppa.batch("all.csv", box=BOX, **BATCH).tables["image_curves"]
    for source, options in (
        (table, {"box": BOX}),
        (table.set_index("image"), {"window": BOX}),
        (parts, {"box": BOX}),
        (patterns, {}),
        (rows, {}),
        (pd.DataFrame(rows), {}),
    ):
        found = ppa.batch(source, **options, **BATCH).tables["image_curves"]
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    result = ppa.batch([*patterns.values(), "missing.csv"], **BATCH)
    assert result.tables["images"]["image"].tolist() == ["0", "1", "2"]
    assert list(result.skipped) == ["missing.csv"]


def test_a_study_in_memory_resumes_unless_its_window_has_changed(undrawn):
    def computed(mask):
        before = contents("out/images")
        ppa.batch([POINTS], window=ppa.Mask(mask), out="out", **BATCH)
        return contents("out/images") != before

    mask = np.ones((42, 42))
    assert [computed(mask), computed(mask.copy()), computed(mask[1:])] == [True, False, True]


@pytest.mark.slow
def test_a_script_needs_no_guard_for_its_workers(undrawn):
    options = BATCH | {"workers": 2}
    script = f"import ppa\nprint(ppa.batch('all.csv', **{options}).tables['images'].to_json())"
    Path("script.py").write_text(script)
    printed = subprocess.check_output([sys.executable, "script.py"], stderr=subprocess.STDOUT)
    assert json.loads(printed) == json.loads(
        ppa.batch("all.csv", **BATCH).tables["images"].to_json()
    )


def test_warnings_are_kept_in_the_result_and_not_raised():
    (warning,) = ppa.measure(IMAGE, **MEASURE).warnings
    assert "are taken as z" in warning


def test_progress_goes_to_a_function_or_to_a_notebook(monkeypatch, capsys):
    calls = []
    ppa.analyze(POINTS, progress=lambda *counts: calls.append(counts), **ANALYZE)
    assert calls == [(k, 19) for k in range(1, 20)]

    monkeypatch.setattr("IPython.get_ipython", lambda: type("Shell", (), {"kernel": None}))
    monkeypatch.setattr("ppa_core.io.output.progress._PATIENCE_SECONDS", 0)
    ppa.analyze(POINTS, progress=False, **ANALYZE)
    assert capsys.readouterr().err == ""
    ppa.analyze(POINTS, **ANALYZE)
    assert "%|" in capsys.readouterr().err


SQUARE = ppa.Pattern(POINTS, BOX)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ppa.analyze(POINTS, nsim=9), "Did you mean n_sim"),
        (lambda: ppa.analyze(POINTS, rng=1), "Did you mean seed"),
        (lambda: ppa.analyze(POINTS, BOX), "too many positional"),
        (lambda: ppa.analyze(), "points"),
        (lambda: ppa.analyze(None), "points is None"),
        (lambda: ppa.analyze(object()), "must be real numbers"),
        (lambda: ppa.analyze(POINTS.T), r"not \(2, 60\)"),
        (lambda: ppa.analyze(FRAME[["x", "channel"]]), "the DataFrame has no columns x and y"),
        (lambda: ppa.analyze(FRAME.assign(y=FRAME.y.mask(FRAME.index == 3))), "row 3: column 'y'"),
        (lambda: ppa.analyze(FRAME.head(0)), "holds no points"),
        (lambda: ppa.analyze(anndata.AnnData(obs=FRAME[[]].rename(index=str))), "holds no points"),
        (lambda: ppa.analyze(POINTS, n_sim=19.5), "n_sim is 19.5. Give a whole number"),
        (lambda: ppa.analyze(POINTS, n_sim=None), "n_sim is None"),
        (lambda: ppa.analyze(POINTS, membrane="no"), "True or False"),
        (lambda: ppa.analyze(POINTS, box=((0, 1), (0, 1))), "or a Box"),
        (lambda: ppa.analyze(POINTS, window=LABELS), r"Mask\(array, spacing\)"),
        (lambda: ppa.analyze(POINTS, window=BOX, label=1), "give its file"),
        (lambda: ppa.analyze(POINTS, box="0:39,0:39"), "outside=.drop"),
        (lambda: ppa.analyze(SQUARE, pixel_size=2), "unit of its window"),
        (lambda: ppa.analyze(SQUARE, columns="y,x"), "Leave out columns="),
        (
            lambda: ppa.analyze(SQUARE, other=ppa.CSR(9).sample(ppa.Box((0, 0), (9, 9)))),
            "different",
        ),
        (lambda: ppa.analyze(ppa.Pattern(POINTS, BOX, unit="um"), window="labels.tif"), "in um"),
        (lambda: ppa.analyze(ppa.Pattern(POINTS, BOX, unit="um"), other=SQUARE), "is in um"),
        (lambda: ppa.measure(IMAGE.T), "channels or colours before"),
        (lambda: ppa.measure(IMAGE, channel=2), "no channel 2"),
        (lambda: ppa.measure(IMAGE[0], mask=BOX), "Cannot read the mask from a Box"),
        (lambda: ppa.measure(IMAGE[0], mask=LABELS[1:]), "shape"),
        (lambda: ppa.batch([]), "lists no images"),
        (lambda: ppa.batch(POINTS), "use ppa analyze"),
        (lambda: ppa.cluster(POINTS).plot(2), "no figure 2"),
        (lambda: ppa.cluster(POINTS).save(None), "Give its path"),
    ],
)
def test_bad_input_raises_a_ppa_error_and_writes_nothing(call, message):
    before = os.listdir()
    with pytest.raises(ppa.PpaError, match=message):
        call()
    assert os.listdir() == before
