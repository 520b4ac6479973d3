"""IMOD's meshes and VTK's unstructured grids, as windows and as surfaces."""

import gzip
import struct

import numpy as np
import pytest

from ppa_core import read_points, read_regions, read_surface, read_window
from records import codes, observed, refused

SQUARE = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], dtype=float)
CUBE = np.vstack([SQUARE, SQUARE + np.array([0, 0, 1])])
SIDES = [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]
SKIN = [(a, *pair) for a, b, c, d in SIDES for pair in ((b, c), (c, d))]
TETRAHEDRA = [(0, a, b, 6) for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))]
# Each lists the square. A vertex has an even index, and its normal the next.
LISTS = {
    "vertices": [-25, 0, 2, 4, 0, 4, 6, -22, -1],
    "two polygons": [-25, 0, 2, 4, -22, -25, 0, 4, 6, -22, -1, 2, 2],
    "normals and vertices": [-23, 1, 0, 3, 2, 5, 4, 1, 0, 5, 4, 7, 6, -22, -1],
    "one normal": [-21, -20, 1, 0, 2, 4, 0, 4, 6, -22, -1],
    "convex": [-24, 0, 2, 4, 6, -22, -1],
}


def mesh(vertices, items=None, flags=0, time=0):
    """After IMOD's binary file specification. Without `items`, it is a cube's skin."""
    items = items or [-25, *(2 * np.ravel(SKIN)), -22, -1]
    points = np.hstack([vertices, np.full_like(vertices, -77)]).astype(">f4")
    header = struct.pack(">IIIhh", 2 * len(vertices), len(items), flags, time, 0)
    return b"MESH" + header + points.tobytes() + np.array(items, ">i4").tobytes()


def contour(points):
    return b"CONT" + struct.pack(">4I", len(points), 0, 0, 0) + np.array(points, ">f4").tobytes()


def item(name, *parts, flags=0):
    header = name.encode().ljust(132, b"\0") + struct.pack(">I", flags)
    return b"OBJT" + header.ljust(176, b"\0") + b"".join(parts)


@pytest.fixture
def model(tmp_path):
    def write(*parts, pixel=1, units=-9, depth=1, flags=0):
        header = bytearray(b"IMODV1.2".ljust(240, b"\0"))
        struct.pack_into(">I", header, 152, flags)
        struct.pack_into(">3f", header, 184, 1, 1, depth)
        struct.pack_into(">fi", header, 216, pixel, units)
        (path := tmp_path / "model").write_bytes(header + b"".join(parts) + b"IEOF")
        return path

    return write


@pytest.mark.parametrize("items", LISTS.values(), ids=LISTS)
def test_each_kind_of_imods_lists_gives_the_surface(model, items):
    surface = read_surface(model(item("a", mesh(10 * SQUARE + 0.5, items)), pixel=2))
    assert surface.volume == pytest.approx(400)
    np.testing.assert_allclose(surface.bounds, [[0, 0, 1], [20, 20, 1]])


@pytest.mark.parametrize("flipped", [0, 1 << 16])
def test_a_mesh_lies_where_the_models_points_do(model, flipped):
    corners = CUBE * [10, 20, 30] + 3
    image = b"MINX" + struct.pack(">I18f", 72, 1, 1, 1, 50, 60, 70, 0, 0, 0, *[10] * 3, *[0] * 6)
    parts = item("a", contour(corners), mesh(corners)), image
    path = model(*parts, pixel=0.002, units=-6, depth=5, flags=1 << 14 | flipped)
    points, solid = read_points(path).points, read_window(path)
    np.testing.assert_allclose(solid.bounds, [points.min(axis=0), points.max(axis=0)])
    assert solid.volume == pytest.approx(6000 * 2 * 2 * 10)
    assert read_window(path, pixel_size=1, z_step=3).volume == pytest.approx(18000)


def test_coarse_and_offset_copies_of_a_mesh_are_left_out(model):
    copies = mesh(CUBE * 9, flags=1 << 20), mesh(CUBE * 10), mesh(CUBE * 11, flags=2 << 24)
    assert read_window(model(item("a", *copies))).volume == pytest.approx(1000)
    assert read_window(model(item("a", copies[0]))).volume == pytest.approx(729)


def test_objects_are_regions_and_one_inside_another_is_no_cavity(model):
    shapes = {"nucleus": CUBE * 2 + 4, "cell": CUBE * 10, "other": CUBE * 3 + 20}
    path = model(*(item(name, mesh(corners)) for name, corners in shapes.items()))
    whole, regions = read_regions(path)
    assert whole.volume == pytest.approx(1027)
    volumes = {name: each.volume for name, each in regions.items()}
    assert volumes == pytest.approx({"2 (cell)": 1000, "3 (other)": 27})
    for label, volume in {1: 8, "2": 1000, "other": 27}.items():
        assert read_window(path, label=label).volume == pytest.approx(volume)
    assert read_surface(path).volume == pytest.approx(6 * (4 + 100 + 9))
    with refused("no-such-object"):
        read_window(path, label=4)


def test_the_times_of_a_model_stay_apart(model):
    path = model(item("a", mesh(CUBE, time=1), mesh(CUBE * 2 + 5, time=2)))
    assert read_window(path, plane=1).volume == pytest.approx(8)
    with refused("model-at-times"):
        read_window(path)


@pytest.mark.parametrize(
    ("part", "code"),
    [
        (contour(SQUARE), "model-without-mesh"),
        (mesh(SQUARE, [-25, 0, 2, 8, -22, -1]), "damaged-file"),
        (mesh(SQUARE, [-25, 0, 2, -22, -1]), "damaged-file"),
        (mesh(SQUARE, [-11, 0, 2, 4, -12, -1]), "damaged-file"),
        (mesh(SQUARE * np.nan, LISTS["vertices"]), "damaged-file"),
    ],
    ids=["no mesh", "no such vertex", "two corners", "unknown code", "nan"],
)
def test_a_model_without_a_sound_mesh_is_no_window(model, part, code):
    with refused(code):
        read_surface(model(item("a", part)))


@pytest.mark.parametrize(("units", "options"), [(-9, {}), (0, {"pixel_size": 2})])
def test_one_model_gives_the_particles_and_their_membrane(model, units, options):
    membrane = item("membrane", contour(SQUARE * 50), mesh(SQUARE * 50, LISTS["vertices"]))
    assert "outlines-as-points" in codes(*read_points(model(membrane)).notes)
    picks = np.column_stack([np.random.default_rng(0).uniform(1, 49, (30, 2)), np.ones(30)])
    path = model(membrane, item("picks", contour(picks), flags=1 << 9), pixel=2, units=units)
    image = observed(path, window=path, project=5, **options)
    assert image.pattern.window.volume == pytest.approx(10_000)
    np.testing.assert_allclose(image.pattern.points, (picks - 0.5) * [2, 2, 0], atol=1e-4)
    assert image.tables[0].rows.tolist() == list(range(4, 34))


def test_the_tubes_of_a_public_model_lie_around_their_contours(shared):
    path = shared / "data/cryo/imod_meshed.mod"
    points = read_points(path).points
    gaps = np.linalg.norm(read_surface(path).nearest(points) - points, axis=1)
    assert gaps.max() < 10


def grid(points, *groups):
    """In VTK's legacy format. Each group is a type of cell, and the cells of that type."""
    cells = [(kind, cell) for kind, each in groups for cell in each]
    lines = [
        "# vtk DataFile Version 4.2\nname\nASCII\nDATASET UNSTRUCTURED_GRID",
        f"POINTS {len(points)} double",
        *(" ".join(map(str, point)) for point in points),
        f"CELLS {len(cells)} {sum(len(cell) + 1 for _, cell in cells)}",
        *(" ".join(map(str, [len(cell), *cell])) for _, cell in cells),
        f"CELL_TYPES {len(cells)}",
        *(str(kind) for kind, _ in cells),
    ]
    return "\n".join(lines) + "\n"


def save(path, text, form):
    """As it is, or as VTK writes it again."""
    from vtkmodules import vtkIOLegacy, vtkIOXML

    if form in ("text", "gzip"):
        return path.write_bytes(text.encode() if form == "text" else gzip.compress(text.encode()))
    reader = vtkIOLegacy.vtkUnstructuredGridReader()
    reader.ReadFromInputStringOn()
    reader.SetInputString(text)
    writer = vtkIOXML.vtkXMLUnstructuredGridWriter()
    if form.startswith("binary"):
        writer = vtkIOLegacy.vtkUnstructuredGridWriter()
        writer.SetFileTypeToBinary()
        writer.SetFileVersion(int(form[-2:]))
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName(str(path))
    return writer.Write()


MIDDLES = (SQUARE + np.roll(SQUARE, -1, axis=0)) / 2
FACES = {
    "triangles": [(5, [(0, 1, 2), (0, 2, 3)])],
    "strip": [(6, [(0, 1, 3, 2)])],
    "polygon": [(7, [(0, 1, 5, 2, 3)])],
    "pixel": [(8, [(0, 1, 3, 2)])],
    "quad, with its edge": [(9, [(0, 1, 2, 3)]), (3, [(0, 1)]), (1, [(0,)])],
    "quadratic quad": [(23, [range(8)])],
}
SOLIDS = {
    "skin": [(9, SIDES)],
    "tetrahedra": [(10, TETRAHEDRA)],
    "tetrahedra, with their skin": [(5, SKIN), (10, TETRAHEDRA)],
    "voxel": [(11, [(0, 1, 3, 2, 4, 5, 7, 6)])],
    "hexahedron": [(12, [range(8)])],
    "wedges": [(13, [(0, 2, 1, 4, 6, 5), (0, 3, 2, 4, 7, 6)])],
    "polyhedron": [(42, [(6, *np.ravel([(4, *side) for side in SIDES]))])],
}


@pytest.mark.parametrize("form", ["text", "gzip", "binary 42", "binary 51", "xml"])
def test_a_grid_of_any_cells_gives_its_area_or_its_volume(tmp_path, form):
    path = tmp_path / "grid"
    for name, groups in FACES.items():
        save(path, grid(100 * np.vstack([SQUARE, MIDDLES]), *groups), form)
        assert read_surface(path).volume == pytest.approx(10_000), name
    for name, groups in SOLIDS.items():
        save(path, grid(CUBE * [2, 3, 5], *groups), form)
        assert read_window(path).volume == pytest.approx(30), name
        assert read_surface(path).volume == pytest.approx(62), name


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (grid(CUBE, (10, [(0, 1, 2, 800)])), "faces-lack-vertices"),
        (grid(CUBE, (12, [(0, 1, 2, 6)])), "damaged-file"),
        (grid(CUBE, (99, [(0, 1, 2)])), "damaged-file"),
        (grid(CUBE, (5, [(0, 1, 2)])).replace("CELLS 1 4", "CELLS 1 3"), "damaged-file"),
        (grid(CUBE, (42, [(1, 9, 0, 1, 2)])), "damaged-file"),
        (grid(CUBE, (3, [(0, 1)])), "mesh-without-faces"),
        (grid(CUBE, (10, TETRAHEDRA))[:-9], "mesh-without-faces"),
        (grid(CUBE).replace("UNSTRUCTURED_GRID", "STRUCTURED_POINTS"), "vtk-not-a-mesh"),
        ('<VTKFile type="ImageData" version="1.0"></VTKFile>', "vtk-not-a-mesh"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_grid_that_is_no_mesh_is_refused(tmp_path, text, code):
    (path := tmp_path / "grid").write_text(text)
    with refused(code):
        read_surface(path)
