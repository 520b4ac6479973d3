import mrcfile
import numpy as np
import pytest
import tifffile

from ppa_core import Mask, PpaError, PpaWarning, read_measure, read_window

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
    assert read_measure(unnamed).dim == 3


def test_an_mrc_lies_where_its_window_does(tmp_path):
    for name, data in (("a.mrc", STACK[:, 0]), ("labels.mrc", np.tile(LABELS, (5, 1, 1)))):
        with mrcfile.new(tmp_path / name, data.view(np.int8) if "l" in name else data) as file:
            file.voxel_size, file.header.origin = (10, 20, 30), (50, 60, 70)
    measure = read_measure(tmp_path / "a.mrc", tmp_path / "labels.mrc", label=200)
    assert measure.window == read_window(tmp_path / "labels.mrc", label=200)
    assert measure.masses.tolist() == STACK[:, 0, 4:].ravel().tolist()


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
        (LABELS, {"channel": None}, r"has 2 channels. Pick one \(--channel\), 0 to 1"),
        (LABELS, {"channel": 2}, "no channel 2. Channels count from 0"),
        (LABELS, {"channel": -1}, "The channel is -1"),
        (LABELS, {"label": 3}, "no voxel with label 3. Choose from: 1, 200"),
        (LABELS, {"label": 1, "pixel_size": (1, 2, 3)}, "a.tif is 2D"),
        (LABELS.T, {}, r"shape \(6, 7\) and labels.tif \(7, 6\)"),
        (LABELS * 0, {}, "0 everywhere"),
        (LABELS / 3, {}, "not a segmentation"),
        (np.dstack([LABELS] * 3), {}, "one grey image"),
    ],
)
def test_bad_input_is_named(tmp_path, labels, options, message):
    image = imagej(tmp_path / "a.tif", STACK[0], "CYX")
    with pytest.raises(PpaError, match=message):
        read_measure(image, plain(tmp_path / "labels.tif", labels), **{"channel": 0, **options})


def test_files_that_are_not_one_image_are_refused(tmp_path):
    with pytest.raises(PpaError, match="time point"):
        read_measure(imagej(tmp_path / "movie.tif", STACK, "TCYX"), channel=0)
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
