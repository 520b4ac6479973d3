"""Picasso's picks, as the window of its localisations."""

import h5py
import numpy as np
import pytest
import yaml

import ppa
from records import codes, observed, refused

PIXEL = 108
CENTRES = [[10.0, 10.0], [30.0, 20.0]]
AXES = [[[7.0, 6.0], [13.0, 14.0]], [[25.0, 20.0], [35.0, 20.0]]]
SQUARES = [[[x + a, y + b] for a, b in [(-2, -2), (2, -2), (2, 2), (-2, 2)]] for x, y in CENTRES]
STROKES = [{"Width (nm)": 4 * PIXEL, "Path": path} for path in (*AXES, CENTRES[:1])]
# A circle is the polygon of 128 sides around it.
DISC, WIDENED = 4 * 128 * np.tan(np.pi / 128), 1 / np.cos(np.pi / 128)
# The keys, and the area of each of the two picks in square pixels.
PICKS = [
    ({"Centers": CENTRES, "Diameter": 4}, DISC),
    ({"Shape": "Circle", "Centers": CENTRES, "Diameter (nm)": 4 * PIXEL}, DISC),
    ({"Shape": "Square", "Centers": CENTRES, "Side Length (nm)": 4 * PIXEL}, 16),
    ({"Shape": "Rectangle", "Center-Axis-Points": AXES, "Width": 4}, 40),
    ({"Shape": "Rectangle", "Center-Axis-Points": AXES, "Width (nm)": 4 * PIXEL}, 40),
    ({"Shape": "Polygon", "Vertices": [[*s, s[0]] for s in SQUARES] + [AXES[0] + CENTRES]}, 16),
    ({"Shape": "Polygon", "Vertices": SQUARES}, 16),
    ({"Shape": "box", "Corners": [s[::2] for s in SQUARES]}, 16),
    ({"Shape": "Brush", "Strokes": STROKES}, 40 * WIDENED + DISC),
]
PLACES = np.array([(10, 10), (10.5, 9), (30, 20), (31, 20.5)])


def localisations(folder, places=PLACES, name="locs", pixel=PIXEL, **attributes):
    with h5py.File(folder / f"{name}.hdf5", "w") as file:
        file["locs"] = np.rec.fromarrays(places.T, names="x,y")
        file.attrs.update(attributes)
    (folder / f"{name}.yaml").write_text(f"Width: 64\n---\nPixelsize: {pixel}\n")
    return folder / f"{name}.hdf5"


def saved(folder, picks):
    (folder / "picks.yaml").write_text(yaml.dump(picks))
    return folder / "picks.yaml"


@pytest.mark.parametrize(("picks", "area"), PICKS)
def test_each_pick_is_a_region_in_the_pixels_of_the_localisations(tmp_path, picks, area):
    image = observed(localisations(tmp_path), window=saved(tmp_path, picks))
    regions = image.regions()
    assert (image.pattern.n, sorted(regions)) == (4, ["1", "2"])
    for region in regions.values():
        assert region.volume == pytest.approx(area * PIXEL**2, rel=1e-9)
    centres = sorted(np.mean(region.bounds, axis=0).tolist() for region in regions.values())
    np.testing.assert_allclose(centres, np.multiply(CENTRES, PIXEL), atol=0.1)


def test_a_circle_holds_every_point_that_picasso_picks(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 1000)
    rim = 10 + 2 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert ppa.read_window(saved(tmp_path, PICKS[0][0])).contains(rim * (1 - 1e-12)).all()


def test_files_of_picasso_1_are_in_nm(tmp_path):
    old = localisations(tmp_path)
    new = localisations(tmp_path, PLACES * PIXEL, "new", picasso_format="1.0")
    in_nm = {"Centers": np.multiply(CENTRES, PIXEL).tolist(), "picasso_format": "1.0"}
    for picks in (PICKS[2][0], PICKS[2][0] | in_nm):
        for points in (old, new):
            pattern = observed(
                points, window=saved(tmp_path, picks), label=2, outside="drop"
            ).pattern
            assert pattern.points.tolist() == (PLACES[2:] * PIXEL).tolist()
            assert pattern.window.volume == pytest.approx(16 * PIXEL**2)


def test_a_table_that_was_read_keeps_the_size_of_its_pixels(tmp_path):
    table = ppa.read_points(localisations(tmp_path)).subset([0, 2])
    assert observed(table, window=saved(tmp_path, PICKS[1][0])).pattern.n == 2


def test_sizes_in_nm_need_the_size_of_a_pixel(tmp_path, command):
    picks = saved(tmp_path, PICKS[2][0])
    for points, unit in ((PLACES, "px"), (PLACES * PIXEL, "nm")):
        with refused("picks-need-pixel-size") as caught:
            observed(points, unit=unit, window=picks)
        assert caught.value.note.options == ["pixel_size"]
        assert observed(points, unit=unit, window=picks, pixel_size=PIXEL).pattern.n == 4
    assert "x 864 to 3456" in command("info picks.yaml --pixel-size 108").out


def test_an_open_polygon_is_reported(tmp_path):
    image = observed(localisations(tmp_path), window=saved(tmp_path, PICKS[5][0]))
    assert "lines-left-out" in codes(*image.notes)


@pytest.mark.parametrize(
    ("picks", "code"),
    [
        ({"Shape": "Star", "Centers": CENTRES}, "unknown-pick-shape"),
        ({"Shape": "Circle", "Centers": [], "Diameter": 1}, "no-picks"),
        ({"Centers": CENTRES}, "damaged-file"),
        ({"Centers": CENTRES, "Diameter": -1}, "damaged-file"),
        ({"Centers": [[1, 2], [3]], "Diameter": 1}, "damaged-file"),
        ({"Centers": [[1, "nan"]], "Diameter": 1}, "damaged-file"),
    ],
)
def test_damaged_picks_are_refused(tmp_path, picks, code):
    with refused(code):
        ppa.read_window(saved(tmp_path, picks), pixel_size=PIXEL)
