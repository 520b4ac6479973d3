"""PyOrg's description of a study, against the arithmetic of its ltomos_generator.py."""

from pathlib import Path

import mrcfile
import numpy as np
import pytest

import ppa
from ppa.image import read_image
from ppa.inputs.entries import manifest_entries
from ppa.options.commands.batch import BatchOptions
from ppa_core.io.output.paraview import write_triangles
from records import codes, refused

PIXEL, SIZE, OFFSET = 2.0, np.array([90, 70, 40]), np.array([30, 12, 5])
BLOCK = np.zeros((8, 10, 22), np.int8)  # [z, y, x]
BLOCK[1:7, 2:8, 3:21] = 1


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mrcfile.write("t1_seg.mrc", BLOCK)
    mrcfile.write("t1.mrc", np.zeros(SIZE[::-1], np.int8))


def star(name, labels, rows):
    header = "".join(f"_{label} #{k}\n" for k, label in enumerate(labels.split(), 1))
    lines = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    Path(name).write_text(f"\ndata_\n\nloop_\n{header}{lines}")


def masks(*rows, name="a_seg.star"):
    labels = "psSegImage psSegOffX psSegOffY psSegOffZ psSegRot psSegTilt psSegPsi"
    star(name, f"rlnMicrographName {labels}", rows)


def particles(name, points, tomogram="t1.mrc", origin=(0, 0, 0)):
    labels = [f"rln{kind}{axis}" for kind in ("Coordinate", "Origin") for axis in "XYZ"]
    labels += ["rlnAngleRot", "rlnAngleTilt", "rlnAnglePsi"]
    names = np.broadcast_to(tomogram, len(points))
    rows = [[each, *point, *origin, 0, 0, 0] for each, point in zip(names, points, strict=True)]
    star(name, " ".join(["rlnMicrographName", *labels]), rows)


def lists(*names, shape=()):
    labels = "psStarFile psPixelSize psPixelSizeSvol" + " suSurfaceVtp" * len(shape)
    star("a_ltomos.star", labels, [[f"/cluster/{name}", PIXEL, 0.5, *shape] for name in names])


def in_block(seed, n=30):
    return np.random.default_rng(seed).uniform((2.6, 1.6, 0.6), (20.4, 7.4, 6.4), (n, 3))


def images(source, **options):
    given = BatchOptions(source, **options)
    entries, notes = manifest_entries(given.source, given, None)
    return entries, [read_image(each.source, each.options) for each in entries], codes(*notes)


def matrix(rot, tilt, psi):
    """Turns about z, y and z, which is the transpose of RELION's matrix, as PyOrg has it."""

    def about(axis, degrees):
        cos, sin, (i, j) = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), axis
        turn = np.eye(3)
        turn[[i, i, j, j], [i, j, i, j]] = cos, -sin, sin, cos
        return turn

    return about((0, 1), rot) @ about((2, 0), tilt) @ about((0, 1), psi)


@pytest.mark.parametrize("angles", [(0, 0, 0), (20, 50, -70)])
@pytest.mark.parametrize(
    ("offsets", "voxels"), [([1, 0, 2], [0, 1, 2]), ([1, 0, 2], [1, 0, 2]), ([0, 1, 2], [0, 1, 2])]
)
def test_each_particle_lies_in_the_voxel_that_pyorg_gives_it(angles, offsets, voxels):
    # PyOrg: the place in the mask is R (pick - origin / 4 - middle) + middle - offset.
    places, origin, turn = in_block(0)[:, voxels], np.array([8, -4, 2]), matrix(*angles)
    picks = (places + OFFSET[offsets] - SIZE / 2) @ turn + SIZE / 2 + origin / 4
    particles("p.star", picks, origin=origin)
    masks(["t1.mrc", "t1_seg.mrc", *OFFSET, *angles])
    lists("p.star")
    _, (image,), _ = images("a_seg.star")
    window = image.pattern.window
    np.testing.assert_allclose(window.indices(image.pattern.points), places, atol=1e-9)
    np.testing.assert_array_equal(window.array, BLOCK if voxels[0] == 0 else BLOCK.swapaxes(1, 2))
    np.testing.assert_allclose(image.tables[0].rotations[0].as_matrix(), turn, atol=1e-12)
    assert window.spacing == (PIXEL,) * 3


def test_a_way_that_the_particles_do_not_show_must_be_given():
    # This corner lies in the block, and in its mirror image.
    particles("p.star", np.random.default_rng(0).uniform((3, 3, 1), (7, 7, 6), (30, 3)))
    masks(["t1.mrc", "t1_seg.mrc", 0, 0, 0, 0, 0, 0])
    lists("p.star")
    with refused("pyorg-axes-in-doubt"):
        images("a_seg.star")
    for way, array in (("offsets", BLOCK), ("all", BLOCK.swapaxes(1, 2))):
        (image,) = images("a_seg.star", exchange_xy=way)[1]
        np.testing.assert_array_equal(image.pattern.window.array, array)
    with refused("exchange-needs-pyorg"):
        ppa.analyze("p.star", exchange_xy="all")
    particles("q.star", [[4, 4, 4], [5, 6, 3], [15, 4, 4]])
    assert images("q.star", pixel_size=PIXEL, window="a_seg.star")[1][0].pattern.n == 3
    mrcfile.write("t1_seg.mrc", np.ones((8, 10, 10), np.int8), overwrite=True)
    assert images("a_seg.star")[1][0].pattern.n == 30  # a square is its own mirror image


def test_tomograms_that_show_different_ways_are_refused():
    points = np.vstack([in_block(0, 200) + OFFSET[[1, 0, 2]], in_block(1) + OFFSET])
    particles("p.star", points, ["t1.mrc"] * 200 + ["t2.mrc"] * 30)
    masks(*([name, "t1_seg.mrc", *OFFSET, 0, 0, 0] for name in ("t1.mrc", "t2.mrc")))
    lists("p.star")
    with refused("pyorg-axes-differ"):
        images("a_seg.star", outside="drop")


def test_a_wrong_mask_that_crosses_particles_above_a_membrane_is_not_taken():
    grid = np.moveaxis(np.mgrid[:41, :41, :41], 0, -1) - 20
    mrcfile.write("vesicle.mrc", (abs(np.linalg.norm(grid, axis=-1) - 18) < 1).astype(np.int8))
    normals = np.random.default_rng(0).normal(size=(200, 3))
    places = 20 + 31 * normals / np.linalg.norm(normals, axis=1, keepdims=True)
    particles("p.star", places + OFFSET[[1, 0, 2]])
    masks(["t1.mrc", "vesicle.mrc", *OFFSET, 0, 0, 0])
    lists("p.star")
    with refused("pyorg-axes-in-doubt"):
        images("a_seg.star", snap=100)
    (image,) = images("a_seg.star", snap=100, exchange_xy="offsets")[1]
    np.testing.assert_allclose(image.pattern.window.origin, PIXEL * OFFSET[[1, 0, 2]])


@pytest.fixture
def study():
    """Two lists in two vesicles of one tomogram, and a tomogram that has no mask."""
    far = np.array([40, 40, 0])
    masks(["t1.mrc", "t1_seg.mrc", 0, 0, 0, 0, 0, 0], ["t1.mrc", "t1_seg.mrc", *far, 0, 0, 0])
    particles("a.star", np.vstack([in_block(1), in_block(2, 20) + far]), "elsewhere/t1.mrc")
    particles("b.star", in_block(3), ["t1.mrc"] * 25 + ["t2.mrc"] * 5)
    lists("a.star", "b.star")


def test_lists_are_groups_and_each_mask_is_an_image(study):
    entries, found, notes = images("a_ltomos.star")
    assert [each.group for each in entries] == ["a", "a", "b"]
    assert [each.pattern.n for each in found] == [30, 20, 25]
    assert {"pyorg-without-mask", "pyorg-without-particles"} <= set(notes)


def test_two_lists_may_be_two_kinds(study):
    _, (image,), _ = images("a_ltomos.star", where="list=b", other_where="list=a")
    assert (image.pattern.n, image.other.n) == (25, 30)


def test_shapes_are_in_pixels_and_give_way_to_another_null(study):
    corners = np.vstack([np.zeros(3), np.eye(3)])
    write_triangles("tip.vtp", corners, np.array([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]), {})
    lists("a.star", shape=["tip.vtp"])
    assert images("a_seg.star")[1][0].particle.volume == pytest.approx(PIXEL**3 / 6)
    assert images("a_seg.star", particle_radius=1)[1][0].particle is None


@pytest.mark.slow
def test_a_study_has_the_numbers_of_its_image_and_records_its_files(unshaped):
    particles("p.star", in_block(0) + OFFSET[[1, 0, 2]])
    masks(["t1.mrc", "t1_seg.mrc", *OFFSET, 0, 0, 0])
    lists("p.star")
    quick = {"n_sim": 19, "n_radii": 3, "null": "uniform"}
    shifted = {"window": "t1_seg.mrc", "voxel_size": PIXEL, "window_shift": (24, 60, 10)}
    expected = ppa.analyze("p.star", pixel_size=PIXEL, **shifted, **quick)
    alone = ppa.analyze("p.star", pixel_size=PIXEL, window="a_seg.star", **quick)
    assert alone.tables["curves"].equals(expected.tables["curves"])
    whole = ppa.batch("a_seg.star", workers=1, **quick).to_dict()
    assert whole["images"][0]["L_p"] == expected.p_value
    for record, more in ((alone.to_dict(), set()), (whole, {"a_ltomos.star"})):
        names = [Path(each["path"]).name for each in record["inputs"]]
        assert sorted(names) == sorted({"p.star", "a_seg.star", "t1_seg.mrc"} | more)


@pytest.mark.parametrize("size", [0, -999])
def test_a_placeholder_is_no_pixel_size_of_the_origins(study, size):
    particles("a.star", in_block(0), origin=(1, 0, 0))
    star("a_ltomos.star", "psStarFile psPixelSize psPixelSizeSvol", [["a.star", PIXEL, size]])
    with refused("not-positive"):
        images("a_seg.star")


def test_what_is_missing_is_named(study):
    with refused("pyorg-study"):
        ppa.read_points("a_seg.star")
    with refused("pyorg-needs-pixel-size"):
        images("a.star", window="a_seg.star")
    masks(["t9.mrc", "t1_seg.mrc", 0, 0, 0, 0, 0, 0], name="b_seg.star")
    with refused("pyorg-no-tomogram-shared"):
        images("a_ltomos.star", window="b_seg.star")
    masks(["t2.mrc", "t1_seg.mrc", 0, 0, 0, 90, 0, 0])
    with refused("pyorg-needs-tomogram"):
        images("a_ltomos.star")
