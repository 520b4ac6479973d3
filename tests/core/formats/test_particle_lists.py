"""Dynamo, EM, IMOD, copick and the Data Portal."""

import json
import struct
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st
from imodmodel.models import Contour, ImodModel, Object

from ppa_core import PpaError, read_points

PARTICLES = st.lists(st.tuples(*[st.floats(-2048, 2048, width=32)] * 6), min_size=1, max_size=4)


def dynamo(particles, width=26, token="{!r}"):
    table = np.zeros((len(particles), width))
    table[:, :3], table[:, 19], table[:, 21] = 1, 12, 2
    table[:, [23, 24, 25, 3, 4, 5]] = particles
    return "".join(" ".join(map(token.format, row)) + "\n" for row in table.tolist())


def em(particles, order="<", count=None):
    table = np.zeros((len(particles), 20))
    table[:, 4], table[:, 19], table[:, 7:13] = 12, 2, particles
    sizes = struct.pack(f"{order}3i", 20, count or len(particles), 1)
    header = bytes([6 if order == "<" else 3, 0, 0, 5]) + sizes
    return header.ljust(512, b"\0") + table.astype(f"{order}f4").tobytes()


@given(PARTICLES, st.integers(26, 41), st.sampled_from(["{!r}", "{!r}+0i", "{:.17e}-1.5e-05i"]))
def test_dynamo_tables_come_back(tmp_path_factory, particles, width, token):
    path = tmp_path_factory.getbasetemp() / "dynamo"
    path.write_text(dynamo(particles, width, token))
    assert_counted_from_1(read_points(path), particles)


@given(PARTICLES, st.sampled_from("<>"))
def test_em_motive_lists_come_back(tmp_path_factory, particles, order):
    path = tmp_path_factory.getbasetemp() / "em"
    path.write_bytes(em(particles, order))
    assert_counted_from_1(read_points(path), particles)


def assert_counted_from_1(table, particles):
    stored, shifts = np.hsplit(np.array(particles), 2)
    np.testing.assert_allclose(table.points, stored + shifts - 1, atol=1e-9)
    assert (table.unit, table.images, table.channels) == ("px", ["12"], [2])


def imod(path, objects, **header):
    contours = ([Contour(points=np.array(points, float)) for points in item] for item in objects)
    model = ImodModel(objects=[Object(contours=item) for item in contours])
    for name, value in header.items():
        setattr(model.header, name, value)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # from pydantic
        model.to_file(path)
    return path


CONTOURS = st.lists(st.tuples(*[st.floats(0, 2048, width=32)] * 3), min_size=1, max_size=3)


@given(st.lists(st.lists(CONTOURS, min_size=1, max_size=2), min_size=1, max_size=3))
def test_what_the_imodmodel_package_writes_comes_back(tmp_path_factory, objects):
    table = read_points(imod(tmp_path_factory.getbasetemp() / "model", objects))
    rows = [(*p, k) for k, item in enumerate(objects, 1) for contour in item for p in contour]
    np.testing.assert_allclose(table.points, np.array(rows)[:, :3] - [0.5, 0.5, 0])
    assert (table.unit, table.table["channel"].tolist()) == ("px", [row[3] for row in rows])


def test_an_imod_model_has_a_unit_and_a_z_scale(tmp_path):
    path = imod(tmp_path / "a", [[[(10.5, 20.5, 3)]]], pixelsize=0.002, units=-6, zscale=5)
    assert read_points(path).points.tolist() == [[20, 40, 30]]


def with_image(path, flags, whole, scale, loaded):
    """The model with the section on its image, after IMOD's binary file specification."""
    data = bytearray(path.read_bytes())
    struct.pack_into(">I", data, 152, flags)
    values = np.concatenate([[1] * 3, whole, [0] * 3, [scale] * 3, loaded, [0] * 3])
    return bytes(data[:-4]) + b"MINX" + struct.pack(">I18f", 72, *values) + b"IEOF"


@pytest.mark.parametrize(
    ("flags", "whole", "position"),
    [
        (1 << 14, (0, 0, 0), [210, 320, 45]),
        (1 << 14, (-1000, 0, 100), [110, 320, 55]),
        (1 << 14, (-2000, -3000, -400), [10, 20, 5]),
        (0, (0, 0, 0), [10, 20, 5]),  # without the flag, otrans is no origin
        (1 << 14 | 1 << 16, (0, 0, 0), [210, 305, 60]),  # saved with y and z flipped
    ],
)
def test_an_imod_model_of_a_subarea_is_placed_in_the_tomogram(
    read, tmp_path, flags, whole, position
):
    path = imod(tmp_path / "a", [[[(10.5, 20.5, 5)]]])
    table = read(with_image(path, flags, whole, 10, (-2000, -3000, -400)))
    assert (table.points.tolist(), table.unit) == ([position], "nm")
    assert any("subarea" in note for note in table.notes) == (position != [10, 20, 5])


def test_an_imod_model_cut_anywhere_is_refused(read, tmp_path):
    data = imod(tmp_path / "a", [[[(1, 2, 3), (4, 5, 6)]]]).read_bytes()
    for end in range(8, len(data), 7):
        with pytest.raises(PpaError, match="not a whole"):
            read(data[:end])


def test_copick_adds_the_shift_of_the_transformation(read):
    matrix = [[0, 1, 0, 5], [1, 0, 0, 0], [0, 0, -1, -10], [0, 0, 0, 1]]
    place = {"location": {"x": 10, "y": 20, "z": 30}}
    picks = {"pickable_object_name": "ribosome", "run_name": "007", "unit": "angstrom"}
    table = read(json.dumps(picks | {"points": [place, place | {"transformation_": matrix}]}))
    np.testing.assert_allclose(table.points, [[1, 2, 3], [1.5, 2, 2]])
    assert (table.unit, table.images, table.channels) == ("nm", ["007"], ["ribosome"])


@pytest.mark.parametrize(
    ("header", "position"),
    [
        ("pos_x pos_y pos_z shift_x shift_y shift_z", [104, 97, 52]),
        ("orig_x orig_y orig_z x_shift y_shift z_shift", [103, 96, 51]),
        ("x y z shift_x shift_y shift_z subtomo_id geom1", [103, 96, 51]),
        ("x y z dx dy dz tdrot tilt narot", [103, 96, 51]),
    ],
)
def test_a_programs_shifts_are_added_in_any_table(read, header, position):
    row = "100 100 50 4 -3 2" + " 0" * (header.count(" ") - 5)
    assert read(f"{header}\n{row}\n".replace(" ", "\t")).points.tolist() == [position]


@pytest.mark.parametrize("names", ["shift_x,shift_y", "X offset,Y offset", "driftX,driftY"])
def test_the_shifts_of_a_plain_table_are_remarked_on(read, names):
    table = read(f"x,y,{names}\n1,2,3,4\n")
    assert table.points.tolist() == [[1, 2]]
    assert "were not applied" in table.notes[0]
    assert not read(f"x,y,{names}\n1,2,0,0\n").notes


def test_eman2_counts_unbinned_pixels_from_the_centre(read):
    boxes = [[-100, 200, 30, "manual", 0.0, 1], [10, 20, -30, "tm", 0.5, 0], [0, 0, 0]]
    info = {"boxes_3d": boxes, "class_list": {"1": {"boxsize": 32, "name": "ribosome"}}}
    centred = json.dumps(info | {"apix_unbin": 2.0})
    table = read(centred)
    np.testing.assert_allclose(table.points[0], [-20, 40, 6])
    assert (table.origin, table.channels) == ("tomogram centre", ["ribosome", "0"])
    table = read(centred, tomogram_size=(1000, 2000, 500))
    np.testing.assert_allclose(table.points[0], [80, 240, 56])
    assert table.origin == "pixel centre"
    older = read(json.dumps(info))
    assert (older.points[0].tolist(), older.unit) == ([-100, 200, 30], "px")
    assert read('{"boxes": [[1, 2, "manual"]]}').points.tolist() == [[1, 2]]


POINT = '{"type": "point", "location": {"x": 1, "y": 2, "z": 3}}\n'


@given(st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), min_size=1, max_size=4))
def test_data_portal_points_come_back_in_voxels(tmp_path_factory, points):
    lines = [{"type": "point", "location": dict(zip("xyz", p, strict=True))} for p in points]
    path = tmp_path_factory.getbasetemp() / "portal"
    path.write_text("\n".join(map(json.dumps, lines)))
    table = read_points(path)
    assert (table.points.tolist(), table.unit) == ([list(point) for point in points], "px")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dynamo([[1] * 6] * 2)[:-9], "line 2: 24 values for 26 columns"),
        (dynamo([[1] * 6, [np.nan] * 6]), "line 2: column 'x' is empty or NaN"),
        (em([[1] * 6], count=10**9), "header states 80,000,000,512 bytes"),
        (POINT + "\n" + POINT.replace("2", "null"), "line 3: column 'y' is empty"),
        (POINT + POINT[:20], "line 2: not valid JSON"),
        ('{"points": [], "unit": "angstrom"}', "holds no points"),
        ('{"points": [3]}', "not a whole JSON file"),
        ('{"apix_unbin": 2, "boxes_3d": []}', "holds no points"),
        ("// by me\n" + POINT, "other text above its JSON"),
        ('{"name": "a"}', "holds no copick"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused(read, content, message):
    with pytest.raises(PpaError, match=message):
        read(content)
