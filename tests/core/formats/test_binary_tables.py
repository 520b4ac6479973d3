"""Picasso, SMAP, DECODE, .smlm, parquet, .npy and Excel."""

import io
import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from scipy.io import savemat

from ppa_core import PpaError, read_points
from records import refused

XYZ = np.array([[1.0, 2, 30], [4, 5, 60]])


@pytest.fixture
def picasso(tmp_path):
    with h5py.File(tmp_path / "locs.hdf5", "w") as file:
        file["locs"] = np.rec.fromarrays([[0, 1], *XYZ.T.astype("f4")], names="frame,x,y,z")
    return tmp_path / "locs.hdf5"


def test_picasso_has_x_and_y_in_pixels_and_z_in_nm(picasso):
    metadata = "PixelSizeUm: 0.0\nShape: !!python/tuple [1]\n---\nPixelsize: 130\n---\nLink: 1\n"
    picasso.with_suffix(".yaml").write_text(metadata)
    assert read_points(picasso).points.tolist() == (XYZ * [130, 130, 1]).tolist()
    for options in ({}, {"unit": "px"}):
        table = read_points(picasso, pixel_size=100, **options)
        assert table.points.tolist() == (XYZ * [100, 100, 1]).tolist()


def test_picasso_without_its_yaml_asks_for_the_pixel_size(picasso):
    with refused("picasso-pixel-size"):
        read_points(picasso)
    assert read_points(picasso, pixel_size=10).points[0].tolist() == [10, 20, 30]
    with h5py.File(picasso, "a") as file:
        file["metadata"] = json.dumps([{"Pixelsize": 20}])
    assert read_points(picasso).points[0].tolist() == [20, 40, 30]


def test_smap_in_both_matlab_formats(tmp_path):
    fields = dict(zip(("xnm", "ynm", "znm"), XYZ.T, strict=True), filenumber=np.array([1.0, 2]))
    savemat(tmp_path / "old.mat", {"saveloc": {"loc": fields}})
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        for name, values in fields.items():
            file[f"saveloc/loc/{name}"] = values[None]
    for name in ("old.mat", "new.mat"):
        table = read_points(tmp_path / name)
        assert (table.points.tolist(), table.unit, table.images) == (XYZ.tolist(), "nm", ["1", "2"])


def test_decodes_x_is_the_row_and_keeps_its_pixel_size(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["data/xyz"], file["data/bg_cr"] = XYZ, h5py.Empty("f")
        file.create_group("meta").attrs.update(px_size=[127, 117], xy_unit="px")
    expected = (XYZ * [127, 117, 1])[:, [1, 0, 2]]
    table = read_points(tmp_path / "a")
    assert table.points.tolist() == expected.tolist()
    assert "x and y were exchanged" in table.notes[0]
    for columns in ("xy", "yx"):  # to drop z, and as the axes were once put right by hand
        flat = read_points(tmp_path / "a", columns=list(columns))
        assert flat.points.tolist() == expected[:, :2].tolist()


@pytest.mark.parametrize("rows", [100, 10**12])
def test_an_hdf5_table_that_was_never_written_is_refused(tmp_path, rows):
    with h5py.File(tmp_path / "a", "w") as file:
        file.create_dataset("locs", (rows,), [("x", "f4"), ("y", "f4")], chunks=True)
    with refused("file-cut-short"):
        read_points(tmp_path / "a", pixel_size=1)


def smlm(channels, kind="float32", rows=None):
    form = {
        "mode": "binary",
        "headers": ["frame", "y", "patch", "x"],
        "dtype": ["uint8", kind, "uint16", kind],
        "shape": ["1", 1, [2, 2], 1],
        "units": ["frame", "um", "", ""],
    }
    entries, buffer = [], io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for k, points in enumerate(channels):
            packed = (
                b"\7" + np.array(y, kind).tobytes() + bytes(8) + np.array(x, kind).tobytes()
                for x, y in points
            )
            archive.writestr(f"{k}.bin", b"".join(packed))
            about = {"channel": f"dye {k}", "rows": rows or str(len(points)), "offset": {"x": -5}}
            entries.append({"name": f"{k}.bin", "type": "table", "format": "f", **about})
        archive.writestr("manifest.json", json.dumps({"formats": {"f": form}, "files": entries}))
    return buffer.getvalue()


@given(
    st.lists(
        st.lists(st.tuples(*[st.integers(0, 60_000)] * 2), min_size=1, max_size=3),
        min_size=1,
        max_size=2,
    ),
    st.sampled_from(["uint16", "uint32", "float32", "float64"]),
)
def test_smlm_comes_back_with_its_offsets_and_units(tmp_path_factory, channels, kind):
    path = tmp_path_factory.getbasetemp() / "archive"
    path.write_bytes(smlm(channels, kind))
    table = read_points(path)
    assert table.points.tolist() == [[x - 5, y * 1000] for points in channels for x, y in points]
    assert (table.channels, table.images) == ([f"dye {k}" for k in range(len(channels))], [])


def test_parquet_is_interpreted_like_a_text_table(read):
    columns = {"feature_name": [b"Sox10"], "x_location": [1.0], "y_location": np.float32([2])}
    table = read(pd.DataFrame(columns, index=[7]).to_parquet())
    assert (table.points.tolist(), table.channels) == ([[1000, 2000]], ["Sox10"])


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "array",
    [XYZ, np.asfortranarray(XYZ), XYZ.astype(">i2"), np.rec.fromarrays(XYZ.T[::-1], names="z,y,x")],
)
def test_npy(read, array):
    assert read(npy(array)).points.tolist() == XYZ.tolist()


def xlsx(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_a_workbook_with_a_title_a_margin_and_a_total(read):
    rows = [["Cell 4"], [], [None, "X (µm)", "Y (µm)"], [None, 0.125, 2], [], [None, "3", 4]]
    table = read(xlsx(about=[["by me"]], points=[*rows, ["Total", 3.125, 6]]))
    assert table.points.tolist() == [[125, 2000], [3000, 4000]]
    assert "left out: about" in " ".join(table.notes)


def test_the_sheets_of_a_workbook_stay_apart(read):
    table = read(xlsx(a=[["x", "y"], [1, 2]], b=[["x", "y"], [3, 4]]))
    assert (table.points.tolist(), table.images) == ([[1, 2], [3, 4]], ["a", "b"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: smlm([[(1, 2)]], rows=10**12), "header states"),
        (lambda: smlm([[(1, 2)] * 2], rows=1), "longer than its 1 rows"),
        (lambda: smlm([[(1, 2)]])[:-30], "not a whole zip archive"),
        (
            lambda: npy(XYZ).replace(b"(2, 3), }" + b" " * 12, b"(2000000000000, 3), }"),
            "header states",
        ),
        (lambda: npy(np.array([{}])), "not safe to load"),
        (lambda: npy(XYZ[0]), r"array of \(3,\)"),
        (lambda: npy(XYZ * [1, np.nan, 1]), "row 1: column 2 is empty or NaN"),
        (lambda: pd.DataFrame({"x": [1], "y": [2]}).to_parquet()[:-9], "not a whole parquet"),
        (lambda: b"\x89HDF\r\n\x1a\n" + bytes(99), "not a whole HDF5"),
        (lambda: xlsx(a=[["x", "y"], [1, 2]], b=[[], ["x", "y"], [3, "?"]]), "sheet 'b', row 3"),
        (lambda: xlsx(a=[["x", "y"], [1, 2]], b=[["y", "x"], [3, 4]]), "different columns"),
    ],
)
def test_a_bad_file_is_refused(read, content, message):
    with pytest.raises(PpaError, match=message):
        read(content())


def structs(*rows):
    """An array of structs, as `savemat` takes one."""
    array = np.empty(len(rows), [(name, object) for name in rows[0]])
    for k, row in enumerate(rows):
        array[k] = tuple(row.values())
    return array


def put(group, name, value):
    """Store a variable as MATLAB 7.3 does."""

    def references(values):
        store = group.file.require_group("#refs#")
        places = [put(store, str(len(store)), each).ref for each in values]
        return np.array(places, h5py.ref_dtype)[:, None]

    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field, inner in value.items():
            put(item, field, inner)
    elif (array := np.asarray(value)).dtype.names:
        item, kind = group.create_group(name), "struct"
        for field in array.dtype.names:
            item[field] = references(array[field])
    elif array.dtype == object:
        item, kind = group.create_dataset(name, data=references(array)), "cell"
    elif isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), "<u2")
        item, kind = group.create_dataset(name, data=codes[:, None]), "char"
    elif array.size:
        item, kind = group.create_dataset(name, data=np.atleast_2d(array).T), "double"
    else:
        item, kind = group.create_dataset(name, data=[0, 0]), "double"
        item.attrs["MATLAB_empty"] = 1
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


@pytest.fixture(params=["5", "7.3"])
def matlab(request, tmp_path):
    def read(variables, **options):
        if request.param == "5":
            savemat(tmp_path / "a.mat", variables)
        else:
            with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
                for name, value in variables.items():
                    put(file, name, value)
        return read_points(tmp_path / "a.mat", **options)

    return read


POINTS = np.array([[10.5, 2, 30], [4, 50, 6], [7, 8, 9], [1, 3, 2], [9, 9, 1]])
KINDS = np.array(["a", "bb", "a", "a", "ü"], object)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(
    "variables",
    [
        lambda p: {"spots": p, "size": 0.1, "name": "cell 1", "image": np.ones((40, 40))},
        lambda p: {"spots": p.T},
        lambda p: {"data": {"run": {"spots": p}}},
        lambda p: {"spots": p, "class": KINDS},
        lambda p: dict(zip("xyz", p.T, strict=False)) | {"class": KINDS},
        lambda p: {"s": dict(zip("XYZ", p.T[:, :, None], strict=False)) | {"class": KINDS}},
        lambda p: {"s": {"pos": p, "class": KINDS, "roi": {"x": 1, "y": 2}}},
        lambda p: {
            "s": structs(
                *(
                    dict(zip("xyz", row, strict=False)) | {"class": kind}
                    for row, kind in zip(p, KINDS, strict=True)
                )
            )
        },
        lambda p: {"s": structs(*({"Centroid": row, "PixelList": p[:4]} for row in p))},
    ],
)
def test_points_in_matlabs_matrices_and_structs(matlab, variables, dim):
    table = matlab(given := variables(POINTS[:, :dim]))
    assert (table.format, table.points.tolist()) == ("MATLAB", POINTS[:, :dim].tolist())
    assert table.channels == (["a", "bb", "ü"] if "class" in str(given) else [])


def test_one_of_several_matlab_variables_is_picked_by_its_columns(matlab):
    each = structs(*({"x": POINTS[:3, k], "y": POINTS[:3, 2]} for k in (0, 1)))
    variables = {"a": POINTS, "b": np.hstack([POINTS, POINTS]), "cells": each}
    with refused("several-variables"):
        matlab(variables)
    with refused("several-variables"):
        matlab({"cells": each})
    assert matlab(variables, columns=["b.4", "b.0"]).points.tolist() == POINTS[:, [1, 0]].tolist()
    table = matlab(variables, columns=["cells(2).x", "cells(2).y"])
    assert table.points.tolist() == POINTS[:3, 1:].tolist()


def test_matlab_fields_of_other_names_must_be_named(matlab):
    variables = {"s": {"row": POINTS[:, 1], "col": POINTS[:, 0]}}
    with refused("matlab-without-points"):
        matlab(variables)
    assert matlab(variables, columns=["col", "row"]).points.tolist() == POINTS[:, :2].tolist()


def test_an_empty_matlab_field_is_a_gap_that_rounds_no_identifier(matlab):
    rows = [{"x": 1.0, "y": 2.0, "cell": cell} for cell in (np.int64(2**62 + 1), np.empty(0))]
    table = matlab({"s": structs(*rows)})
    assert table.where(f"cell={2**62 + 1}").rows.tolist() == [0]
    assert table.labels("cell").dropna().tolist() == [2**62 + 1]
