import mrcfile
import numpy as np
import pytest
import tifffile

import shapes
from ppa_core import Mask, PpaError, PpaWarning, read_window

LABELS = np.random.default_rng(0).integers(0, 3, (5, 6, 7)).astype(np.int8)


def write_mrc(path, array=LABELS, voxel=(10, 20, 30), compression=None, **header):
    with mrcfile.new(path, array, compression=compression) as file:
        file.voxel_size = voxel
        for name, value in header.items():
            setattr(file.header, name, value)
    return path


@pytest.mark.parametrize("compression", [None, "gzip", "bzip2"])
def test_mrc_with_an_origin_and_a_blank_machine_stamp(tmp_path, compression):
    path = write_mrc(tmp_path / "a", compression=compression, origin=(50, 0, -70), machst=0)
    assert read_window(path, label=2) == Mask(LABELS == 2, (1, 2, 3), (5, 0, -7))


def test_mrc_with_permuted_axes_and_a_start_index(tmp_path):
    stored = LABELS.transpose(1, 2, 0)  # z runs along the columns, x along the rows
    fields = {"mapc": 3, "mapr": 1, "maps": 2, "mx": 7, "my": 6, "mz": 5, "cella": (70, 120, 150)}
    path = write_mrc(tmp_path / "a.mrc", stored, nxstart=4, **fields)
    assert read_window(path, label=1) == Mask(LABELS == 1, (1, 2, 3), (0, 0, 12))


@pytest.mark.parametrize("voxel", [0, 1])
def test_a_placeholder_voxel_size_is_unknown(tmp_path, voxel):
    path = write_mrc(tmp_path / "a.mrc", voxel=voxel)
    with pytest.raises(PpaError, match=r"voxel size .* is unknown"):
        read_window(path, label=1)
    assert read_window(path, label=1, pixel_size=2.5) == Mask(LABELS == 1, 2.5)


def test_labels_are_listed_when_the_choice_is_wrong_or_open(tmp_path):
    path = write_mrc(tmp_path / "a.mrc")
    with pytest.raises(PpaError, match=r"no voxel with label 7. Choose from: 1, 2"):
        read_window(path, label=7)
    with pytest.warns(PpaWarning, match="labels 1, 2"):
        assert read_window(path) == Mask(LABELS, (1, 2, 3))


@pytest.mark.parametrize(
    "options",
    [
        {
            "imagej": True,
            "resolution": (10, 5),
            "metadata": {"axes": "ZYX", "unit": "um", "spacing": 0.3},
        },
        {
            "ome": True,
            "metadata": {
                "axes": "ZYX",
                "PhysicalSizeX": 0.1,
                "PhysicalSizeY": 0.2,
                "PhysicalSizeZ": 300,
                "PhysicalSizeZUnit": "nm",
            },
        },
    ],
)
def test_calibrated_tiff(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", LABELS.astype(np.uint8), **options)
    assert read_window(tmp_path / "a.tif", label=1) == Mask(LABELS == 1, (100, 200, 300))


def test_a_plain_2d_tiff_needs_a_pixel_size(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", LABELS[0], resolution=(72, 72))
    with pytest.raises(PpaError, match="unknown"):
        read_window(tmp_path / "a.tif", label=1)
    assert read_window(tmp_path / "a.tif", label=1, pixel_size=(2, 3)) == Mask(
        LABELS[0] == 1, (2, 3)
    )


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".stl"])
def test_mesh_files(tmp_path, suffix):
    path = shapes.write_mesh(tmp_path / f"a{suffix}", *shapes.cuboid((0, 0, 0), (10, 20, 30)))
    mesh = read_window(path, pixel_size=0.1)
    assert (mesh.volume, *mesh.bounds[1]) == pytest.approx((6, 1, 2, 3))


@pytest.mark.parametrize("name", ["a.mrc", "a.obj", "a.vtp", "a.ply"])
def test_rubbish_is_refused(tmp_path, name):
    (tmp_path / name).write_text("not a window\n")
    with pytest.raises(PpaError, match="whole"):
        read_window(tmp_path / name)


def test_a_truncated_volume_is_refused(tmp_path):
    path = write_mrc(tmp_path / "a.mrc")
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(PpaError, match="not a whole MRC"):
        read_window(path, label=1)


def test_public_files(shared):
    folder = shared / "data/cryo"
    assert read_window(folder / "vesicle_labels.mrc", pixel_size=2.526).runs.count == 5673
    mask = read_window(folder / "thylakoid_T1S1M1.mrc.gz")
    mesh = read_window(folder / "thylakoid_T1S1M1.obj", pixel_size=0.1)
    assert (mask.runs.count, len(mesh.faces)) == (91_085, 14_906)
    np.testing.assert_allclose(mask.bounds, mesh.bounds, atol=2 * mask.spacing[0])


def test_a_tiff_stack_written_page_by_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for plane in LABELS:
            file.write(plane)
    assert read_window(tmp_path / "a.tif", label=1, pixel_size=1) == Mask(LABELS == 1)


def test_a_label_above_127_in_signed_bytes(tmp_path):
    path = write_mrc(tmp_path / "a.mrc", (100 * LABELS.astype(np.uint8)).view(np.int8))
    assert read_window(path, label=200) == Mask(LABELS == 2, (1, 2, 3))
