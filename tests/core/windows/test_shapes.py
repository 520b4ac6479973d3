"""Masks, meshes and polygons, against the exact Box and against brute force."""

import math
import pickle
import tracemalloc

import numpy as np
import pytest
import shapely
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import signal, stats
from scipy.spatial.transform import Rotation

import shapes
from ppa_core import Box, Mask, Mesh, Polygon, PpaError, Prism
from ppa_core.windows.geometry.boundary import Boundary
from records import refused
from statistical import assert_law, assert_mean

FLAT, SOLID = Box((-3, 2), (9, 7)), Box((-3, 2, 0), (9, 7, 3))
BOX_TWINS = [
    (FLAT, shapes.as_mask(FLAT, (4, 12))),
    (FLAT, shapes.as_faces(FLAT)),
    (SOLID, shapes.as_mask(SOLID, (6, 4, 12))),
    (SOLID, shapes.as_faces(SOLID)),
    (SOLID, Prism(shapes.as_mask(FLAT, (4, 12)), 0, 3)),
]
each_twin = pytest.mark.parametrize(("box", "window"), BOX_TWINS)
random_masks = st.builds(
    lambda array, spacing: Mask(array, spacing[: array.ndim], origin=-1.5),
    arrays(bool, array_shapes(min_dims=2, max_dims=3, max_side=4)).filter(np.any),
    st.tuples(*[st.sampled_from([0.5, 1, 1.7])] * 3),
)


def voxel_boxes(mask):
    centres, half = mask.positions(np.argwhere(mask.array)[:, ::-1]), np.array(mask.spacing) / 2
    return centres - half, centres + half


def with_boundary(box):
    """Random points, and points on a corner, an edge and a face."""
    middle = np.mean(box.bounds, axis=0)
    special = [np.where(np.arange(box.dim) < k, box.upper, middle) for k in range(1, box.dim + 1)]
    return np.vstack([box.sample(30, rng=0), *special])


@each_twin
def test_a_box_in_any_form_has_the_same_measures(box, window):
    assert (window.dim, window.volume, window.surface) == pytest.approx(
        (box.dim, box.volume, box.surface)
    )
    points = np.vstack([with_boundary(box), 2 * box.sample(50, rng=1)])
    assert window.contains(points).tolist() == box.contains(points).tolist()
    np.testing.assert_allclose(
        window.boundary_distance(points), box.boundary_distance(points), atol=1e-12
    )
    np.testing.assert_allclose(window.nearest(points), box.nearest(points), atol=1e-4)


@each_twin
def test_caps_wedges_and_corners_are_exact(box, window):
    points, r = with_boundary(box), [4, 0, 0.01, 0.7, 2, 4, 20]
    np.testing.assert_allclose(window.ball_volume(points, r), box.ball_volume(points, r), rtol=1e-9)
    index, radius = np.repeat(np.arange(len(points)), 3)[::-1], np.linspace(0.1, 6, 3 * len(points))
    shares = window.sphere_share(points, index, radius)
    np.testing.assert_allclose(shares, box.sphere_share(points, index, radius), atol=1e-12)


@each_twin
def test_overlaps_match_those_of_the_box(box, window):
    points, index, distance = box.sample(200, rng=0), np.arange(200), np.linspace(0, 6, 50)
    pairs = points, index, points, index[::-1].copy()
    np.testing.assert_allclose(window.overlap_share(*pairs), box.overlap_share(*pairs), atol=1e-3)
    np.testing.assert_allclose(
        window.mean_overlap_share(distance), box.mean_overlap_share(distance), rtol=3e-3
    )
    assert window.clear_shift(6) == pytest.approx(box.sides.min(), rel=0.01)


def test_a_turned_and_distant_mesh_has_the_volumes_of_the_box():
    turn, (vertices, faces) = Rotation.random(rng=0), shapes.cuboid(*SOLID.bounds)
    mesh, points, r = Mesh(turn.apply(vertices) + 1e7, faces), with_boundary(SOLID), [0.5, 2, 5]
    found = mesh.ball_volume(turn.apply(points) + 1e7, r)
    np.testing.assert_allclose(found, SOLID.ball_volume(points, r), rtol=1e-6)


def test_a_polygon_with_a_hole_and_two_parts_matches_shapely():
    star = [(k % 2 + 1) * np.array([math.cos(k * 0.628), math.sin(k * 0.628)]) for k in range(10)]
    parts = [
        Polygon(star, [[(0, 0), (0.5, 0), (0, 0.5)]]),
        Polygon([(3, 0), (4, 0), (3, 1), (3, 1)]),
    ]
    window = Polygon.union(parts)
    points = np.random.default_rng(0).uniform(-2, 4, (500, 2))
    assert window.volume == pytest.approx(window.geometry.area)
    assert (
        window.contains(points).tolist() == shapely.intersects_xy(window.geometry, points).tolist()
    )
    distances = shapely.distance(window.geometry.boundary, shapely.points(points))
    np.testing.assert_allclose(window.boundary_distance(points), distances)
    for centre in window.sample(5, rng=0):
        disc = shapely.Point(centre).buffer(1.7, quad_segs=4096)
        expected = window.geometry.intersection(disc).area
        assert window.ball_volume([centre], 1.7)[0, 0] == pytest.approx(expected, rel=1e-6)


@settings(max_examples=40)
@given(random_masks)
def test_any_mask_agrees_with_its_voxels_one_by_one(mask):
    lower, upper = voxel_boxes(mask)
    points = np.random.default_rng(0).uniform(-3, 5, (200, mask.dim))
    gaps = np.linalg.norm(
        np.maximum(lower - points[:, None], points[:, None] - upper).clip(0), axis=2
    )
    outside = gaps.min(axis=1)
    assert mask.contains(points).tolist() == (outside == 0).tolist()
    np.testing.assert_allclose(mask.boundary_distance(points)[outside > 0], outside[outside > 0])
    assert mask.contains(mask.nearest(points)).all()
    assert mask.boundary.volume == pytest.approx(mask.volume)

    # A ball about x meets a voxel in a signed sum of boxes that have x at a corner.
    for centre in (mask.sample(1, rng=1)[0], lower[0], upper[-1]):
        expected = 0
        for ends in np.stack([lower, upper], axis=2) - centre[:, None]:
            for corner in np.ndindex(*[2] * mask.dim):
                reach = ends[range(mask.dim), corner]
                if reach.all():
                    part = Box(0 * reach, abs(reach)).ball_volume([0 * reach], [0.6, 2.1])[0]
                    expected += part * np.prod(np.sign(reach) * (2 * np.array(corner) - 1))
        np.testing.assert_allclose(mask.ball_volume([centre], [0.6, 2.1])[0], expected, rtol=1e-8)


@settings(max_examples=20)
@given(random_masks)
def test_the_overlap_of_a_mask_is_its_autocorrelation(mask):
    array = mask.array.astype(float)
    expected = signal.correlate(array, array, method="direct") / array.sum()
    lags = np.argwhere(np.ones(expected.shape)) - np.subtract(array.shape, 1)
    shifts, index = lags[:, ::-1] * mask.spacing, np.arange(len(lags))
    found = mask.overlap_share(shifts, index, np.zeros_like(shifts), index)
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-6)


@pytest.mark.parametrize("unit", [1e-40, 1, 1e40])
def test_the_kernel_for_many_rectangles_agrees_with_that_for_any_faces(unit):
    array = np.random.default_rng(0).random((9, 10, 11)) < 0.7
    mask = Mask(array, spacing=unit * np.array([1, 1.3, 0.8]))
    lower, upper = voxel_boxes(mask)
    # Corners and centres of voxels lie on faces and in line with edges.
    centers = np.vstack([mask.sample(20, rng=0), lower[:9], (lower + upper)[:9] / 2])
    r = unit * np.tile([0, 0.3, 1, 2, 2.05, 5, 30], len(centers))
    ours, general = (
        each.balls(centers, r, 7 * np.arange(len(centers) + 1)) / [1, unit**3]
        for each in (mask.boundary, Boundary(mask.boundary.faces))
    )
    assert not np.array_equal(ours, general)
    np.testing.assert_allclose(ours, general, rtol=1e-9, atol=1e-9)


def test_a_mean_overlap_does_not_depend_on_earlier_or_larger_ones():
    fresh, used = shapes.shell_mask(8, 11), shapes.shell_mask(8, 11)
    used.mean_overlap_share(np.array([15.0]))
    distance = np.array([0.3, 2.5])
    np.testing.assert_allclose(
        fresh.mean_overlap_share(distance), used.mean_overlap_share(distance), rtol=1e-6
    )


@pytest.mark.parametrize("method", ["voxels", "monte-carlo"])
def test_the_papers_algorithms_count_what_they_should(method):
    mask = shapes.shell_mask(5, 9, spacing=(1, 0.5, 2))
    centre, r, inner = mask.sample(1, rng=0), np.array([3, 7]), np.array([0, 4])
    found = mask.ball_volume(centre.repeat(200, axis=0), r, inner=inner, method=method, rng=1)
    if method == "monte-carlo":
        assert_mean(found, mask.ball_volume(centre, r, inner=inner)[0], resolution=0.02)
    else:
        distance = np.linalg.norm(np.mean(voxel_boxes(mask), axis=0) - centre, axis=1)[:, None]
        assert found[0].tolist() == ((distance > inner) & (distance <= r)).sum(axis=0).tolist()


def test_a_thin_shell_is_sampled_uniformly_without_much_rejection():
    vertices, faces = shapes.sphere(1, 500)
    shell = shapes.joined((vertices, faces), (0.99 * vertices, faces))
    assert shell._cover[2][-1] < 0.2 * np.ptp(shell.bounds, axis=0).prod()
    core = Mesh(0.995 * vertices, faces).contains(points := shell.sample(5000, rng=0))
    assert_mean(core[:, None], (0.995**3 - 0.99**3) / (1 - 0.99**3), resolution=0.07)
    assert_law(np.arctan2(points[:, 1], points[:, 0]), stats.uniform(-np.pi, 2 * np.pi).cdf)


def test_a_mask_is_sampled_uniformly():
    mask = Mask([[1, 0, 1], [0, 0, 1]], spacing=(2, 3))
    x, y = mask.sample(5000, rng=0).T
    assert_law(x, lambda v: np.interp(v, [-1, 1, 3, 5], [0, 1 / 3, 1 / 3, 1]))
    assert_law(y, lambda v: np.interp(v, [-1.5, 1.5, 4.5], [0, 2 / 3, 1]))


def test_a_thin_object_in_a_huge_array_takes_little_memory():
    def planes():
        for z in range(400):
            yield np.eye(600, k=z - 200, dtype=bool)

    tracemalloc.start()
    mask = Mask.from_planes(planes())
    mask.sample(1000, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * math.prod(mask.shape)


def test_a_mesh_is_reoriented_merged_and_hollowed():
    vertices, faces = shapes.cuboid((0, 0, 0), (4, 4, 4))
    soup = vertices[faces].reshape(-1, 3), np.arange(36).reshape(-1, 3)
    assert (
        Mesh(*soup).volume
        == Mesh(vertices, Mesh(vertices, faces).faces[:, ::-1]).volume
        == pytest.approx(64)
    )
    nested = shapes.joined(
        soup, shapes.cuboid((1, 1, 1), (3, 3, 3)), shapes.cuboid((1.5,) * 3, (2.5,) * 3)
    )
    assert nested.volume == pytest.approx(64 - 8 + 1)
    assert nested.contains([(0.5, 2, 2), (1.2, 2, 2), (2, 2, 2)]).tolist() == [True, False, True]


def test_rays_through_edges_and_corners_count_once():
    octahedron = Mesh(*shapes.hull(3 * np.vstack([np.eye(3), -np.eye(3)])))
    points = np.argwhere(np.ones((9, 9, 9))) - 4.0
    assert octahedron.contains(points).tolist() == (np.abs(points).sum(axis=1) <= 3).tolist()


@each_twin
def test_a_window_equals_its_copy_and_no_other(box, window):
    assert pickle.loads(pickle.dumps(window)) == window
    assert sum(window == other for _, other in BOX_TWINS) == 1


CUBE = shapes.cuboid((0, 0, 0), (2, 2, 2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Mesh(CUBE[0], CUBE[1][1:]), "not closed: 3 edges"),
        (lambda: Mesh(CUBE[0], CUBE[1] + 1), "from 0 to 7"),
        (lambda: Mesh(CUBE[0], [[0, 1, 2], [2, 1, 0]]), "no volume"),
        (lambda: shapes.joined(CUBE, shapes.cuboid((0.3, 0.4, 0.5), (3, 3, 3))), "through itself"),
        (lambda: Mask(np.zeros((3, 3))), "empty"),
        (lambda: Mask(np.full((3, 3), 0.5)), "Threshold"),
        (lambda: Mask(np.ones(3)), "2D or 3D"),
        (lambda: Mask(np.ones((3, 3)), spacing=(1, 1, 1)), "one for each axis"),
        (lambda: Mask(np.ones((3, 3)), spacing=0), "above 0"),
        (lambda: Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "Self-intersection"),
        (lambda: Polygon([(0, 0), (1, 1)]), "fewer than 3"),
        (lambda: SOLID.ball_volume([SOLID.lower], 1, method="voxels"), "no voxels"),
    ],
)
def test_a_bad_window_is_refused(make, message):
    with pytest.raises(PpaError, match=message):
        make()


@pytest.mark.parametrize("axis", range(3))
def test_parts_that_share_a_face_make_one_solid(axis):
    step = np.eye(3)[axis]
    row = shapes.joined(*(shapes.cuboid(k * step, 1 + k * step) for k in range(3)))
    box, points = Box((0, 0, 0), 1 + 2 * step), np.array([0.5 + 0.4 * step])
    assert (row.volume, row.surface) == pytest.approx((3, 14))
    np.testing.assert_allclose(
        row.ball_volume(points, [0.7, 1.5]), box.ball_volume(points, [0.7, 1.5])
    )


def test_a_small_overlap_of_coarse_parts_is_found():
    with pytest.raises(PpaError, match="through itself"):
        shapes.joined(
            shapes.cuboid((0, 0, 0), (10, 10, 10)), shapes.cuboid((7, 7, 7), (17, 17, 17))
        )


def test_the_mean_overlap_holds_far_along_a_rod():
    rod, distance = Box((0, 0, 0), (1000, 4, 4)), np.array([3, 30, 300, 600.0])
    found = shapes.as_mask(rod, (4, 4, 1000)).mean_overlap_share(distance)
    np.testing.assert_allclose(found, rod.mean_overlap_share(distance), rtol=0.005)


def test_a_huge_ball_holds_the_whole_window():
    shell = shapes.shell_mask(8, 11)
    np.testing.assert_allclose(shell.ball_volume(shell.sample(3, rng=0), 1e7), shell.volume)


def test_a_mesh_too_thin_to_tabulate_refuses_translation_weights():
    vertices, faces = shapes.cuboid((0, 0, 0), (1000, 1000, 1))
    with refused("too-thin-for-translation"):
        Mesh(Rotation.random(rng=0).apply(vertices), faces).clear_shift(1)
