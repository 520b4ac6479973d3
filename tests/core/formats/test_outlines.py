"""Windows and points from ImageJ selections, GeoJSON and Xenium's cell boundaries."""

import json

import numpy as np
import pytest
from hypothesis import given, strategies as st
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi, roiwrite

from ppa_core import Polygon, PpaError, PpaWarning, read_points, read_window
from records import refused


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side]]


def roi(corners, kind=ROI_TYPE.POLYGON, **fields):
    selection = ImagejRoi.frompoints(corners)
    for name, value in {"roitype": kind, **fields}.items():
        setattr(selection, name, value)
    return selection


def box(kind, **fields):
    return ImagejRoi(roitype=kind, left=10, top=20, right=50, bottom=40, **fields)


@pytest.fixture
def save(tmp_path):
    def save(*selections):
        path = tmp_path / ("one.roi" if len(selections) == 1 else "RoiSet.zip")
        path.unlink(missing_ok=True)
        roiwrite(path, selections[0] if len(selections) == 1 else selections)
        return path

    return save


@pytest.mark.parametrize(
    ("selection", "area"),
    [
        (box(ROI_TYPE.RECT), 800),
        (box(ROI_TYPE.OVAL), 200 * np.pi),
        (box(ROI_TYPE.RECT, rounded_rect_arc_size=10), 800 - 100 + 25 * np.pi),
        (roi([[10, 20], [50, 20], [50, 40]]), 400),
        (roi([[10, 20], [50, 40], [50, 20], [10, 40]], ROI_TYPE.FREEHAND), 400),
    ],
)
def test_each_kind_of_selection_has_its_area(save, selection, area):
    window = read_window(save(selection), pixel_size=(2, 3))
    assert window.volume == pytest.approx(6 * area, rel=2e-5)
    np.testing.assert_allclose(window.bounds, [[20, 60], [100, 120]])


def test_a_composite_has_holes_and_islands_in_any_order(save):
    path = []
    for first, *rest in (square(2, 2, 6), square(4, 4, 2), square(0, 0, 10)):
        path += [0, *first, *(value for corner in rest for value in (1, *corner)), 4]
    selection = box(ROI_TYPE.RECT, multi_coordinates=np.float32(path), shape_roi_size=len(path))
    window = read_window(save(selection))
    assert window.volume == 100 - 36 + 4
    assert window.contains([[1, 1], [3, 3], [5, 5]]).tolist() == [True, False, True]


def test_a_set_is_joined_or_picked_from(save):
    marks = roi([[1.5, 2.5], [3, 4]], ROI_TYPE.POINT, name="marks")
    path = save(roi(square(0, 0, 2), name="a"), roi(square(1, 1, 3), name="b"), marks)
    areas = [read_window(path, label=label).volume for label in (None, "a", "b", 2)]
    assert areas == [12, 4, 9, 9]
    assert read_points(path, pixel_size=10).points.tolist() == [[15, 25], [30, 40]]
    with pytest.raises(PpaError, match=r"no region 'c'. Choose from: a, b"):
        read_window(path, label="c")


def test_selections_on_different_slices_are_not_joined(save):
    path = save(
        roi(square(0, 0, 2), name="a", position=1), roi(square(0, 0, 3), name="b", position=4)
    )
    with refused("outlines-on-planes") as error:
        read_window(path)
    assert (error.value.note.values["levels"], error.value.note.options) == ("0, 3", ["plane"])
    assert read_window(path, plane=3).volume == 9


def test_a_spline_is_not_straightened_silently(save):
    with pytest.warns(PpaWarning, match="straight lines"):
        read_window(save(roi(square(0, 0, 2), options=ROI_OPTIONS.SPLINE_FIT)))


def test_lines_are_no_window_and_areas_no_points(save):
    with pytest.raises(PpaError, match="no areas"):
        read_window(save(roi(square(0, 0, 2), ROI_TYPE.POLYLINE)))
    with refused("no-point-selections"):
        read_points(save(roi(square(0, 0, 2))))


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def test_geojson_with_classes_and_points(tmp_path):
    features = [
        feature("MultiPolygon", [[square(0, 0, 1)], [square(2, 0, 2)]], name="pair"),
        feature("Polygon", [square(10, 10, 3)], classification={"name": "Tumor"}),
        feature("MultiPoint", [[1, 2], [3, 4]], classification={"name": "Spot"}),
    ]
    path = tmp_path / "a"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert [read_window(path, label=k).volume for k in (None, "pair", "Tumor")] == [14, 5, 9]
    table = read_points(path)
    assert (table.points.tolist(), table.channels) == ([[1, 2], [3, 4]], ["Spot"])


@given(st.floats(-1e4, 1e4), st.floats(1, 100), st.sampled_from(["geometry", "feature", "list"]))
def test_a_geojson_polygon_comes_back(tmp_path_factory, corner, side, wrapping):
    rings = [square(corner, 0, side), square(corner + side / 4, side / 4, side / 2)]
    whole = feature("Polygon", rings)
    path = tmp_path_factory.getbasetemp() / "outline"
    documents = {"geometry": whole["geometry"], "feature": whole, "list": [whole]}
    path.write_text(json.dumps(documents[wrapping]))
    assert read_window(path) == Polygon(rings[0], rings[1:])


def test_xenium_cells_are_in_micrometres(tmp_path):
    cells = {"aa-1": square(0, 0, 1), "ab-1": square(5, 5, 2)}
    rows = [f"{name},{x},{y}\n" for name, ring in cells.items() for x, y in ring]
    (tmp_path / "a").write_text("cell_id,vertex_x,vertex_y\n" + "".join(rows))
    assert read_window(tmp_path / "a").volume == 5e6
    assert read_window(tmp_path / "a", label="ab-1") == Polygon(square(5000, 5000, 2000))


def test_the_time_points_of_one_slice_are_kept_apart(save):
    path = save(
        *(roi(square(0, 0, t), name=f"area {t}", z_position=5, t_position=t) for t in (1, 2)),
        *(
            roi([[t, 0]], ROI_TYPE.POINT, name=f"dot {t}", z_position=5, t_position=t)
            for t in (1, 2)
        ),
    )
    assert read_points(path).images == ["0", "1"]
    assert [read_window(path, plane=time).volume for time in (0, 1)] == [1, 4]


def test_slices_and_time_points_are_not_confused(tmp_path):
    planes = [{"z": 1, "t": 0}, {"z": 0, "t": 1}]
    shapes = {"Point": [1, 2], "Polygon": [square(0, 0, 2)]}
    items = [{"type": k, "coordinates": v, "plane": p} for k, v in shapes.items() for p in planes]
    (tmp_path / "a").write_text(json.dumps(items))
    assert read_points(tmp_path / "a").images == ["0/1", "1/0"]
    with refused("outlines-in-hyperstack"):
        read_window(tmp_path / "a", plane=1)


@pytest.mark.parametrize("has_labels", [True, False])
def test_the_rings_of_one_xenium_cell_stay_apart(tmp_path, has_labels):
    rings = [square(10, 10, 2), square(20, 10, 2), square(16, 18, 2)]
    rows = ["cell_id,vertex_x,vertex_y" + ",label_id" * has_labels]
    for label, ring in enumerate(rings):
        padded = ring if has_labels else [*ring, *[ring[0]] * (label + 1)]
        rows += [f"a-1,{x},{y}" + f",{label}" * has_labels for x, y in padded]
    (tmp_path / "a").write_text("\n".join(rows) + "\n")
    cell = read_window(tmp_path / "a", label="a-1")
    assert (len(cell.boundary), cell.volume) == (12, 12e6)


def test_qupath_objects_are_found_inside_their_parents(tmp_path):
    cells = [feature("Polygon", [square(k, 1, 2)], objectType="cell") for k in (1, 5)]
    tissue = feature("Polygon", [square(0, 0, 9)], objectType="annotation", childObjects=cells)
    (tmp_path / "a").write_text(json.dumps(tissue))
    assert [read_window(tmp_path / "a", label=k).volume for k in (None, "cell", 3)] == [81, 8, 4]


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_selections_of_one_name_are_both_read(save):
    path = save(roi(square(0, 0, 1), name="a"), roi(square(5, 5, 2), name="a"))
    assert read_window(path, label="a").volume == 5


def marks(places, counters=None, name="marks", **fields):
    """Points at (channel, slice, frame) of 2 channels and 4 slices, all counted from 1."""
    positions = np.uint32([c + 2 * (z - 1) + 8 * (t - 1) for c, z, t in places])
    counters = np.uint8(counters or [0] * len(places))
    corners = [[k, k] for k in positions.tolist()]
    stored = {"counters": counters, "counter_positions": positions, "name": name}
    return roi(corners, ROI_TYPE.POINT, **stored, **fields)


def managed(c, z, t):
    return marks([(c, z, t)], name=f"{c}-{z}-{t}", c_position=c, z_position=z, t_position=t)


PLACES = [(1, 1, 1), (2, 1, 1), (1, 3, 1), (2, 4, 1)]
IN_DEPTH = {"columns": ["x", "y", "plane"], "pixel_size": (100, 100, 300)}


def test_points_on_a_hyperstack_have_their_slice_and_channel(save):
    tables = [
        read_points(save(*(managed(*place) for place in PLACES)), **IN_DEPTH),
        read_points(save(marks(PLACES)), hyperstack=2, **IN_DEPTH),
        read_points(save(marks(PLACES[:3]), managed(*PLACES[3])), **IN_DEPTH),
    ]
    for table in tables:
        assert table.points[:, 2].tolist() == [0, 0, 600, 900]
        assert table.table["channel"].tolist() == [0, 1, 0, 1]
    assumed = read_points(save(marks(PLACES)), **IN_DEPTH)
    assert assumed.points[:, 2].tolist() == [0, 300, 1200, 2100]
    assert ["one channel was assumed" in " ".join(t.notes) for t in (tables[0], assumed)] == [0, 1]


def test_points_on_a_movie_have_their_time_point(save):
    places = [(1, 2, 1), (2, 4, 3)]
    for table in (
        read_points(save(marks(places)), hyperstack=(2, 4)),
        read_points(save(*(managed(*place) for place in places))),
    ):
        assert table.images == ["0/1", "2/3"]
    counted = read_points(save(marks(places, counters=[3, 4])), hyperstack=(2, 4))
    assert counted.table[["channel", "stack_channel"]].to_numpy().tolist() == [[3, 0], [4, 1]]
    with pytest.raises(PpaError, match="has points on channel 2"):
        read_points(save(managed(2, 1, 1)), hyperstack=1)


def test_a_fault_in_outlines_is_named_without_the_flags_of_points(tmp_path):
    (tmp_path / "a").write_text("cell_id,vertex_x,vertex_y\na,0,0\na,nan,1\na,1,1\n")
    with pytest.raises(PpaError, match=r"line 3.*\)\. Export the boundaries again\.$"):
        read_window(tmp_path / "a")
    (tmp_path / "a.geojson").write_text("// cells\n{}")
    with pytest.raises(PpaError, match="line 1: not valid JSON"):
        read_window(tmp_path / "a.geojson")
