"""Warp, M, crYOLO and RELION's optimisation sets."""

import numpy as np
import pytest

from ppa_core import PpaError, read_points
from ppa_core.io.points import companions
from records import codes, refused
from star_text import block, triple

PIXELS = triple("rlnCoordinate{}", 100, 200, 50)
CENTRED = triple("rlnCenteredCoordinate{}Angst", -100, 200, 300)
OPTICS = block("optics", rlnOpticsGroup=1, rlnTomoTiltSeriesPixelSize=2, rlnImagePixelSize=8)
EXPORT_3D = {"rlnMagnification": 10_000, "rlnDetectorPixelSize": 8, "rlnPixelSize": 8}
COPIED = {"rlnTomoTiltSeriesPixelSize": 2, "rlnMicrographPixelSize": 4}
SERIES = {"rlnTomoParticleId": 1, "rlnTomoVisibleFrames": "[1,1]"}


def particles(name, **columns):
    return block("particles", rlnMicrographName=name, **PIXELS, **columns)


WARP = {
    "3D": particles("a.tomostar", **EXPORT_3D, **COPIED),
    "3D, with stale centred coordinates": particles("a.tomostar", **EXPORT_3D, **CENTRED),
    "3D, renamed": particles("a", **EXPORT_3D, **COPIED, rlnImageName="a/a_0000000_8.00A.mrc"),
    "3D, renamed, without images": particles("a", **EXPORT_3D, **COPIED, rlnCtfMaxResolution=5),
    "2D, renamed": OPTICS + particles("a", rlnImageName="a/a_8.00A_000001.mrcs"),
    "2D, renamed, without images": OPTICS + particles("a", **SERIES),
    "2D, after a 3D one": OPTICS + particles("a.tomostar", rlnDetectorPixelSize=3),
}


@pytest.mark.parametrize("text", WARP.values(), ids=WARP)
def test_warps_coordinates_are_in_the_pixels_of_its_export(read, text):
    table = read(text)
    np.testing.assert_allclose(table.points, [[80, 160, 40]])
    assert table.format == "Warp STAR"
    assert [note[:18] for note in table.notes] == ["A pixel is 0.8 nm,"]


def test_relions_own_stacks_are_not_taken_for_warps(read):
    table = read(OPTICS + particles("a", **SERIES, rlnImageName="a/1_stack2d.mrcs"))
    np.testing.assert_allclose(table.points, [[20, 40, 10]])


def test_a_tomogram_is_found_with_or_without_warps_ending(read):
    table = read(particles(["a.tomostar", "b", "c.tomostar", "c"]))
    for name, rows in {"a": [0], "b.tomostar": [1], "c": [3], "c.tomostar": [2]}.items():
        assert table.where(f"image={name}").rows.tolist() == rows


@pytest.mark.parametrize("stray", [-0.0012, 1.03, 4.5])
def test_fractions_may_stray_beyond_the_tomogram(read, stray):
    text = block("", **triple("rlnCoordinate{}", 0.5, 0.25, [stray, 0.1, 0.2, 0.3]))
    with pytest.raises(PpaError, match="are fractions"):
        read(text)
    table = read(text, tomogram_size=(4000, 6000, 1000), pixel_size=0.2)
    np.testing.assert_allclose(table.points[0], [400, 300, 200 * stray])


def test_m_keeps_tomograms_of_one_name_apart(read):
    def sources(*hashes):
        rows = triple("wrpCoordinate{}1", 1, 2, 3)
        return read(block("", **rows, wrpSourceName=["a", "a", "a", "b"], wrpSourceHash=hashes))

    assert sources("01", "01", "01", "1").images == ["a", "b"]
    table = sources("01", "1", "01", "2")
    assert table.table["image"].tolist() == ["01/a", "1/a", "01/a", "b"]
    assert "kept apart" in table.notes[0]
    assert len(sources("f" * 40, "f" * 39 + "0", "f" * 40, "2").images) == 3


def test_cryolo_stores_the_corner_of_a_box(read, tmp_path):
    def cbox(z):
        box = {"CoordinateX": 100, "CoordinateY": 200, "CoordinateZ": z, "Width": 20, "Height": 30}
        text = block("cryolo", **box, Depth=20, Angle="<NA>") + block("filament_vertices", **box)
        return "data_global\n\n_cbox_format_version 1.0\n" + text

    assert read(cbox(7)).points.tolist() == [[110, 215, 7]]
    assert read(cbox("<NA>")).points.tolist() == [[110, 215]]
    (tmp_path / "old.cbox").write_text("100\t200\t20\t30\t0.9\t18\t19\n")
    table = read_points(tmp_path / "old.cbox")
    assert (table.format, table.unit, table.points.tolist()) == ("crYOLO", "px", [[110, 215]])


@pytest.fixture
def project(tmp_path):
    """A folder of RELION, whose optimisation set lies two folders down."""
    (tmp_path / "Refine3D/job2").mkdir(parents=True)
    (tmp_path / "Refine3D/job2/run data.star").write_text(block("", rlnTomoName="a", **CENTRED))
    sizes = triple("rlnTomoSize{}", 1000, 2000, 500)
    tomograms = block("global", rlnTomoName="a.tomostar", rlnTomoTiltSeriesPixelSize=2, **sizes)
    (tmp_path / "tomograms.star").write_text(tomograms)

    def write(text):
        (path := tmp_path / "Refine3D/job2/set.star").write_text(text)
        return path

    return write


RUN = '"Refine3D/job2/run data.star"'
PAIRS = "data_\n\n_rlnTomoParticlesFile {}\n_rlnTomoTomogramsFile {}\n"


@pytest.mark.parametrize(
    "text",
    [
        PAIRS.format(RUN, "tomograms.star"),
        PAIRS.format("'/moved/run data.star'", "tomograms.star # a remark"),
        block("", rlnTomoParticlesFile=RUN, rlnTomoTomogramsFile="tomograms.star"),
    ],
    ids=["pairs", "moved", "table"],
)
def test_an_optimisation_set_leads_to_its_particles_and_tomograms(project, text):
    table = read_points(path := project(text))
    np.testing.assert_allclose(table.points, [[90, 220, 80]])
    assert (table.format, table.origin) == ("RELION 5 STAR", "pixel centre")
    assert [file.name for file in companions(path)] == ["run data.star", "tomograms.star"]


def test_an_optimisation_set_gives_picks_their_pixel_size(project, tmp_path):
    (tmp_path / "picks.star").write_text(block("", rlnTomoName="a", **PIXELS))
    table = read_points(project(PAIRS.format("picks.star", "tomograms.star")))
    np.testing.assert_allclose(table.points, [[20, 40, 10]])


def test_an_optimisation_set_says_what_it_lacks(project):
    table = read_points(project(PAIRS.format(RUN, "gone.star")))
    assert table.origin == "tomogram centre"
    assert "gone.star, were not found" in table.notes[1]
    for name, message in {
        "gone.star": "gone.star, which were not found",
        '""': "names no particles",
        "set.star": "no tables",
    }.items():
        with pytest.raises(PpaError, match=message):
            read_points(project(PAIRS.format(name, "tomograms.star")))


@pytest.mark.parametrize(
    "columns",
    [
        {"rlnImageName": "a.tomostar/1_data.mrc"},
        {"rlnImageName": "a.tomostar/1_stack2d.mrcs", **SERIES},
        {"rlnCtfImage": "a.tomostar/1_weights.mrc"},
        {"rlnImageName": "a/1_data.mrc", "rlnPixelSize": 8, "rlnCtfMaxResolution": 5},
    ],
)
def test_what_relion_extracted_is_relions_whatever_the_tomograms_names(read, columns):
    table = read(OPTICS + particles("a.tomostar", **columns))
    np.testing.assert_allclose(table.points, [[20, 40, 10]])


def test_a_tomogram_is_found_without_any_of_its_endings(read):
    table = read(particles(["a.mrc.tomostar", "b.st.tomostar", "b.tomostar", "a.1.mrc", "d"]))
    found = {"a": 0, "a.mrc": 0, "a.rec": 0, "b.st": 1, "b": 2, "a.1": 3, "d.MRC.tomostar": 4}
    for name, row in found.items():
        assert table.where(f"image={name}").rows.tolist() == [row]
    with refused("no-row-with-value"):
        table.where("image=d.1")


@pytest.mark.parametrize("size", [None, -999, -1, 0])
def test_tomograms_without_a_size_leave_the_points_centred(project, tmp_path, size):
    sizes = {} if size is None else triple("rlnTomoSize{}", 1000, 2000, size)
    text = block("global", rlnTomoName="a.st.tomostar", rlnTomoTiltSeriesPixelSize=2, **sizes)
    (tomograms := tmp_path / "tomograms.star").write_text(text)
    table = read_points(path := project(PAIRS.format(RUN, tomograms.name)))
    np.testing.assert_allclose(table.points, [[-10, 20, 30]])
    assert table.origin == "tomogram centre"
    assert "set-without-sizes" in codes(*table.notes)
    sized = read_points(path, tomogram_size=(1000, 2000, 500))
    np.testing.assert_allclose(sized.points, [[90, 220, 80]])
    with refused("no-tomogram-sizes"):
        read_points(path, tomogram_size=tomograms)

    (tmp_path / "picks.star").write_text(block("", rlnTomoName="a", **PIXELS))
    picks = read_points(project(PAIRS.format("picks.star", tomograms.name)))
    np.testing.assert_allclose(picks.points, [[20, 40, 10]])


@pytest.mark.parametrize("size", [-999, -1, 0])
def test_a_placeholder_is_no_pixel_size(read, tmp_path, size):
    optics = {"rlnOpticsGroup": 1, "rlnTomoTiltSeriesPixelSize": size, "rlnImagePixelSize": 8}
    picks = block("particles", rlnTomoName="a", **PIXELS)
    assert read(block("optics", **optics) + picks).unit == "px"
    binned = read(block("optics", **optics, rlnTomoSubtomogramBinning=4) + picks)
    np.testing.assert_allclose(binned.points, [[20, 40, 10]])
    assert read(particles("a", rlnDetectorPixelSize=size, rlnMagnification=size)).unit == "px"

    sizes = triple("rlnTomoSize{}", 1000, 2000, 500)
    text = block("global", rlnTomoName="a", rlnTomoTiltSeriesPixelSize=size, **sizes)
    (tomograms := tmp_path / "tomograms.star").write_text(text)
    table = read(OPTICS + block("", rlnTomoName="a", **CENTRED), tomogram_size=tomograms)
    np.testing.assert_allclose(table.points, [[90, 220, 80]])

    decode = f'# {{"xy_unit": "px", "px_size": [{size}, {size}]}}\nx,y,phot,frame_ix\n1,2,3,4\n'
    assert read(decode).unit == "px"
    eman2 = f'{{"apix_unbin": {size}, "boxes_3d": [[1, 2, 3]]}}'
    assert read(eman2, pixel_size=2).points.tolist() == [[2, 4, 6]]
    with refused("placeholder-pixel"):
        read(eman2)


JOINED = {
    "by their files": {"rlnImageName": ["a/1_data.mrc", "b/b_8.00A_000001.mrcs"]},
    "named by Warp": {"rlnTomoName": "a.tomostar", "rlnImageName": ["a/1_stack2d.mrcs", "b.mrcs"]},
    "by their tomograms": {"rlnTomoName": ["a", "b.tomostar"]},
    "with empty cells": {"rlnPixelSize": ["<NA>", 8], "rlnCtfMaxResolution": ["<NA>", 5]},
    "with zeros": {"rlnTomoName": ["a", "b.tomostar"], "rlnPixelSize": [0, 8]},
}


@pytest.mark.parametrize("columns", JOINED.values(), ids=JOINED)
def test_each_row_of_a_joined_list_has_its_own_programs_pixel(read, columns):
    table = read(OPTICS + particles("a", **columns))
    np.testing.assert_allclose(table.points, [[20, 40, 10], [80, 160, 40]])


def test_a_joined_list_may_have_gaps_and_optics_of_each_kind(read):
    sizes = {"rlnTomoTiltSeriesPixelSize": [2, "<NA>"], "rlnImagePixelSize": [6, 8]}
    optics = block("optics", rlnOpticsGroup=[1, 2], **sizes)
    columns = PIXELS | {"rlnCoordinateX": ["nan", 100, 100], "rlnOpticsGroup": [1, 2, 1]}
    text = optics + block("particles", rlnTomoName=["a", "b.tomostar", "a"], **columns)
    np.testing.assert_allclose(read(text, skip_nan=True).points, [[80, 160, 40], [20, 40, 10]])


def test_a_joined_list_is_refused_where_one_kind_cannot_be_placed(read):
    names = ["a", "b.tomostar"]
    with refused("joined-coordinates-differ"):
        read(OPTICS + particles(names, **CENTRED))
    with refused("joined-pixel-unknown"):
        read(particles(names, rlnPixelSize=[0, 8]))
    assert read(particles(names, rlnPixelSize=[0, 8]), pixel_size=1).points[:, 0].max() == 100
    assert read(particles(names)).unit == "px"
    assert read(particles("a", rlnTomoTiltSeriesPixelSize="<NA>", rlnImagePixelSize=8)).unit == "px"
