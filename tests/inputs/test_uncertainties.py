"""The error of each position is read in the unit of the points, and nothing is mistaken for it."""

import numpy as np
import pandas as pd
import pytest

import ppa
from records import codes, observed, refused

PLACES = np.array([[1.5, 2.25, 3.5], [9.25, 7.5, 1.25], [4.75, 5.5, 8.5], [6.5, 1.25, 2.75]])


def table(axes, columns):
    return pd.DataFrame(dict(zip(axes.split(","), PLACES.T, strict=False)) | columns)


def read(axes, columns, **options):
    return observed(table(axes, columns), **options).uncertainties[0]


NM, FRAMES = "x [nm],y [nm]", {"frame": [1, 2, 3, 4]}
PICASSO = FRAMES | {"sx": 1.1, "sy": 1.2, "lpx": 0.1, "lpy": 0.2}
DECODE = {"phot": 900, "frame_ix": [1, 2, 3, 4], "x_sig": 0.1, "y_sig": 0.2}
N_STORM = {"Channel Name": "647", "Width": 300, "Lateral Localization Accuracy": 9}


@pytest.mark.parametrize(
    ("axes", "columns", "options", "expected"),
    [
        (NM, {"sigma [nm]": 150, "uncertainty [nm]": 12}, {}, [12, 12]),
        (NM + ",z [nm]", {"uncertainty_xy [nm]": 9, "uncertainty_z [nm]": 20}, {}, [9, 9, 20]),
        (NM, {"uncertainty_xy [nm]": 9, "uncertainty_z [nm]": 20}, {}, [9, 9]),
        (NM + ",z [nm]", {"uncertainty_xy [nm]": 9, "uncertainty_z [nm]": 0}, {}, [9, 9, 9]),
        ("x,y", PICASSO, {}, [0.1, 0.2]),
        ("x,y,z", PICASSO | {"lpz": 35}, {"pixel_size": 130}, [13, 26, 35]),
        ("xnm,ynm,znm", {"PSFxnm": 140, "locprecnm": 7, "locprecznm": 15}, {}, [7, 7, 15]),
        ("Xc,Yc", N_STORM, {}, [9, 9]),
        ("Position X [nm],Position Y [nm]", {"Precision [nm]": 21}, {}, [21, 21]),
        ("X (nm),Y (nm)", {"X precision (nm)": 5, "Y precision (nm)": 6}, {}, [5, 6]),
        ("x,y", DECODE, {"pixel_size": 100}, [20, 10]),
        ("X,Y", {"X_SE": 1, "Y_SE": 2}, {}, [1, 2]),
        ("x,y", {"sd": 0.5}, {"unit": "um"}, [500, 500]),
        ("x [um],y [um]", {"uncertainty [nm]": 12}, {}, [12, 12]),
        (NM, {"uncertainty [um]": 0.012}, {}, [12, 12]),
        (NM, {"uncertainty [nm]": 0.012}, {"unit": "um"}, [12, 12]),
        ("x [px],y [px]", {"uncertainty [nm]": 12}, {"pixel_size": 100}, [12, 12]),
        ("x,y", {"uncertainty [px]": 0.12}, {"pixel_size": 100}, [12, 12]),
        ("x,y", {"sd": 1, "mine": 3}, {"uncertainty_column": "Mine"}, [3, 3]),
        ("x,y", {"a": 1, "b": 3}, {"uncertainty_column": "a, b"}, [1, 3]),
        ("x,y,z", {"a": 1, "b": 3}, {"uncertainty_column": "a,b"}, [1, 1, 3]),
    ],
)
def test_each_programs_uncertainties_get_the_unit_of_the_points(axes, columns, options, expected):
    np.testing.assert_allclose(read(axes, columns, **options).values, [expected] * 4)


def test_a_table_that_is_scaled_later_scales_its_uncertainties(tmp_path):
    table("x,y", PICASSO).to_csv(tmp_path / "locs.csv", index=False)
    (found,) = observed(ppa.read_points(tmp_path / "locs.csv"), pixel_size=100).uncertainties
    np.testing.assert_allclose(found.values, [[10, 20]] * 4)


@pytest.mark.parametrize("name", ["sigma [nm]", "bkgstd", "X SD", "sx", "StdDev", "error"])
def test_widths_and_noise_are_no_uncertainties(name):
    assert read(NM, {name: 100, name.replace("X", "Y").replace("x", "y"): 100}) is None


def test_none_ignores_them():
    assert read(NM, {"sd": 10}, uncertainty_column="none") is None


def test_they_follow_the_rows_that_are_kept():
    found = read("x,y", {"sd": [1, 2, 3, 4]}, where="sd>1", box="0:8,0:8", outside="drop")
    assert found.values[:, 0].tolist() == [3, 4]


@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf, "n/a", pd.NA])
def test_a_few_bad_ones_get_the_median(bad):
    image = observed(table(NM, {"sd": pd.array([10, bad, 30, 14])}))
    assert image.uncertainties[0].values[:, 1].tolist() == [10, 14, 30, 14]
    assert "uncertainties-filled" in codes(*image.notes)


@pytest.mark.parametrize(
    ("axes", "name", "value", "code"),
    [
        (NM, "sd", 0, "uncertainties-mostly-missing"),
        (NM, "sd", np.nan, "uncertainties-mostly-missing"),
        (NM, "precision", "high", "uncertainties-mostly-missing"),
        (NM, "uncertainty [px]", 0.1, "uncertainties-need-pixel-size"),
        ("x [px],y [px]", "uncertainty [nm]", 10, "uncertainties-need-pixel-size"),
    ],
)
def test_useless_ones_get_a_note_or_if_they_were_asked_for_an_error(axes, name, value, code):
    image = observed(table(axes, {name: value}))
    assert image.uncertainties == [None]
    assert code in codes(*image.notes)
    with refused(code):
        read(axes, {name: value}, uncertainty_column=name)


@pytest.mark.parametrize(
    ("asked", "code"), [("b", "option-names-no-column"), ("a,a,a", "bad-uncertainty-columns")]
)
def test_a_wrong_option_is_refused(asked, code):
    with refused(code):
        read(NM, {"a": 1}, uncertainty_column=asked)
