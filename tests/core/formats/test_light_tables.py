"""The text tables of light microscopy. Every file holds the position (1000, 2000[, 3000]) nm."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from ppa_core import PpaError, read_points
from ppa_core.io.formats.in_memory import InMemory
from records import observed, refused

RAPIDSTORM = (
    '# <localizations insequence="true"><field identifier="Position-0-0" unit="nanometer" />'
    '<field identifier="Position-0-0-uncertainty" unit="nanometer" />'
    '<field identifier="Position-1-0" unit="nanometer" /></localizations>\n'
)
FISH_QUANT = "FISH-QUANT\tv3a\nPARAMETERS\nPix-XY\tPix-Z\n160\t300\n"


def cell(name, spots):
    rows = "".join(f"{y!r}\t{x!r}\t{z!r}\t5\n" for x, y, z in spots)
    outline = f"CELL_START\t{name}\nX_POS\t1\t9\t9\t\nY_POS\t1\t1\t9\t\nZ_POS\t\nCELL_END\n"
    return outline + f"SPOTS_START\nPos_Y\tPos_X\tPos_Z\tAMP\n{rows}SPOTS_END\n" * bool(spots)


FILES = [
    ("ThunderSTORM", '"frame","x [nm]","y [nm]","sigma [nm]"\n1,1000,2000,9\n', {}),
    ("ThunderSTORM", "frame,x [px],y [px],z [nm],bkgstd\n1,10,20,3000,9\n", {"pixel_size": 100}),
    ("N-STORM", "Channel Name\tX\tY\tXc\tYc\tZ\tZc\n647\t1\t2\t1000\t2000\t3\t3000\n", {}),
    ("N-STORM", "Channel Name\tX\tY\tXc\tYc\n647\t1000\t2000\t1\t2\n", {"columns": ["X", "Y"]}),
    (
        "Zeiss Elyra",
        b"Index\tFirst Frame\tPosition X [nm]\tPosition Y [nm]\r\n1\t1\t1000\t2000\r\n"
        b"\0\r\r\nVoxelSizeX : 0.1 \xb5m\r\r\nROI List : \r\r\n",
        {},
    ),
    ("ONI", "Channel,Frame,X (nm),Y (nm),X (pix),Y (pix),Photons\n0,1,1000,2000,8,17,9\n", {}),
    ("rapidSTORM", RAPIDSTORM + "1000 11 2000\n", {}),
    (
        "Leica GSD",
        "#stackID(UINT32), frameID(UINT32), eventID(UINT32), x0(float), y0(float) \n0,0,1,10,20",
        {"pixel_size": 100},
    ),
    ("SMAP", "frame,xpix,ypix,xnm,ynm,znm\n1,8,17,1000,2000,3000\n", {}),
    (
        "Imaris",
        "\nPosition\n ==== \nPosition X,Position Y,Position Z,Unit,Time,ID,\n1,2,3,um,1,0,\n",
        {},
    ),
    ("ImageJ Results", " ,Area,X,Y\n1,5,1,2\n", {"unit": "um"}),
    ("ImageJ Results", " ,Mean,XM,YM\n1,5,1,2\n", {"unit": "um"}),
    ("FISH-quant", FISH_QUANT + cell("Cell_1", [(1000, 2000, 3000)]), {}),
    ("napari", "index,axis-0,axis-1\n0,20,10\n", {"pixel_size": 100}),
    ("napari", "index,axis-0,axis-1,axis-2\n0,6,20,10\n", {"pixel_size": (100, 100, 500)}),
    ("napari", "index,axis-0,axis-1,axis-2,axis-3\n0,7,30,20,10\n", {"pixel_size": 100}),
    ("Xenium", "feature_name,x_location,y_location,z_location,qv\nSox10,1,2,3,40\n", {}),
    ("MERSCOPE", "X,barcode_id,global_x,global_y,global_z,x,y\n7,0,1,2,6,55,66\n", {}),
]


@pytest.mark.parametrize(("name", "content", "options"), FILES, ids=[file[0] for file in FILES])
def test_each_program_gives_the_true_position(read, name, content, options):
    table = read(content, **options)
    assert (table.format, table.unit) == (name, "nm")
    assert table.points.tolist() in ([[1000, 2000]], [[1000, 2000, 3000]])
    assert (table.points.shape[1] == 3) == (
        "3000" in str(content) or any(z in str(content) for z in ("Position Z", "axis-2", "z_loc"))
    )


@pytest.mark.parametrize(
    ("text", "images"),
    [
        ("Position X,Position Y,Unit,Time\n1,2,um,1\n3,4,um,2\n", ["1", "2"]),
        ("index,axis-0,axis-1,axis-2,axis-3\n0,0.0,1,2,3\n1,4.0,2,2,3\n", ["0", "4"]),
        (" ,Label,X,Y\n1,a.tif:1,1,2\n2,a.tif:2,1,2\n3,b.tif:1,3,4\n", ["a.tif", "b.tif"]),
        (" ,X,Y,Frame\n1,1,2,1\n2,3,4,2\n", ["1", "2"]),
        ("tomo,time,x,y\n01,1,1,2\n01,2,1,2\n1,1,3,4\n", ["01/1", "01/2", "1/1"]),
        (" ,tomo,X,Y,Frame\n1,a,1,2,1\n2,b,3,4,1\n3,b,3,4,2\n", ["a/1", "b/1", "b/2"]),
        ("rlnTomoName,rlnImageName,x,y\na,1.mrc,1,2\na,2.mrc,1,2\nb,3.mrc,3,4\n", ["a", "b"]),
        ("ImageNumber,Location_Center_X,Location_Center_Y\n1,1,2\n2,3,4\n", ["1", "2"]),
        ("image,x,y\n,1,2\na,3,4\n", ["", "a"]),
        ("frame,x [nm],y [nm],sigma [nm]\n1,1,2,9\n2,3,4,9\n", []),
    ],
)
def test_fields_and_time_points_are_told_apart(read, text, images):
    assert read(text).images == images


@pytest.mark.parametrize("name", ["FOV", "Well", "sample_id", "Slice"])
def test_columns_that_may_separate_images_are_remarked_on(read, name):
    (note,) = read(f"{name},x,y\n1,1,2\n2,3,4\n").notes
    assert f"all 2 values of {name!r} are one pattern" in note


def test_the_tiles_of_one_image_are_not(read):
    assert not read("fov,global_x,global_y\n1,1,2\n2,3,4\n").notes


@pytest.mark.parametrize(
    ("header", "z"), [("x,y,z [nm]", 3), ("x [px],y [px],z [nm]", 3), ("x [nm],y [nm],z [nm]", 300)]
)
def test_an_overriding_unit_leaves_a_z_in_a_unit_of_its_own(read, header, z):
    assert read(f"{header}\n1,2,3\n", unit="px", pixel_size=100).points.tolist() == [[100, 200, z]]


def test_merscopes_planes_can_be_given_a_distance(read):
    text = "fov,global_x,global_y,global_z\n0,1,2,3\n"
    table = read(text, columns=["x", "y", "global_z"], pixel_size=1500)
    assert table.points.tolist() == [[1000, 2000, 4500]]


def test_names_that_look_the_same_are_the_same(read):
    table = read("image,class,x,y\né,é,1,2\ne\u0301,e\u0301 ,3,4\n")
    assert table.images == table.channels == ["é"]
    assert len(table.where("channel=e\u0301", "class=é").points) == 2


def test_imagejs_summary_rows_are_not_points(read):
    summary = "3,Mean,2,3\n4,SD,1.4,1.4\n5,Min,1,2\n6,Max,3,4\n"
    table = read(" ,Label,X,Y\n1,a.tif,1,2\n2,a.tif,3,4\n" + summary)
    assert table.points.tolist() == [[1, 2], [3, 4]]
    assert "4 line(s) of footer" in table.notes[0]


def test_genes_keep_names_that_look_like_something_else(read):
    genes = ["NA", "None", "Sox10", "Max"]
    table = read("feature_name,x_location,y_location\n" + "".join(f"{g},1,2\n" for g in genes))
    assert table.channels == genes


SPOTS = st.lists(st.tuples(*[st.floats(0, 1e5)] * 3), max_size=3)


@given(st.lists(SPOTS, min_size=1, max_size=3).filter(any))
def test_fish_quant_cells_come_back(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "spots"
    path.write_text(FISH_QUANT + "".join(cell(f"c{k}", spots) for k, spots in enumerate(cells)))
    table = read_points(path, columns=["x", "y", "z"])
    assert table.points.tolist() == [list(spot) for spots in cells for spot in spots]
    assert table.table["cell"].tolist() == [f"c{k}" for k, spots in enumerate(cells) for _ in spots]


@given(SPOTS.filter(len))
def test_rapidstorm_comes_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "rapid"
    path.write_text(RAPIDSTORM + "".join(" ".join(map(repr, row)) + "\n" for row in rows))
    np.testing.assert_array_equal(read_points(path).points, np.array(rows)[:, [0, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FISH_QUANT + cell("a", [(1, 2, 3)]) + cell("b", [(1, "?", 3)]), "line 21: column 'Pos_Y'"),
        (RAPIDSTORM + "1 2 3\n1 2\n", "line 3: 2 values"),
        ("Position X,Position Y,Unit\n1,2,um\n3,4,nm\n", "mixes the units um, nm"),
        ("index,shape-type,vertex-index,axis-0,axis-1\n0,polygon,0,1,2\n", "napari shapes"),
    ],
)
def test_a_bad_file_is_refused(read, text, message):
    with pytest.raises(PpaError, match=message):
        read(text)


def as_saved(text):
    """A table with commas, also as spreadsheets and people save it."""
    yield text
    yield "Results of 5 May\n\n" + text.replace("\n", "\r\n\r\n")
    yield text.replace(",", ";").replace(".", ",").upper()
    yield text.replace(",", "\t").lower()


VISIUM = "AAAC-1,1,0,0,20,10\nAACA-1,0,1,3,50,40\n"
VISIUM_NAMES = "barcode,in_tissue,array_row,array_col,pxl_row_in_fullres,pxl_col_in_fullres\n"
ACCURACY = "Lateral Localization Accuracy"
LAYOUTS = [
    (
        "N-STORM",
        f"ID,X,Y,Z,{ACCURACY},Channel,Xc,Yc,Zc,Xwc,Ywc,Zwc\n1,1,2,3,9.1,488,4,5,6,10,20,30\n",
    ),
    ("N-STORM", f"X,Y,Z,{ACCURACY},Channel\n10,20,30,9.1,488\n"),
    ("N-STORM", "Channel,X,Y,Z,Xc,Yc,Xwc,Ywc\n488,1,2,30,10,20,,\n"),
    ("N-STORM", "Channel,X,Y,Xc,Yc,Xw,Yw\n488,10,20,0,0,0,0\n"),
    ("scikit-image regionprops", "label,centroid-0,centroid-1\n1,20.0,10\n"),
    ("scikit-image regionprops", ",centroid-0,centroid-1,centroid-2\n0,30,20,10\n"),
    ("scikit-image regionprops", "centroid_weighted-0,centroid_weighted-1\n20,10\n"),
    (
        "scikit-image regionprops",
        ",".join(f"weighted_centroid-{k}" for k in range(3)) + "\n30,20,10\n",
    ),
    ("Visium", VISIUM_NAMES + VISIUM),
    ("Visium", VISIUM),
    ("CellProfiler", "ImageNumber,AreaShape_Center_X,AreaShape_Center_Y\n1,10,20\n"),
    ("CellProfiler", ",".join(f"Cells_Location_Center_{a}" for a in "XYZ") + "\n10,20,30\n"),
    ("text table", "centroid-0,centroid-1,x,y\n1,2,10,20\n"),
    ("text table", "Channel,Xc,Yc\n1,10,20\n"),
]


@pytest.mark.parametrize(("name", "text"), LAYOUTS, ids=[name for name, _ in LAYOUTS])
def test_each_layout_gives_x_y_and_z_however_it_is_saved(read, name, text):
    for table in map(read, as_saved(text)):
        assert table.format == name
        assert table.points[0].tolist() == [10, 20, 30][: 3 if "30" in text else 2]
        assert (table.channels == [488]) == (name == "N-STORM")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("centroid-0,centroid-1\n20,10\n", ["centroid-0", "centroid-1"]),
        ("axis-0,axis-1\n20,10\n", ["axis-0", "axis-1"]),
        (VISIUM, [4, 5]),
    ],
)
def test_the_row_may_be_asked_for_as_x_and_is_remarked_on(read, text, columns):
    table = read(text, columns=columns)
    assert (table.points[0].tolist(), table.notes[0].code) == ([20, 10], "row-as-x")


def test_visium_counts_the_spots_in_the_tissue_also_in_parquet(read):
    pytest.importorskip("pyarrow")
    frame = pd.read_csv(io.StringIO(VISIUM_NAMES + VISIUM))
    table = read(frame.assign(barcode=["s_008um_00000_00000-1", "b"]).to_parquet())
    assert (table.points.tolist(), table.unit) == ([[10, 20], [40, 50]], "px")
    assert table.notes[-1].values == {"count": 1, "total": 2}
    with refused("spots-not-whole"):
        read(VISIUM.replace("20,10", "1.173,2.100").replace("50,40", "1.000,2.000"))
    with refused("no-header"):
        read(VISIUM.replace("AAAC-1", "first"))


COMBINED = (
    "Image,Nuclei,Nuclei,Nuclei,Spots,Spots\n"
    f"ImageNumber,ObjectNumber{',Location_Center_X,Location_Center_Y' * 2}\n"
    "1,1,10.5,20,11,22\n1,2,nan,nan,42,24\n2,1,15,60,14,61\n"
)


@pytest.mark.parametrize(
    "text", [*as_saved(COMBINED), COMBINED.replace(",Nuclei,Nuclei,S", ",,,S")]
)
def test_cellprofilers_objects_are_offered_and_picked(read, text):
    with refused("several-objects") as error:
        read(text)
    assert error.value.note.values["objects"].title() == "Nuclei, Spots"
    nuclei, spots = (
        read(text, columns=[f"{name}_Location_Center_{axis}" for axis in "XY"])
        for name in ("Nuclei", "Spots")
    )
    assert nuclei.points.tolist() == [[10.5, 20], [15, 60]]
    assert spots.points.tolist() == [[11, 22], [42, 24], [14, 61]]
    assert (spots.images, spots.unit) == (["1", "2"], "px")


def test_two_header_rows_in_a_data_frame_and_a_title_that_is_none(read):
    frame = pd.read_csv(io.StringIO(COMBINED), header=[0, 1])
    table = read_points(InMemory(frame, "frame"), columns=[4, 5])
    assert (table.columns[0], table.images) == ("Spots_Location_Center_X", ["1", "2"])
    assert read("Cell 1,Cell 1,red,green\nx,y,mean,mean\n1,2,3,4\n").columns == ("x", "y")


SPOTS_ZYX = np.array([[2, 110, 305], [5, 140, 322], [3, 171, 390], [7, 125, 348]])


def saved(array, as_text):
    file = io.BytesIO()
    if as_text:
        np.savetxt(file, array, delimiter=";")
    else:
        np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("as_text", [True, False])
@pytest.mark.parametrize(
    "spots", [SPOTS_ZYX, np.column_stack([SPOTS_ZYX, [-1, 0, 0, -1]]), SPOTS_ZYX + 0.25]
)
def test_planes_in_the_first_column_need_the_order_to_be_named(read, spots, as_text):
    scale = {"pixel_size": 100, "z_step": 300}
    with refused("looks-like-zyx"):
        read(saved(spots, as_text), **scale)
    table = read(saved(spots, as_text), columns=[2, 1, 0], **scale)
    np.testing.assert_array_equal(table.points, spots[:, 2::-1] * [100, 100, 300])
    assert read(saved(spots[:, 2::-1], as_text), **scale).points.tolist() == table.points.tolist()


def test_the_numbers_that_pandas_gives_its_columns_are_no_spot(read):
    table = read(pd.DataFrame(SPOTS_ZYX).to_csv(index=False), columns=[2, 1, 0])
    np.testing.assert_array_equal(table.points, SPOTS_ZYX[:, ::-1])


def test_numbers_of_clusters_are_not_taken_for_z(read):
    with refused("no-header-with-clusters"):
        read(saved(np.column_stack([SPOTS_ZYX[:, 1:], [-1, 0, -1, -1]]), True))


@pytest.mark.parametrize("sides", [(100, 100, 100), (500, 500, 20), (150, 2000, 100)])
def test_whole_pixels_in_the_usual_order_are_read(read, sides):
    points = np.random.default_rng(0).integers(sides, size=(200, 3))
    np.testing.assert_array_equal(read(saved(points, False)).points, points)


def test_columns_that_only_resemble_planes_or_clusters_are_read(read):
    rng = np.random.default_rng(0)
    whole, fractions = rng.integers(20, size=(3, 200)), rng.uniform(0, 30, (3, 200))
    for columns in (
        whole + np.array([[0], [500], [300]]),  # a crop
        [*whole[:2], fractions[0]],  # heights over a lattice
        [whole[0], fractions[0], fractions[1] / 10],
        [*fractions[:2], rng.choice([-1, 0, 1], 200, p=[0.8, 0.1, 0.1])],
    ):
        points = np.column_stack(columns)
        np.testing.assert_array_equal(read(saved(points, False)).points, points)
    assert read(saved(np.column_stack([*fractions[:2], [-1] * 200]), False)).points.shape[1] == 2


def test_an_array_is_x_y_z_unless_a_z_step_would_stretch_its_longest_side():
    np.testing.assert_array_equal(observed(SPOTS_ZYX).pattern.points, SPOTS_ZYX)
    with refused("looks-like-zyx"):
        observed(SPOTS_ZYX, pixel_size=100, z_step=300)


@pytest.mark.parametrize(("unit", "size"), [("µm", 1000), ("Å", 0.1)])
def test_a_unit_that_was_added_to_a_programs_header_in_a_spreadsheet_counts(read, unit, size):
    table = read(f"centroid-0 ({unit});centroid-1 ({unit})\r\n20;10\r\n".encode("cp1252"))
    assert (table.points.tolist(), table.unit) == ([[10 * size, 20 * size]], "nm")
