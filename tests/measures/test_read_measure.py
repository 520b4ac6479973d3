import json

import mrcfile
import numpy as np
import pytest
import roifile
import tifffile

from ppa_core import Mask, PpaError, PpaWarning, read_measure, read_window
from records import refused

STACK = np.arange(5 * 2 * 6 * 7, dtype=np.uint16).reshape(5, 2, 6, 7) * 150  # z, channel, y, x
PLANE = STACK[0, 0]
LABELS = np.repeat([0, 1, 200], 14).reshape(6, 7).astype(np.uint8)


def imagej(path, array, axes, size=(0.1, 0.2), **notes):
    metadata = {"axes": axes, "unit": "um", **notes}
    tifffile.imwrite(path, array, imagej=True, resolution=1 / np.array(size), metadata=metadata)
    return path


def plain(path, array, **options):
    tifffile.imwrite(path, array, **options)
    return path


def test_an_imagej_hyperstack_gives_the_channel_and_its_calibration(tmp_path):
    measure = read_measure(imagej(tmp_path / "a.tif", STACK, "ZCYX", spacing=0.3), channel=1)
    np.testing.assert_array_equal(measure.values, STACK[:, 1])
    assert (measure.window.spacing, measure.unit) == (pytest.approx((100, 200, 300)), "nm")


def test_an_ome_tiff_may_have_its_channels_first(tmp_path):
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.3}
    path = plain(tmp_path / "a.ome.tif", STACK.swapaxes(0, 1), metadata={"axes": "CZYX", **sizes})
    measure = read_measure(path, channel=1)
    np.testing.assert_array_equal(measure.values, STACK[:, 1])
    assert measure.window.spacing == pytest.approx((100, 200, 300))


def test_colours_and_unnamed_planes_can_be_channels(tmp_path):
    planes = STACK[:3, 0]
    colour = plain(tmp_path / "rgb.tif", np.moveaxis(planes, 0, -1), photometric="rgb")
    unnamed = plain(tmp_path / "planes.tif", planes, photometric="minisblack")
    for path in (colour, unnamed):
        measure = read_measure(path, channel=2)
        assert (measure.values.tolist(), measure.unit) == (planes[2].tolist(), "px")
    for choice in ({"time": 1}, {"plane": 1}):
        assert read_measure(unnamed, **choice).values.tolist() == planes[1].tolist()
    with refused("axes-in-doubt"):
        read_measure(unnamed, time=1, channel=1)


def test_unnamed_pages_are_not_taken_for_z_silently(tmp_path):
    whole = plain(tmp_path / "planes.tif", STACK[:, 0])
    for page in STACK[:, 0]:
        paged = plain(tmp_path / "paged.tif", page, append=True)
    for path in (whole, paged):
        with pytest.warns(PpaWarning, match="does not say what its 5 pages are"):
            assert read_measure(path).values.tolist() == STACK[:, 0].tolist()
        assert read_measure(path, pixel_size=(1, 1, 3)).dim == 3
        assert read_measure(path, time=4).values.tolist() == STACK[4, 0].tolist()


@pytest.mark.parametrize("axes", ["TYX", "TZYX", "TCYX", "TZCYX", "CTZYX", "ZTCYX"])
def test_a_time_point_a_channel_and_a_plane_are_picked_on_their_own_axes(tmp_path, axes):
    lengths, picks = {"T": 4, "Z": 3, "C": 2, "Y": 6, "X": 7}, {"T": 3, "C": 1}
    movie = np.random.default_rng(0).integers(2**16, size=[lengths[k] for k in axes], dtype="u2")
    path = tmp_path / "a.tif"
    if axes[0] == "T":
        imagej(path, movie, axes, spacing=0.3)
    else:
        sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.3}
        plain(path, movie, ome=True, metadata={"axes": axes, **sizes})
    expected, channel = movie[tuple(picks.get(k, slice(None)) for k in axes)], int("C" in axes)

    measure = read_measure(path, time=3, channel=channel)
    np.testing.assert_array_equal(measure.values, expected)
    assert measure.window.spacing == pytest.approx((100, 200, 300)[: expected.ndim])
    if "Z" in axes:
        flat = read_measure(path, time=3, channel=channel, plane=2)
        np.testing.assert_array_equal(flat.values, expected[2])
        assert flat.window.spacing == pytest.approx((100, 200))
    with refused("pick-needed") as error:
        read_measure(path, channel=channel)
    assert (error.value.note.values["count"], error.value.note.options) == (4, ["time"])


def test_labels_follow_the_time_point_or_the_plane_if_they_have_any(tmp_path):
    moving = np.array([np.roll(LABELS, k, axis=0) for k in range(5)])
    still = plain(tmp_path / "still.tif", LABELS)
    for axes, choice in (("TYX", {"time": 1}), ("ZYX", {"plane": 1})):
        image = imagej(tmp_path / "a.tif", STACK[:, 0], axes)
        for labels, inside in (
            (imagej(tmp_path / "named.tif", moving, axes), moving[1] == 1),
            (plain(tmp_path / "unnamed.tif", moving), moving[1] == 1),
            (still, LABELS == 1),
        ):
            measure = read_measure(image, labels, label=1, **choice)
            assert measure.masses.tolist() == STACK[1, 0][inside].tolist()
    with refused("flat-labels"):
        read_measure(image, still)
    with pytest.raises(PpaError, match="Give labels of the image's shape"):
        read_measure(image, plain(tmp_path / "short.tif", moving[:2]), plane=1)


def test_outlines_are_cells_numbered_in_order(tmp_path):
    boxes = [
        [[1.0, 0], [3, 0], [3, 2], [1, 2], [1, 0]],
        [[4.0, 3], [7, 3], [7, 5], [4, 5], [4, 3]],
    ]
    rois = [roifile.ImagejRoi.frompoints(box, name=f"cell {k}") for k, box in enumerate(boxes)]
    roifile.roiwrite(tmp_path / "RoiSet.zip", rois)
    rois[1].tofile(tmp_path / "one.roi")
    shapes = [{"type": "Polygon", "coordinates": [box]} for box in boxes]
    shapes.append({"type": "Point", "coordinates": [1, 1]})
    features = [{"type": "Feature", "geometry": shape, "properties": {}} for shape in shapes]
    collection = {"type": "FeatureCollection", "features": features}
    (tmp_path / "cells.geojson").write_text(json.dumps(collection))

    image = imagej(tmp_path / "a.tif", PLANE, "YX")
    with pytest.warns(PpaWarning, match="1 point or line selection"):
        found = [read_measure(image, tmp_path / "cells.geojson", label=2)]
    found += [
        read_measure(image, tmp_path / "RoiSet.zip", label=2),
        read_measure(image, tmp_path / "one.roi"),
    ]
    for measure in found:
        assert measure.masses.tolist() == PLANE[3:5, 4:7].ravel().tolist()
        assert measure.window.volume == pytest.approx(6 * 100 * 200)


def test_an_mrc_lies_where_its_window_does(tmp_path):
    for name, data in (("a.mrc", STACK[:, 0]), ("labels.mrc", np.tile(LABELS, (5, 1, 1)))):
        with mrcfile.new(tmp_path / name, data.view(np.int8) if "l" in name else data) as file:
            file.voxel_size, file.header.origin = (10, 20, 30), (50, 60, 70)
    measure = read_measure(tmp_path / "a.mrc", tmp_path / "labels.mrc", label=200)
    assert measure.window == read_window(tmp_path / "labels.mrc", label=200)
    assert measure.masses.tolist() == STACK[:, 0, 4:].ravel().tolist()
    resized = read_measure(tmp_path / "a.mrc", pixel_size=(2, 4, 9))
    assert resized.window.origin == pytest.approx((10, 12, 21))


def test_the_voxel_size_is_the_callers_then_the_images_then_the_masks(tmp_path):
    image, bare = imagej(tmp_path / "a.tif", PLANE, "YX"), plain(tmp_path / "bare.tif", PLANE)
    labels = imagej(tmp_path / "labels.tif", LABELS, "YX", size=(1, 1))
    assert read_measure(image, labels, label=1, pixel_size=(3, 4)).window.spacing == (3, 4)
    with pytest.warns(PpaWarning, match="The image's size is used"):
        assert read_measure(image, labels, label=1).window.spacing == pytest.approx((100, 200))
    with pytest.warns(PpaWarning, match="gets that of labels.tif"):
        assert read_measure(bare, labels, label=1).window.spacing == (1000, 1000)
    with pytest.warns(PpaWarning, match="The Mask's size is used"):
        assert read_measure(image, Mask(LABELS)).unit is None


def test_all_labels_are_taken_with_a_warning(tmp_path):
    image, labels = plain(tmp_path / "a.tif", PLANE), plain(tmp_path / "labels.tif", LABELS)
    with pytest.warns(PpaWarning, match="labels 1, 200, and all are taken"):
        assert len(read_measure(image, labels).masses) == 28


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (LABELS, {"channel": None}, r"2 channels.*channel=.*0 to 1"),
        (LABELS, {"channel": 2}, "no channel 2. Channels count from 0"),
        (LABELS, {"channel": -1}, "The channel is -1"),
        (LABELS, {"time": 1}, "no time point 1. Time points count from 0: give 0"),
        (LABELS, {"plane": 1}, "no plane 1"),
        (LABELS, {"label": 3}, "no voxel with label 3. Choose from: 1, 200"),
        (LABELS, {"label": 1, "pixel_size": (1, 2, 3)}, "a.tif is 2D"),
        (LABELS.T, {}, r"\(6, 7\), but labels.tif .* \(7, 6\)"),
        (LABELS * 0, {}, "0 everywhere"),
        (LABELS / 3, {}, "not a label image"),
        (np.dstack([LABELS] * 3), {}, "one grey image"),
    ],
)
def test_bad_input_is_named(tmp_path, labels, options, message):
    image = imagej(tmp_path / "a.tif", STACK[0], "CYX")
    with pytest.raises(PpaError, match=message):
        read_measure(image, plain(tmp_path / "labels.tif", labels), **{"channel": 0, **options})


def test_files_that_are_not_one_image_are_refused(tmp_path):
    with refused("axes-in-doubt"):
        read_measure(plain(tmp_path / "unnamed.tif", STACK), channel=0)
    whole = imagej(tmp_path / "a.tif", STACK, "ZCYX").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[:700])
    (tmp_path / "text.tif").write_text("x,y\n1,2\n")
    for name in ("cut.tif", "text.tif", "absent.tif"):
        with pytest.raises(PpaError, match=name):
            read_measure(tmp_path / name, channel=1)


def test_the_public_images_have_their_stated_sizes(shared):
    images = shared / "data/light/images"
    nup = read_measure(images / "xy_8bit__nup.tif", images / "xy_8bit_labels__nup.tif", label=2)
    assert nup.window.spacing == pytest.approx((263.58, 263.58), abs=0.005)
    both = images / "xyc_16bit__nup_nuclei.tif"
    np.testing.assert_array_equal(read_measure(both, channel=1).values, tifffile.imread(both)[1])
