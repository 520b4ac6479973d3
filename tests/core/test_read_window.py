import gzip
import struct

import mrcfile
import numpy as np
import pytest
import tifffile
from hypothesis import given, strategies as st

import shapes
from ppa_core import Mask, PpaError, PpaWarning, read_window
from records import refused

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
    with pytest.raises(PpaError, match=r"damaged|not a whole"):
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


@pytest.mark.parametrize("order", "<>")
def test_mrc_without_a_map_id_or_axis_order_in_either_byte_order(tmp_path, order):
    fields = {"map": b"", "machst": 0, "mapc": 0, "mapr": 0, "maps": 0}
    path = write_mrc(tmp_path / "a", LABELS.astype(f"{order}i2"), **fields)
    assert read_window(path, label=1) == Mask(LABELS == 1, (1, 2, 3))


def test_skewed_axes_are_straightened_only_on_request(tmp_path):
    path = write_mrc(tmp_path / "a", cellb=(90, 94, 90))
    with pytest.raises(PpaError, match="not at right angles"):
        read_window(path, label=1)
    with pytest.warns(PpaWarning, match="not at right angles"):
        assert read_window(path, label=1, pixel_size=2) == Mask(LABELS == 1, 2)


def test_a_plane_of_a_stack(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", LABELS, photometric="minisblack", compression="lzw")
    for path in (tmp_path / "a.tif", write_mrc(tmp_path / "a.mrc")):
        assert read_window(path, label=1, pixel_size=2, plane=3) == Mask(LABELS[3] == 1, 2)
        with pytest.raises(PpaError, match=r"no plane 5. Planes count from 0 to 4"):
            read_window(path, label=1, pixel_size=2, plane=5)


@pytest.mark.parametrize(("axes", "axis"), [("TZYX", 0), ("ZCYX", 1)])
def test_a_time_point_or_channel_of_a_hyperstack(tmp_path, axes, axis):
    values = np.stack([0 * LABELS, LABELS], axis).astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", values, imagej=True, metadata={"axes": axes})
    with refused("plane-needed"):
        read_window(tmp_path / "a.tif", label=1, pixel_size=1)
    assert read_window(tmp_path / "a.tif", label=1, pixel_size=1, plane=1) == Mask(LABELS == 1)


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".stl"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_mesh_is_recognised_without_its_suffix(tmp_path, suffix, pack):
    path = shapes.write_mesh(tmp_path / f"a{suffix}", *shapes.cuboid((0, 0, 0), (1, 2, 3)))
    (tmp_path / "mesh").write_bytes(pack(path.read_bytes()))
    assert read_window(tmp_path / "mesh").volume == pytest.approx(6)


TETRAHEDRON = "v 0 0 0\nv 6 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_text_mesh_in_any_encoding(tmp_path, encoding, end):
    (tmp_path / "a.obj").write_text(TETRAHEDRON, encoding=encoding, newline=end)
    assert read_window(tmp_path / "a.obj").volume == pytest.approx(1)


@pytest.mark.parametrize("suffix", [".obj", ".stl"])
def test_a_text_mesh_in_capitals_and_with_decimal_commas(tmp_path, suffix):
    path = shapes.write_mesh(tmp_path / f"a{suffix}", *shapes.cuboid((0, 0, 0), (1.5, 2, 3)))
    path.write_text(path.read_text().upper().replace(".", ","))
    assert read_window(path).volume == pytest.approx(9)


@pytest.mark.parametrize("writer", ["vtkXMLPolyDataWriter", "vtkPolyDataWriter", "vtkSTLWriter"])
def test_binary_meshes_from_vtk(tmp_path, writer):
    from vtkmodules import vtkFiltersSources, vtkIOGeometry, vtkIOLegacy, vtkIOXML

    cube, modules = vtkFiltersSources.vtkCubeSource(), (vtkIOGeometry, vtkIOLegacy, vtkIOXML)
    cube.SetXLength(5)
    (output,) = (getattr(module, writer)() for module in modules if hasattr(module, writer))
    output.SetInputConnection(cube.GetOutputPort())
    output.SetFileName(str(tmp_path / "cube"))
    getattr(output, "SetFileTypeToBinary", lambda: None)()
    output.Write()
    assert read_window(tmp_path / "cube").volume == pytest.approx(5)


PLY = "ply\nformat ascii 1.0\nelement vertex {}\n" + "".join(f"property float {a}\n" for a in "xyz")
FACE = "element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 0\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ply", (PLY.format(2 * 10**9) + FACE + "3 0 1 2\n").encode(), "header states"),
        ("a.ply", (PLY.format(3) + FACE + "3 0 1 99\n").encode(), "not in the file"),
        ("a.stl", bytes(80) + struct.pack("<I", 10**9) + bytes(50), "header states"),
        ("a.mrc", struct.pack("<4i", *[50_000] * 3, 2) + bytes(2000), "header states"),
        ("a.gz", gzip.compress(struct.pack("<4i", *[5000] * 3, 2) + bytes(2000)), "header states"),
        ("a.gz", gzip.compress(struct.pack("<4i", *[9] * 3, 2) + bytes(2000)), "header states"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_header_that_promises_too_much_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(PpaError, match=message):
        read_window(tmp_path / name, pixel_size=1)


def test_a_tiff_that_promises_too_much_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, LABELS.astype(np.uint8), imagej=True, metadata={"axes": "ZYX"})
    path.write_bytes(path.read_bytes().replace(b"images=5\nslices=5", b"images=9\nslices=9"))
    with pytest.raises(PpaError, match="not a whole TIFF"):
        read_window(path, label=1, pixel_size=1)
    tifffile.imwrite(path, LABELS[0], metadata=None)
    with tifffile.TiffFile(path, mode="r+") as file:
        file.pages[0].tags["ImageWidth"].overwrite(10**9)
    with refused("file-cut-short"):
        read_window(path, label=1, pixel_size=1)


def test_a_plane_that_cannot_fit_in_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("ppa_core.memory.memory_size", lambda: 100)
    monkeypatch.setattr("ppa_core.memory._SURELY_THERE", 0)
    with pytest.raises(PpaError, match=r"One plane of .* of memory"):
        read_window(write_mrc(tmp_path / "a.mrc"), label=1)


def test_a_tiff_that_lost_its_last_pages_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    with tifffile.TiffWriter(path) as file:
        for plane in LABELS:
            file.write(plane, metadata=None)
    with tifffile.TiffFile(path) as file:
        end = file.pages[3].offset
    path.write_bytes(path.read_bytes()[:end])
    with pytest.raises(PpaError, match="not a whole TIFF"):
        read_window(path, label=1, pixel_size=1)


def pyramid(height, encoding, order):
    """A PLY file with a square base among its triangles, and properties that are not needed."""
    header = (
        f"ply\nformat {encoding} 1.0\ncomment a pyramid\nelement vertex 5\nproperty uchar red\n"
        "property double z\nproperty float32 x\nproperty float y\nelement face 5\n"
        "property list uchar int vertex_indices\nproperty short flag\nend_header\n"
    )
    vertices = [(9, 0, 0, 0), (9, 0, 3, 0), (9, 0, 3, 1), (9, 0, 0, 1), (9, height, 0, 0)]
    faces = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4), (3, 2, 1, 0)]
    records = [("Bdff", vertex) for vertex in vertices]
    records += [(f"B{len(faces[k])}ih", (len(faces[k]), *faces[k], 7)) for k in order]
    if encoding == "ascii":
        return (header + "".join(" ".join(map(repr, row)) + "\n" for _, row in records)).encode()
    endian = "<" if "little" in encoding else ">"
    return header.encode() + b"".join(struct.pack(endian + form, *row) for form, row in records)


ENCODINGS = ["ascii", "binary_little_endian", "binary_big_endian"]


@given(st.floats(0.1, 100), st.sampled_from(ENCODINGS), st.permutations(range(5)))
def test_a_ply_mesh_comes_back(tmp_path_factory, height, encoding, order):
    path = tmp_path_factory.getbasetemp() / "pyramid"
    path.write_bytes(pyramid(height, encoding, order))
    mesh = read_window(path)
    assert (mesh.bounds[1].tolist(), mesh.volume) == ([3, 1, height], pytest.approx(height))


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_ply_mesh_cut_anywhere_is_refused(tmp_path, encoding):
    data = pyramid(2, encoding, range(5))
    for end in range(0, len(data) - 2, 5):
        (tmp_path / "a.ply").write_bytes(data[:end])
        with pytest.raises(PpaError, match="not a whole"):
            read_window(tmp_path / "a.ply")
