import html
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import roifile
import tifffile

from ppa import load, measure
from ppa_core import Mask, read_measure
from ppa_estimators import clustering_index
from ppa_sim import GaussianKernels
from records import answer_of, codes

QUICK = "--null permutation --n-sim 39 --r-max 800 --n-radii 8"


def save(name, array, axes):
    metadata = {"axes": axes, "unit": "um", "spacing": 0.3}
    tifffile.imwrite(name, array, imagej=True, resolution=(10, 10), metadata=metadata)


@pytest.fixture
def files(ppa):
    """Two channels of spots, in a cell with spots, a flat one, a dark one and one with a NaN."""
    spots = 1000 * GaussianKernels(0.05, 1.5).sample(Mask(np.ones((40, 120))), 0).values
    labels = np.repeat([1, 2, 3, 700], 30) * np.ones((40, 1), np.uint16)
    spots[labels == 2], spots[labels == 3], spots[5, 100] = 9, 0, np.nan
    save("image.tif", np.array([spots, spots + 5], np.float32), "CYX")
    save("labels.tif", labels.astype(np.uint16), "YX")
    return "measure image.tif --mask labels.tif --channel 0"


def cells():
    return pd.read_csv("ppa-measure/cells.csv", index_col="label")


def test_each_cell_gets_a_row_and_bad_ones_do_not_stop_the_rest(ppa, files):
    run = ppa(f"{files} {QUICK}")
    result, table = run.result("ppa-measure"), cells()
    assert table.verdict.tolist() == ["clustered", "no evidence", "not tested", "not tested"]
    assert "Every value in the mask is 0" in table.note[3]
    assert "1 of 1,200 values in the mask are NaN" in table.note[700]
    assert (table.volume[1], table["mean"][2]) == (pytest.approx(1200 * 100**2), 9)
    assert [cell["p_value"] for cell in result["cells"]][1:] == [1, None, None]
    answer = answer_of("ppa-measure")
    assert [row[1] for row in answer.tables[0].rows] == table.verdict.tolist()
    assert len(answer.warnings) == 4  # the blur, the untested cells, and the cause for each

    cell = read_measure("image.tif", "labels.tif", channel=0, label=1)
    stream = np.random.SeedSequence(0, spawn_key=(1,))
    index = clustering_index(cell, np.arange(1, 9) * 100, null="permutation", n_sim=39, rng=stream)
    curve = pd.read_csv("ppa-measure/curves.csv").query("label == 1")
    np.testing.assert_allclose(curve.h_star, index.values, rtol=1e-6)
    assert table.degree[1] == pytest.approx(index.degree)


def test_the_reports_command_repeats_a_run_with_blocks_and_two_channels(ppa, files):
    ppa(f"{files} {QUICK} --label 1 --other-channel 1 --block 2 --gap 1,2").result("ppa-measure")
    first = cells()
    assert (first.verdict.tolist(), first.voxels_tested[1]) == (["associated"], 20 * 20)
    page = Path("ppa-measure/report.html").read_text(encoding="utf-8")
    command = shlex.split(html.unescape(re.search("<pre>(.*)</pre>", page)[1]))
    Path("ppa-measure/cells.csv").unlink()
    ppa("", *command[1:]).result("ppa-measure")
    pd.testing.assert_frame_equal(cells(), first)


def test_a_stack_is_tested_in_3d_or_projected_and_without_its_nucleus(ppa):
    y, x = np.ogrid[-15:16, -15:16]
    cell, nucleus = np.hypot(x, y) < 15, np.hypot(x, y) < 5
    stack = np.random.default_rng(0).integers(200, 256, (3, 31, 31), np.uint8)
    save("stack.tif", stack, "ZYX")
    save("cell.tif", np.tile(cell, (3, 1, 1)).astype(np.uint8), "ZYX")
    save("flat.tif", cell.astype(np.uint8), "YX")
    save("nucleus.tif", nucleus.astype(np.uint8), "YX")
    line, ring = f"measure stack.tif {QUICK} --nuclei nucleus.tif", cell & ~nucleus

    ppa(f"{line} --mask cell.tif").result("ppa-measure")
    assert cells().volume[1] == pytest.approx(3 * ring.sum() * 100 * 100 * 300)
    ppa(f"{line} --mask flat.tif").assert_refused("--project")
    ppa(f"{line} --mask flat.tif --project --background 210").result("ppa-measure")
    assert cells().total[1] == (stack[:, ring].astype(int) - 210).clip(0).sum()
    ppa(f"{line} --mask flat.tif --project --strip 0.5").result("ppa-measure")
    assert cells().voxels[1] == pytest.approx(0.75 * cell.sum(), rel=0.05)


def test_outlines_are_the_cells_of_one_plane_at_one_time(ppa):
    movie = np.random.default_rng(0).integers(1, 256, (2, 3, 2, 20, 30), np.uint8)
    save("movie.tif", movie, "TZCYX")
    corners = np.array([[0.0, 0], [10, 0], [10, 20], [0, 20]])
    cell_rois = [
        roifile.ImagejRoi.frompoints(np.add(corners, (x, 0)), name=str(x)) for x in (15, 0)
    ]
    roifile.roiwrite("RoiSet.zip", cell_rois)
    line = f"measure movie.tif --mask RoiSet.zip --channel 1 {QUICK}"

    ppa(line).assert_refused("2 time points. Pick one (--time)")
    ppa(f"{line} --time 1").assert_refused("(--project)")
    for flag, image in (("--plane 2", movie[1, 2, 1]), ("--project", movie[1, :, 1].sum(axis=0))):
        ppa(f"{line} --time 1 {flag}").result("ppa-measure")
        assert cells().total.to_dict() == {1: image[:, 15:25].sum(), 2: image[:, :10].sum()}
        assert cells().volume.tolist() == pytest.approx([200 * 100**2] * 2)


@pytest.mark.slow
def test_simulated_cells_are_told_apart_by_the_printed_command(ppa):
    run = ppa("simulate image --n 12 --seed 0")
    assert run.result("ppa-simulate")["clustered"] == [1, 3, 5, 7, 9, 11]
    result = ppa(run.out.partition("To analyse it: ppa ")[2]).result("ppa-measure")
    table = cells()
    assert (result["unit"], result["spacing"]) == ("nm", pytest.approx([100, 100]))
    assert set(table.verdict[::2]) == {"clustered"}
    assert table.sigma.to_numpy() == pytest.approx(100, rel=0.15)
    # Four false alarms in six cells have a chance below 1 in 10,000.
    assert (table.verdict[1::2] != "no evidence").sum() < 4
    # One molecule and 10 background photons in a pixel, with 100 photons to a molecule.
    error = 100 / np.sqrt(table.voxels[1::2].sum())
    assert table["mean"][1::2].mean() == pytest.approx(110, abs=4 * error)


def test_the_tours_cells_are_right_whatever_is_subtracted_or_multiplied(ppa):
    ppa("simulate image --seed 1").result("ppa-simulate")
    image, labels = (tifffile.imread(f"ppa-simulate/{name}.tif") for name in ("image", "labels"))
    labels[:5, :5] = 5
    plain, moved = measure(image, mask=labels), measure(3.0 * image, mask=labels, background=400)
    assert list(plain.verdicts.values()) == [*["clustered", "no evidence"] * 2, "not tested"]
    same = ["verdict", "p_value", "degree", "sigma", "scale", "excess"]
    first, second = plain.tables["cells"], moved.tables["cells"]
    pd.testing.assert_frame_equal(first[same], second[same], rtol=1e-4)
    assert second["mean"].tolist() == pytest.approx((3 * first["mean"] - 400).tolist())
    plain.save("saved")
    assert load("saved").summary() == plain.summary()
    assert len(load("saved").plot().axes) == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--kappa 3 --box 0:1,0:1", "no use for --box, --kappa"),
        ("--error 1,2", "Give one number"),
        ("--n 0", "--n is 0"),
        ("--n 70000", "Labels of 16 bits"),
        ("--beta 2", "at most 1"),
        ("--error 1e200", "Lower --n or --error"),
    ],
)
def test_an_image_that_cannot_be_simulated_is_refused(ppa, flags, message):
    ppa(f"simulate image {flags}").assert_refused(message)


@pytest.mark.parametrize("big", [7, 2**31 + 5])
def test_labels_of_any_size_find_their_own_pixels(ppa, big):
    image = np.random.default_rng(0).integers(1, 256, (12, 30), np.uint8)
    labels = np.repeat([big + 1, 0, 3, big, 3], 6) * np.ones((12, 1))
    tifffile.imwrite("image.tif", image)
    tifffile.imwrite("labels.tif", labels.astype(np.uint32))
    line = "measure image.tif --mask labels.tif --null permutation --n-sim 19"
    for flags, wanted in (("", [3, big, big + 1]), (f"--label {big}", [big])):
        ppa(f"{line} {flags}").result("ppa-measure")
        assert cells().total.to_dict() == {k: image[labels == k].sum() for k in wanted}


def test_an_image_without_a_mask_or_a_calibration_is_one_cell_in_pixels(ppa):
    tifffile.imwrite("bare.tif", np.random.default_rng(0).poisson(3, (30, 30)).astype(np.uint8))
    run = ppa("measure bare.tif --null mark-sum --n-sim 19")
    result = run.result("ppa-measure")
    assert (result["unit"], result["r"]) == ("px", list(range(1, 21)))
    assert "image-is-one-cell" in codes(*load("ppa-measure").notes)


def test_a_large_image_is_drawn_binned_on_the_axes_of_its_own_pixels():
    image, labels = np.ones((40, 3000)), np.zeros((40, 3000), np.uint8)
    image[12:24, 2400:2430], labels[:, 2390:2440] = 9, 1
    result = measure(image, mask=labels, null="permutation", n_sim=19, n_radii=2)
    drawn = result.plot().axes[0].images[0]
    (left, right, bottom, top), greys = drawn.get_extent(), drawn.get_array()
    rows, columns = np.nonzero(greys)
    assert (greys.shape, set(greys[rows, columns])) == ((14, 1000), {255})
    x = left + (columns.mean() + 0.5) * (right - left) / 1000
    y = top + (rows.mean() + 0.5) * (bottom - top) / 14
    assert (x, y) == pytest.approx((2414.5, 17.5))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--label 3", "Every value in the mask is 0"),
        ("--label 5", "Choose from: 1, 2, 3, 700"),
        ("--channel 2", "Channels count from 0"),
        ("--other-channel 0", "two different channels"),
        ("--null shuffle", "Error: Unknown null"),
        ("--n-sim 5", "Error: With 5 simulations"),
        ("--null permutation --r-max 20", "a voxel measures 100"),
        ("--block 40", "None of the 4 cells could be tested. Cell 1: The mask holds 0"),
        ("--block four", "Error: Cannot read --block"),
        ("--block 4 --null gamma", "Leave --null gamma out"),
        ("--gap 4", "Add --block"),
        ("--strip 0.1", "Add --nuclei"),
        ("--project", "2D already"),
        ("--project --plane 0", "Leave one of them out"),
        ("--seed -1", "Error: The seed is -1"),
    ],
)
def test_bad_input_is_refused_in_one_line(ppa, files, flags, message):
    ppa(f"{files} {flags}").assert_refused(message)


def test_the_public_nuclear_pore_images_are_measured(ppa, shared):
    images = shared / "data/light/images"
    one = images / "xy_8bit__nup.tif", "--mask", images / "xy_8bit_labels__nup.tif"
    ppa("measure --null permutation --n-sim 39 --centered", *one).result("ppa-measure")
    assert cells().voxels.tolist() == np.bincount(tifffile.imread(one[2]).ravel())[1:].tolist()
    assert (cells().h_star_max > 1).all()

    two = images / "xyc_16bit__nup_nuclei.tif", "--mask", images / "nup_nuclei_labels.tif"
    ppa("measure --channel 0 --other-channel 1", *two).result("ppa-measure")
    image, labels = tifffile.imread(two[0])[0], tifffile.imread(two[2])
    assert cells().total.tolist() == [image[labels == k].sum(dtype=int) for k in (1, 2)]
