import bz2
import gzip

import numpy as np
import pandas as pd
import pytest
import starfile
from hypothesis import given, strategies as st

from ppa_core import PpaError, read_points
from records import refused
from star_text import block, triple

PIXELS = triple("rlnCoordinate{}", 100, 200, 300)
CENTRED = triple("rlnCenteredCoordinate{}Angst", -100, 200, 300)
ORIGINS = triple("rlnOrigin{}Angst", 10, 20, -30)
OPTICS = block("optics", rlnOpticsGroup=1, rlnTomoTiltSeriesPixelSize=2, rlnImagePixelSize=8)
TOMOGRAMS = block(
    "global",
    rlnTomoName=["b", "a"],
    rlnTomoTiltSeriesPixelSize=2,
    **triple("rlnTomoSize{}", [10, 1000], [10, 2000], [10, 500]),
)

FILES = {
    "3.0": (block("", **PIXELS, **triple("rlnOrigin{}", 1, 2, -3)), "px", [99, 198, 303]),
    "3.0 with a detector": (
        block("", **PIXELS, rlnDetectorPixelSize=5, rlnMagnification=25_000),
        "nm",
        [20, 40, 60],
    ),
    "3.1": (
        block("optics", rlnOpticsGroup=[2, 1], rlnImagePixelSize=[5, 9])
        + block("particles", **PIXELS, **ORIGINS, rlnOpticsGroup=2),
        "nm",
        [49, 98, 153],
    ),
    "3.1 without optics": (block("", **PIXELS, **ORIGINS, rlnPixelSize=5), "nm", [49, 98, 153]),
    "4": (OPTICS + block("particles", rlnTomoName="a", **PIXELS, **ORIGINS), "nm", [19, 38, 63]),
    "5": (OPTICS + block("particles", **CENTRED, **ORIGINS), "nm", [-11, 18, 33]),
    "Warp": (OPTICS + block("particles", rlnTomoName="a.tomostar", **PIXELS), "nm", [80, 160, 240]),
    "Warp, wider than any detector": (
        OPTICS + block("", rlnTomoName="a.tomostar", **triple("rlnCoordinate{}", 4000, 10, 10)),
        "nm",
        [3200, 8, 8],
    ),
    "M": (block("", **triple("wrpCoordinate{}1", 10, 20, 30), wrpSourceName="a"), "nm", [1, 2, 3]),
    "pytom": (block("", **PIXELS, rlnLCCmax=0.4, rlnDetectorPixelSize=10), "nm", [100, 200, 300]),
    "early pytom": (
        block("", **triple("ptmCoordinate{}", 1, 2, 3), ptmLCCmax=0.4, ptmDetectorPixelSize=20),
        "nm",
        [2, 4, 6],
    ),
    "STOPGAP": (
        block(
            "stopgap_motivelist", orig_x=5, orig_y=6, orig_z=7, x_shift=0.5, y_shift=0, z_shift=-2
        ),
        "px",
        [4.5, 5, 4],
    ),
    "2D picks": (block("", rlnCoordinateX=1, rlnCoordinateY=2), "px", [1, 2]),
}


@pytest.mark.parametrize(("text", "unit", "position"), FILES.values(), ids=FILES)
def test_each_version_gives_the_true_position(read, text, unit, position):
    table = read(text)
    assert table.unit == unit
    np.testing.assert_allclose(table.points, [position])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").strip().encode("utf-8-sig"),
        lambda text: "# version 30001\ndata_general\n_rlnTomoSubTomosAre2DStacks 1\n" + text,
        lambda text: text.replace(" ", "\t") + "\n# the end\n",
        lambda text: text.rstrip() + " # a remark\n",
    ],
)
def test_packing_and_encoding_change_nothing(read, save):
    np.testing.assert_allclose(read(save(FILES["4"][0])).points, [[19, 38, 63]])


@given(st.tuples(*[st.floats(-180, 180)] * 3))
def test_origins_turn_with_the_subtomogram(tmp_path_factory, angles):
    """The matrix is that of Heymann et al. (2005), J. Struct. Biol. 151:196, which RELION uses."""
    (c1, c2, c3), (s1, s2, s3) = np.cos(np.radians(angles)), np.sin(np.radians(angles))
    matrix = (
        np.array([[c3, s3, 0], [-s3, c3, 0], [0, 0, 1]])
        @ np.array([[c2, 0, -s2], [0, 1, 0], [s2, 0, c2]])
        @ np.array([[c1, s1, 0], [-s1, c1, 0], [0, 0, 1]])
    )
    turns = {
        f"rlnTomoSubtomogram{n}": a for n, a in zip(("Rot", "Tilt", "Psi"), angles, strict=True)
    }
    path = tmp_path_factory.getbasetemp() / "turned.star"
    path.write_text(block("particles", **CENTRED, **ORIGINS, **turns))
    expected = ([-100, 200, 300] - matrix @ [10, 20, -30]) / 10
    np.testing.assert_allclose(read_points(path).points[0], expected, atol=1e-9)


def test_the_tomogram_size_moves_the_origin_from_the_centre(read, tmp_path):
    text = OPTICS + block("particles", rlnTomoName="a", **CENTRED)
    (tmp_path / "tomograms.star").write_text(TOMOGRAMS)
    assert read(text).origin == "tomogram centre"
    for size in (tmp_path / "tomograms.star", (1000, 2000, 500)):
        table = read(text, tomogram_size=size)
        assert (table.points.tolist(), table.origin) == ([[90, 220, 80]], "pixel centre")
    with pytest.raises(PpaError, match="tomograms c"):
        read(block("", rlnTomoName="c", **CENTRED), tomogram_size=tmp_path / "tomograms.star")


def test_fractions_of_the_tomogram_need_its_size(read):
    text = block("", **triple("rlnCoordinate{}", 0.5, 0.25, 1))
    with refused("fractions-need-size"):
        read(text)
    assert read(text, tomogram_size=(100, 200, 50)).points.tolist() == [[50, 50, 50]]


def test_an_open_pixel_size_is_stated_and_can_be_overridden(read):
    (note,) = read(block("", **PIXELS, rlnImagePixelSize=8, rlnPixelSize=2)).notes
    assert (note.code, note.options) == ("pixel-size-in-doubt", ["pixel_size"])
    assert (note.values["size"], note.values["rival_size"]) == ("0.8", "0.2")
    assert read(FILES["4"][0], pixel_size=1).points.tolist() == [[99, 198, 303]]


def test_a_particle_that_stopgap_lists_for_each_class_is_remarked_on(read):
    rows = {"orig_x": 5, "orig_y": 6, "orig_z": 7, "x_shift": [0, 1, 2], "subtomo_num": [1, 1, 2]}
    assert "1 row(s) list a subtomogram again" in read(block("", **rows)).notes[1]


def test_chosen_columns_keep_their_shifts(read):
    for columns in (["x", "y"], ["rlnCoordinateX", "rlnCoordinateY"]):
        np.testing.assert_allclose(read(FILES["4"][0], columns=columns).points, [[19, 38]])


def test_names_stay_text(read):
    names = ["00255", "255", "1e3", "NaN", "'a b'", '"it\'s"', "a#1"]
    table = read(block("", rlnTomoName=names, **PIXELS, rlnClassNumber=3))
    assert table.images == ["00255", "255", "1e3", "NaN", "a b", "it's", "a#1"]
    assert table.channels == [3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (block("", **PIXELS) + "\n1 oops 3\n", "line 10: column 'rlnCoordinateY' holds 'oops'"),
        (OPTICS + block("", **PIXELS, rlnAngleRot=1) + "1 2 3", "line 18: 3 values for 4 columns"),
        (block("", **PIXELS) + "1 2 3 4 5\n", "line 9: 5 fields"),
        (block("", **PIXELS, **ORIGINS), "shifts in Å, but no pixel size"),
        (OPTICS + block("", **PIXELS, rlnOpticsGroup=3), "optics group 3"),
        (block("a", **PIXELS) + block("b", **PIXELS), "2 tables"),
        ("data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n", "no tables"),
        (TOMOGRAMS, "lists tomograms"),
        (gzip.compress(FILES["4"][0].encode())[:-20], "not a whole gzip file"),
    ],
)
def test_a_bad_file_is_refused(read, text, message):
    with pytest.raises(PpaError, match=message):
        read(text)


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(
            st.from_regex(r"[a-z0-9][a-z0-9_./ -]{0,8}[a-z0-9]", fullmatch=True),
            *[st.integers(2_000, 10**7).map(lambda k: k / 1000)] * 3,
        ),
        min_size=1,
        max_size=5,
    )
)
def test_what_the_starfile_package_writes_comes_back(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["rlnTomoName", *PIXELS])
    path = tmp_path_factory.getbasetemp() / "written.star"
    starfile.write({"general": {"rlnTomoSubTomosAre2DStacks": 0}, "particles": frame}, path)
    table = read_points(path)
    assert table.points.tolist() == [list(row[1:]) for row in rows]
    assert table.table["image"].tolist() == [row[0] for row in rows]
