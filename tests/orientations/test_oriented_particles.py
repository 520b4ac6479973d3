import mrcfile
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ppa import orientations
from ppa_core import Box, Pattern
from ppa_estimators import (
    OrientationNull,
    Particles,
    neighbor_map,
    neighbor_test,
    normal_angle_test,
    normal_angles,
    relative_orientation,
    relative_orientation_test,
)
from ppa_estimators.orientations.boxes import Boxes
from ppa_estimators.orientations.symmetry import point_group
from ppa_sim import Chains
from records import refused
from statistical import assert_rate
from surfaces_made import ball

CUBE, STEP = Box((0, 0, 0), (600, 600, 600)), np.array([20.0, -10, 5])


def chains(rng=0):
    process = Chains(100, 3, tuple(STEP), turn=(0, 60, 80), step_sd=1, turn_sd=5)
    return process.sample_oriented(CUBE, rng)


def standing(normals, rng, axis=(0, 0, 1)):
    """Rotations that lay `axis` along each normal, with a uniform turn about it."""
    across = np.cross(normals, rng.normal(size=normals.shape))
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    upright = Rotation.from_matrix(np.stack([across, np.cross(normals, across), normals], axis=2))
    return upright * Rotation.align_vectors([0, 0, 1], axis)[0]


def on_sphere(n, rng):
    return Rotation.random(n, rng=rng).apply([0, 0, 1])


def test_chains_show_their_planted_neighbour_and_lose_it_when_transposed():
    pattern, rotations = chains()
    test = neighbor_test(Particles(pattern, rotations), 40, n_sim=39, rng=0)
    behind = -Rotation.from_rotvec([0, 60, 80], degrees=True).inv().apply(STEP)
    found = np.array([(site.x, site.y, site.z) for site in test.sites[:2]])
    assert cdist([STEP, behind], found).min(axis=1).max() < 1
    assert test.sites[0].observed > 100 > 10 * test.sites[0].expected

    def share_at_step(rotations):
        density = neighbor_map(Particles(pattern, rotations), 40, blur=0)
        z, y, x = np.meshgrid(*[density.coordinates] * 3, indexing="ij")
        near = np.linalg.norm(np.stack([x, y, z], axis=-1) - STEP, axis=-1) < 3
        return density.density[near].sum() * density.voxel_size**3

    assert (share := share_at_step(rotations)) > 0.5  # two of a chain's three have a next one
    # Transposed, it lies at R² step. R² of a half turn is 1, so about 3 / |step| of them stay.
    ghost = share_at_step(rotations.as_matrix().transpose(0, 2, 1))
    assert ghost < 2 * share * 3 / np.linalg.norm(STEP)


def test_chains_show_their_planted_turn():
    turn = relative_orientation_test(Particles(*chains()), 40, n_sim=39, rng=0).turns[0]
    assert turn.r_from < np.linalg.norm(STEP) < turn.r_to
    assert turn.angle_from < 100 < turn.angle_to


def test_the_map_overlays_an_average_and_has_x_along_its_columns(tmp_path):
    quarter = Rotation.from_euler("z", [[90]] * 2, degrees=True)
    centres = Particles([(0, 0, 0), (900, 0, 0)], quarter, unit="nm")
    density = neighbor_map(centres, 10, other=[(1, 2, 3)], voxel_size=1, blur=0)
    assert density.density.sum() == pytest.approx(1 / 2)
    mrcfile.write(tmp_path / "average.mrc", np.zeros((8, 8, 8), np.float32), voxel_size=5)
    density.to_mrc(tmp_path / "map.mrc", average=tmp_path / "average.mrc")
    with mrcfile.open(tmp_path / "map.mrc") as file:
        peak = np.argwhere(file.data)[0, ::-1] * file.voxel_size.x + file.header.origin.item()
    np.testing.assert_allclose(peak, np.add(20, [20, -10, 30]))


@pytest.mark.parametrize("symmetry", ["C1", "D3", "T"])
def test_relative_orientation_is_its_definition_within_each_image(symmetry):
    rng, group, r = np.random.default_rng(0), point_group(symmetry), [0.5, 0.2]
    points, rotations, images = rng.random((60, 3)), Rotation.random(60, rng=rng), np.arange(60) % 2
    i, j = np.nonzero(np.triu(images[:, None] == images, 1))
    angles = np.min([(rotations[i].inv() * rotations[j] * g).magnitude() for g in group], axis=0)
    distances = cdist(points, points)[i, j]
    expected = [np.degrees(angles[np.abs(distances - radius) <= 0.2]).mean() for radius in r]
    copies = rotations * group[rng.integers(len(group), size=60)]
    curve = relative_orientation(
        Particles(points, copies, symmetry=symmetry, images=images), r, width=0.4
    )
    np.testing.assert_allclose(curve.values, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("symmetry", "mean"),  # π/2 + 2/π, and that of Mackenzie's law for cubes
    [("C1", np.degrees(np.pi / 2 + 2 / np.pi)), ("O", 40.74)],
)
def test_the_mean_angle_of_random_orientations(symmetry, mean):
    particles = Particles(np.eye(3), Rotation.identity(3), symmetry=symmetry)
    assert relative_orientation(particles, 2, width=2).csr[0] == pytest.approx(mean, abs=0.1)


@pytest.mark.parametrize(
    ("name", "size", "axes"),  # RELION's generators
    [
        ("c6", 6, {6: (0, 0, 1)}),
        ("D5", 10, {5: (0, 0, 1), 2: (1, 0, 0)}),
        ("T", 12, {3: (0, 0, 1), 2: (0, 0.816496, 0.577350)}),
        ("O", 24, {4: (0, 0, 1), 3: (0.5773502,) * 3}),
        ("I", 60, {5: (0.525731, 0, 0.850651), 3: (0, 0.356822, 0.934172)}),
        ("I1", 60, {5: (0.850651, 0, -0.525731), 3: (0.934172, 0.356822, 0)}),
    ],
)
def test_point_groups_have_their_axes_where_relion_does(name, size, axes):
    assert len(group := point_group(name)) == size
    for order, axis in axes.items():
        turn = Rotation.from_rotvec(np.multiply(axis, 2 * np.pi / order))
        assert (group * turn.inv()).magnitude().min() < 1e-4


def test_a_hexagonal_lattice_has_one_site_for_six_neighbours():
    i, j = np.indices((12, 12)).reshape(2, -1)
    points = np.column_stack([i + j / 2, j * np.sqrt(0.75), 0 * i])
    sixths = Rotation.from_euler(
        "z", 60 * np.random.default_rng(0).integers(6, size=(144, 1)), True
    )

    def sites(unit):
        particles = Particles(points * unit, sixths, symmetry="C6")
        test = neighbor_test(particles, unit, null="uniform-spin", n_sim=19, rng=0)
        assert test.null.source == "sheet"
        return [(site.distance / unit, site.observed, site.expected) for site in test.sites]

    ((distance, observed, _),) = sites(1)
    assert (distance, observed) == pytest.approx((1, 2 * (2 * 11 * 12 + 11 * 11) / 6), rel=1e-6)
    np.testing.assert_allclose(sites(0.1), sites(1))


def test_boxes_count_their_cells():
    cells, boxes = np.random.default_rng(0).integers(9, size=(16, 12)), Boxes((16, 12))
    corners = zip(boxes.lower, boxes.sides, strict=True)
    assert boxes.counts(cells).tolist() == [
        cells[x : x + s, y : y + s].sum() for (x, y), s in corners
    ]


@pytest.mark.parametrize("has_normals", [True, False])
def test_the_axis_that_stands_on_a_membrane_is_found(has_normals):
    rng, axis = np.random.default_rng(1), np.array([0.6, 0, 0.8])
    normals = on_sphere(400, rng)
    particles = Particles(
        normals, standing(normals, rng, axis), normals=normals if has_normals else None
    )
    null = OrientationNull.of(particles)
    np.testing.assert_allclose(null.axis, axis, atol=0.03)
    np.testing.assert_allclose(null.sample(rng).apply(axis), normals, atol=0.06)
    assert neighbor_test(particles, 0.4, null="shuffle", n_sim=19, rng=0).significant


@pytest.mark.parametrize("has_normals", [True, False])
def test_particles_that_stand_exactly_upright_give_their_axis_exactly(has_normals):
    """The normals of a rough mesh are a degree off, and a spin about that raises false alarms."""
    rng, axis = np.random.default_rng(1), np.array([0.6, 0, 0.8])
    points = on_sphere(150, rng)
    rough = points + rng.normal(0, 0.17, points.shape) if has_normals else None
    null = OrientationNull.of(Particles(points, standing(points, rng, axis), normals=rough))
    np.testing.assert_allclose(null.axis, axis, atol=1e-9)


def test_a_spin_deals_out_the_turns_and_so_keeps_a_bias_towards_the_beam():
    rng = np.random.default_rng(1)
    angles = rng.uniform((0, 25, 0), (360, 155, 90), (300, 3))
    rotations = Rotation.from_euler("ZYZ", angles, degrees=True)
    null = OrientationNull.of(Particles(rng.random((300, 3)), rotations), axis="z")
    drawn = null.sample(rng).as_euler("ZYZ", degrees=True) % 360
    np.testing.assert_allclose(drawn[:, :2], angles[:, :2], atol=1e-8)
    np.testing.assert_allclose(np.sort(drawn[:, 2]), np.sort(angles[:, 2]), atol=1e-8)
    assert abs(np.corrcoef(drawn[:, 2], angles[:, 2])[0, 1]) < 0.3


def test_chains_are_no_membrane():
    assert OrientationNull.of(Particles(*chains())).name == "shuffle"


def test_the_tests_hold_their_level():
    options = {"n_sim": 3, "alpha": 0.25}

    def rejects(rng):
        normals = on_sphere(80, rng)
        upright = Particles(normals, standing(normals, rng), normals=normals)
        biased = Particles(normals, Rotation.from_rotvec(rng.normal(size=(80, 3))), normals=normals)
        tests = [normal_angle_test(biased, rng=rng, **options)]
        for test in (neighbor_test, relative_orientation_test):
            tests.append(test(upright, 0.6, rng=rng, **options))
            tests.append(test(biased, 0.6, null="shuffle", rng=rng, **options))
        return [test.significant for test in tests]

    rejected = np.array([rejects(rng) for rng in np.random.default_rng(2).spawn(60)])
    assert_rate(rejected[:, 0], 0.25)
    assert rejected.mean(axis=0).max() < 0.25 + 4.5 * np.sqrt(0.25 * 0.75 / 60)  # ties lower it


def test_a_pattern_on_a_surface_brings_its_normals():
    rng, sphere = np.random.default_rng(3), ball()
    pattern = Pattern(sphere.sample(80, rng), sphere)
    radial = pattern.points - np.mean(sphere.bounds, axis=0)
    radial /= np.linalg.norm(radial, axis=1, keepdims=True)
    leaning = standing(radial, rng, (np.sqrt(0.75), 0, -0.5))
    np.testing.assert_allclose(normal_angles(Particles(pattern, leaning)), 120, atol=4)
    np.testing.assert_allclose(
        normal_angles(Particles(pattern, leaning, symmetry="D2")), 60, atol=4
    )
    assert normal_angle_test(Particles(pattern, leaning), n_sim=39, rng=0).significant


def test_only_the_uniform_null_sees_upright_particles_on_a_flat_membrane():
    rng, up = np.random.default_rng(4), np.tile([0.0, 0, 1], (30, 1))
    particles = Particles(rng.random((30, 3)) * [1, 1, 0], standing(up, rng), normals=up)
    assert normal_angle_test(particles, n_sim=19, rng=0).p_value == 1
    assert normal_angle_test(particles, null="uniform", n_sim=19, rng=0).p_value == 0.05


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"rotations": None}, "no-rotations"),
        ({"rotations": np.zeros((3, 3))}, "rotations-shape"),
        ({"rotations": [-np.eye(3)] * 3}, "not-rotations"),
        ({"rotations": Rotation.identity(2)}, "rotations-count"),
        ({"points": np.ones((3, 2))}, "flat-particles"),
        ({"symmetry": "C0"}, "unknown-symmetry"),
        ({"symmetry": Rotation.from_euler("z", [[0], [90]], True)}, "symmetry-not-a-group"),
        ({"normals": np.zeros((3, 3))}, "bad-normals"),
        ({"images": ["a", "b", "c"]}, "no-particle-neighbours"),
    ],
)
def test_bad_particles_are_refused(changes, code):
    given = {"points": np.eye(3), "rotations": Rotation.identity(3), **changes}
    with refused(code):
        neighbor_map(Particles(**given), 5)


@pytest.mark.parametrize("tilt", [0, 50])
@pytest.mark.parametrize("test", [neighbor_test, relative_orientation_test, orientations])
@pytest.mark.slow
def test_a_direction_that_a_flat_membrane_shares_raises_no_false_alarm(test, tilt):
    rng, shared, found = np.random.default_rng(0), Rotation.from_euler("y", tilt, degrees=True), []
    for seed in range(30):
        points = shared.apply(rng.random((100, 3)) * (40, 40, 0.5))
        rotations = shared * Rotation.from_rotvec(rng.normal(0, 0.3, (100, 3)))
        if test is orientations:
            result = test(points, rotations=rotations, r_max=8, n_sim=19, seed=seed)
        else:
            result = test(Particles(points, rotations), 8, n_sim=19, rng=rng)
        found.append(result.verdict == "related")
    assert sum(found) <= stats.binom.isf(1e-3, len(found), 0.05)
