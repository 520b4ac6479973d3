"""Images whose headers mislead, or tell only a part, and labels in PNG and OME-Zarr."""

import gzip
import shutil
import struct
import sys
from fractions import Fraction

import imagecodecs
import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from ppa_core import Mask, PpaError, PpaWarning, read_measure, read_points, read_window
from ppa_core.io.output.files import checksum
from records import refused

LABELS = np.zeros((4, 6, 7), np.uint8)
LABELS[1:3, 1:4, 2:6], LABELS[3, 5, :2] = 1, 200
IMOD = 1146047817


def mrc(
    path, values, *, samples=None, cell=None, span=None, imod=(0, 0), origin=(0, 0, 0), order="<"
):
    """Bytes, with each field where the standard and IMOD put it. A voxel is 20 Å by default."""
    counts, header = values.shape[::-1], bytearray(1024)
    cell = np.multiply(counts, 20) if cell is None else cell
    span = span or (values.min(), values.max())
    struct.pack_into(f"{order}10i3f", header, 0, *counts, 0, 0, 0, 0, *(samples or counts), *cell)
    struct.pack_into(f"{order}2f", header, 76, *span)
    struct.pack_into(f"{order}2i", header, 152, *imod)
    struct.pack_into(f"{order}3f", header, 196, *origin)
    path.write_bytes(header + values.tobytes())
    return path


@pytest.mark.parametrize(
    ("samples", "cell", "spacing"),
    [
        ((7, 6, 1), (140, 120, 80), 2),  # Amira
        ((1, 1, 1), (140, 120, 80), 2),
        ((7, 6, 1), (140, 120, 20), 2),  # a stack of images
        ((1, 1, 1), (20, 20, 20), 2),
        ((7, 6, 4), (140, 120, 320), (2, 2, 8)),
    ],
)
def test_a_cell_with_one_sample_is_a_voxel_or_the_whole_volume(tmp_path, samples, cell, spacing):
    path = mrc(tmp_path / "a", LABELS, samples=samples, cell=cell)
    assert read_window(path, label=1) == Mask(LABELS == 1, spacing)


@pytest.mark.parametrize(("mz", "depth"), [(1, 240), (0, 80), (4, 0), (4, 4), (1, 1)])
def test_a_depth_in_doubt_is_asked_for_alone(tmp_path, mz, depth):
    path = mrc(
        tmp_path / "a", LABELS, samples=(7, 6, mz), cell=(140, 120, depth), origin=(0, 0, 50)
    )
    with refused("z-step-unknown") as error:
        read_window(path, label=1)
    assert error.value.note.values["pixel"] == "2 x 2"
    assert read_window(path, label=1, z_step=6) == Mask(LABELS == 1, (2, 2, 6), (0, 0, 5))
    assert read_window(path, label=1, plane=1) == Mask(LABELS[1] == 1, 2)


LESS_128 = (LABELS.astype(int) - 128).astype(np.int8)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("stored", "header"),
    [
        (LESS_128, {"imod": (IMOD, 1)}),
        (LESS_128, {"imod": (IMOD, 5), "span": (0, 0)}),
        (LESS_128, {}),
        (LESS_128, {"span": (0, -1)}),  # the range is marked as not computed
        (LABELS, {"imod": (IMOD, 0)}),
        (LABELS, {}),
        (LABELS.view(np.int8), {}),
        (LABELS.view(np.int8), {"imod": (IMOD, 1), "span": (-90, 70)}),  # a tomogram's header
    ],
)
def test_bytes_are_read_as_their_writer_meant_them(tmp_path, stored, header, order):
    path = mrc(tmp_path / "a", stored, order=order, **header)
    for label in (1, 200):
        assert read_window(path, label=label) == Mask(label == LABELS, 2)
    with pytest.warns(PpaWarning, match="labels 1, 200,"):
        assert read_window(path) == Mask(LABELS, 2)


def test_the_label_128_is_no_sign_of_imod(tmp_path):
    path = mrc(tmp_path / "a", (128 * (LABELS == 1)).astype(np.uint8).view(np.int8))
    assert read_window(path) == Mask(LABELS == 1, 2)


@pytest.mark.parametrize("lowest", [0, 60, 150])
def test_intensities_in_imods_bytes_count_from_0(tmp_path, lowest):
    values = np.random.default_rng(0).integers(lowest, 256, LABELS.shape)
    signed = mrc(tmp_path / "a", (values - 128).astype(np.int8), imod=(IMOD, 1))
    for path in (signed, mrc(tmp_path / "b", values.astype(np.uint8))):
        np.testing.assert_array_equal(read_measure(path).values, values)


@pytest.mark.parametrize(("imod", "sign"), [((IMOD, 0), 1), ((IMOD, 4), -1), ((0, 0), -1)])
def test_imod_subtracts_its_origin(tmp_path, imod, sign):
    path = mrc(tmp_path / "a", LABELS, imod=imod, origin=(-2000, -1000, -400))
    expected = Mask(LABELS == 1, 2, sign * np.array([200, 100, 40]))
    assert read_window(path, label=1) == expected == read_measure(path, path, label=1).window


@pytest.mark.parametrize("compression", [None, "zlib"])
@pytest.mark.parametrize("kind", ["ome", "ome frames", "imagej", "shaped"])
def test_missing_pages_are_counted(tmp_path, kind, compression):
    whole, path = tmp_path / "whole.tif", tmp_path / "a.tif"
    flavour = {"ome": "ome" in kind, "imagej": kind == "imagej", "metadata": {"axes": "ZCYX"}}
    tifffile.imwrite(whole, np.ones((6, 2, 8, 8), np.uint8), **flavour)
    with tifffile.TiffFile(whole) as file:
        text = file.pages[0].description
    text = text.replace('PlaneCount="12"', 'PlaneCount="8"') if "frames" in kind else text
    with tifffile.TiffWriter(path) as file:
        for k in range(8):
            options = {"description": None if k else text, "compression": compression}
            file.write(np.ones((8, 8), np.uint8), metadata=None, **options)
    assert read_measure(whole, channel=0).values.sum() == 6 * 64
    for read in (lambda: read_measure(path, channel=0), lambda: read_window(path, plane=0)):
        with pytest.raises(PpaError, match="declares 12 pages and holds 8, so 4 are missing"):
            read()


@pytest.mark.parametrize("imagej", [True, False])
def test_a_stack_that_lists_only_its_first_page_is_whole(tmp_path, imagej):
    path = tmp_path / "a.tif"
    options = {"imagej": imagej, "metadata": {"axes": "ZYX"}, "photometric": "minisblack"}
    tifffile.imwrite(path, LABELS, truncate=True, **options)
    assert read_window(path, label=1, pixel_size=1) == Mask(LABELS == 1)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(PpaError, match="so 2 are missing"):
        read_window(path, label=1, pixel_size=1)


def test_an_ome_tiff_keeps_x_and_y_without_a_z_size(tmp_path):
    sizes = {"axes": "ZYX", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2}
    tifffile.imwrite(path := tmp_path / "a.ome.tif", LABELS, metadata=sizes)
    with refused("z-step-unknown"):
        read_window(path, label=1)
    assert read_window(path, label=1, z_step=300) == Mask(LABELS == 1, (100, 200, 300))
    with pytest.warns(PpaWarning, match="so lengths are in voxels"):
        assert read_measure(path).unit == "px"
    assert read_measure(path, z_step=300).window.spacing == (100, 200, 300)


def with_palette(values):
    image = Image.fromarray(values)
    image.putpalette([0, 0, 0, *range(255, 0, -1), *[7] * 510])
    return image


@pytest.mark.parametrize(
    ("picture", "label"),
    [
        (lambda values: Image.fromarray(values.astype(np.uint16) * 300), 300),
        (Image.fromarray, 1),
        (lambda values: Image.fromarray(values == 1), 1),
        (with_palette, 1),
        (lambda values: Image.fromarray(values).convert("RGBA"), 1),
        (lambda values: Image.fromarray(values).convert("LA"), 1),
    ],
)
def test_labels_in_a_png(tmp_path, picture, label):
    picture(LABELS[1]).save(path := tmp_path / "a", "png")
    assert read_window(path, label=label, pixel_size=2) == Mask(LABELS[1], 2)
    assert read_measure(path, path, label=label).total == 12 * label
    with refused("not-a-list-of-points"):
        read_points(path)


def test_a_png_that_would_be_misread_is_refused(tmp_path):
    path = tmp_path / "a.png"
    path.write_bytes(imagecodecs.png_encode(np.dstack([LABELS[1]] * 3).astype(np.uint16)))
    with pytest.raises(PpaError, match="one grey image"):
        read_window(path, pixel_size=1)
    whole = imagecodecs.png_encode(LABELS[1])
    damaged = [whole[:end] for end in range(8, len(whole) - 12, 3)]
    damaged += [
        whole[:k] + bytes([whole[k] ^ 64]) + whole[k + 1 :] for k in range(8, len(whole) - 12)
    ]
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(PpaError, match=r"a\.png"):
            read_window(path, pixel_size=1)


def ome_zarr(path, values, axes, version, steps, unit="micrometer", **more):
    group = zarr.open_group(path, mode="a", zarr_format=2 if version == "0.4" else 3)
    group.create_array("s0", data=values, chunks=(3,) * values.ndim)
    kinds = {"t": {"type": "time"}, "c": {"type": "channel"}}
    scales = {
        "axes": [{"name": k, **kinds.get(k, {"type": "space", "unit": unit})} for k in axes],
        "datasets": [{"path": "s0", "coordinateTransformations": steps}],
        **more,
    }
    about = {"multiscales": [scales], "version": version}
    group.attrs.update(about if version == "0.4" else {"ome": about})
    return path


def scale(*sizes):
    return [{"type": "scale", "scale": sizes}]


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_labels_in_ome_zarr(tmp_path, version):
    steps = [*scale(9, 1, 0.25, 0.5, 1), {"type": "translation", "translation": [0, 0, 1, 2, 3]}]
    outer = {"coordinateTransformations": scale(1, 1, 2, 2, 2)}
    path = ome_zarr(tmp_path / "a", LABELS[None, None], "tczyx", version, steps, **outer)
    expected = Mask(LABELS == 1, (2000, 1000, 500), (6000, 4000, 2000))
    assert read_window(path, label=1) == expected
    assert read_window(shutil.make_archive(tmp_path / "b", "zip", path), label=1) == expected
    assert read_window(path, label=200, plane=3).runs.count == 2

    turned = ome_zarr(tmp_path / "c", LABELS.T, "xyz", version, scale(1, 2, 3), "nanometer")
    assert read_window(turned, label=1) == Mask(LABELS == 1, (1, 2, 3))
    with refused("bare-zarr-array"):
        read_window(path / "s0")
    with pytest.raises(PpaError, match="is unknown"):
        read_window(ome_zarr(tmp_path / "d", LABELS, "zyx", version, scale(1, 1, 1), None))


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_an_ome_zarr_image_stands_for_its_labels_as_a_mask(tmp_path, version):
    values = np.random.default_rng(0).integers(1, 99, (2, *LABELS.shape))
    path = ome_zarr(tmp_path / "a", values, "czyx", version, scale(1, 3, 2, 1))
    zarr.open_group(path).create_group("labels")
    cells = ome_zarr(path / "labels/cells", LABELS, "zyx", version, scale(3, 2, 1))
    measure = read_measure(path, path, channel=1, label=1)
    assert measure.masses.tolist() == values[1][LABELS == 1].tolist()
    assert measure.window == read_window(path, label=1) == Mask(LABELS == 1, (1000, 2000, 3000))

    before = checksum(path)
    ome_zarr(path / "labels/nuclei", LABELS, "zyx", version, scale(3, 2, 1))
    assert checksum(path) != before
    with pytest.raises(PpaError, match="labels/cells, labels/nuclei") as error:
        read_window(path)
    assert str(error.value).endswith(f"as in {cells}.")


def test_ome_zarr_names_its_extra(tmp_path, monkeypatch):
    (tmp_path / ".zgroup").touch()
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(PpaError, match=r"ppa-toolkit\[zarr\]"):
        read_window(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
def test_a_header_that_was_copied_without_its_extension(tmp_path, pack):
    data = bytearray(mrc(path := tmp_path / "a", LABELS).read_bytes())
    struct.pack_into("<i", data, 92, 64)
    for content in (data, data[:1024] + bytes(64) + data[1024:]):
        path.write_bytes(pack(content))
        assert read_window(path, label=1) == Mask(LABELS == 1, 2)
    for content in (data[:-1], data + b"\0"):
        path.write_bytes(pack(content))
        with refused("file-cut-short"):
            read_window(path, label=1)


def calibrated(path, kind, size, unit):
    if kind == "zarr":
        return ome_zarr(path, LABELS, "zyx", "0.4", scale(size, size, size), unit)
    if kind == "ome":
        sizes = {f"PhysicalSize{a}{k}": v for a in "XYZ" for k, v in (("", size), ("Unit", unit))}
        tifffile.imwrite(path, LABELS, ome=True, metadata={"axes": "ZYX", **sizes})
    else:
        about = {"axes": "ZYX", "unit": unit, "spacing": size}
        per_unit = Fraction(1 / size).limit_denominator(10_000).as_integer_ratio()
        tifffile.imwrite(path, LABELS, imagej=True, resolution=(per_unit,) * 2, metadata=about)
    return path


@pytest.mark.parametrize(
    ("kind", "size", "unit", "nanometres"),
    [
        ("zarr", 1348, "picometer", 1.348),
        ("zarr", 2e-9, "meter", 2),
        ("zarr", 2e-7, "centimeter", 2),
        ("zarr", 2e6, "femtometer", 2),
        ("zarr", 1e-8, "foot", 3.048),
        ("ome", 1348, "pm", 1.348),
        ("ome", 2e-15, "Mm", 2),
        ("ome", 2e-6, "mm", 2),
        ("ome", 1e-4, "thou", 2.54),
        ("imagej", 1e-5, "cm", 100),
        ("imagej", 1e-5, "inch", 254),
        ("imagej", 20, "\\u212B", 2),
        ("imagej", 1, "\\u00B5m", 1000),
    ],
)
def test_a_header_may_have_any_unit_of_length(tmp_path, kind, size, unit, nanometres):
    path = calibrated(tmp_path / "a", kind, size, unit)
    assert read_window(path, label=1).spacing == pytest.approx([nanometres] * 3)


@pytest.mark.parametrize(
    ("kind", "size", "unit"),
    [
        ("imagej", 1 / 72, "inch"),
        ("imagej", 1 / 118.11, "cm"),
        ("zarr", 1, "meter"),
        ("zarr", 0, "nanometer"),
        ("ome", -1, "µm"),
        ("ome", 2, "ms"),
        ("ome", 2, "reference frame"),
    ],
)
def test_a_placeholder_is_no_voxel_size(tmp_path, kind, size, unit):
    with refused("voxel-size-unknown"):
        read_window(calibrated(tmp_path / "a", kind, size, unit), label=1)
