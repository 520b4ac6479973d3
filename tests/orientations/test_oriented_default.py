"""The default test of orientations, the table of pairs, and chains."""

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import ppa
from ppa import ORIENTED_SPECIMENS, Box, Chains, OrientationNull, Particles, particle_pairs
from ppa_core.errors import collected_warnings
from ppa_estimators.orientations.default import default_nulls
from ppa_estimators.orientations.nulls.axes import along_normals, shared_axes
from ppa_estimators.orientations.particles import Positions, by_image
from ppa_estimators.orientations.twins import second_picks
from ppa_sim.specimens.oriented import standing
from ppa_sim.specimens.shapes import directions
from records import codes, refused
from statistical import LEVEL

STEP, TURN = np.array([20.0, -10, 5]), Rotation.from_rotvec([0, 60, 80], degrees=True)
HUGE = Box((0, 0, 0), (1e5,) * 3)


def analysed(points, rotations, **options):
    return ppa.orientations(points, rotations=rotations, **{"n_sim": 99, "alpha": 0.01} | options)


def with_polysomes(rng, count=8):
    """Exact chains of four, whose k-th members are the rows from k * count, and 100 others."""
    pattern, rotations = Chains(count, 4, tuple(STEP), (0, 60, 80)).sample_oriented(HUGE, rng)
    starts = rng.random((count, 3)) * 900 - pattern.points[:count]
    points = np.vstack([pattern.points + starts[pattern.marks], rng.random((100, 3)) * 900])
    return points, Rotation.concatenate([rotations, Rotation.random(100, rng=rng)])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("virions", "axis"),
        ("interfaces", "axis"),
        ("filaments", "axis"),
        ("tubes", "tubes"),
        ("computed", "computed turns"),
    ],
)
def test_what_rejects_a_shuffle_is_named_and_not_related(name, cause):
    sample = ORIENTED_SPECIMENS[name].sample(rng=0)
    assert analysed(*sample, null="shuffle").verdict == "related"
    record = analysed(*sample).to_dict()
    assert record["verdict"] == "no evidence"
    assert record["explained_by"] == cause


def test_a_direction_on_a_curved_membrane_rejects_both_plain_nulls_and_is_not_related():
    rng = np.random.default_rng(0)
    normals = directions(800, 3, rng)
    sample = normals, standing(normals, rng.vonmises(0, 30, 800), np.array([0.8, 0.6, 0]))
    assert {analysed(*sample, null=null).verdict for null in ("spin", "shuffle")} == {"related"}
    assert analysed(*sample).to_dict()["explained_by"] == "direction"


def on_tubes(rng, turns, *, is_lattice=False):
    """Four tubes of radius 20, with 60 particles on each, and their axes."""
    which, steps = np.divmod(np.arange(240), 60)
    azimuths = 0.75 * steps if is_lattice else rng.uniform(0, 2 * np.pi, 240)
    heights = 2.0 * steps if is_lattice else rng.uniform(0, 250, 240)
    normals = np.column_stack([np.cos(azimuths), np.sin(azimuths), np.zeros(240)])
    placed = Rotation.random(4, rng=rng)[which]
    points = placed.apply(20 * normals + np.outer(heights, [0, 0, 1])) + 600 * which[:, None]
    rotations = (
        placed * standing(normals, turns) * Rotation.from_rotvec(rng.normal(0, 0.05, (240, 3)))
    )
    return Particles(points, rotations), placed.apply([0, 0, 1])


def test_tubes_and_their_directions_are_found_without_the_turns():
    rng = np.random.default_rng(0)
    particles, axes = on_tubes(rng, rng.uniform(0, 7, 240))
    tubes = OrientationNull.of(particles, axis="z").tubes
    found = tubes.numbers >= 0
    assert found.mean() > 0.9
    assert np.abs(np.vecdot(tubes.directions, axes))[found].min() > np.cos(np.radians(10))
    assert all(
        np.ptp(np.flatnonzero(tubes.numbers == k) // 60) == 0 for k in set(tubes.numbers[found])
    )


@pytest.mark.parametrize("name", ["virions", "vesicle", "sheet", "interfaces", "filaments"])
def test_other_specimens_are_not_taken_for_tubes(name):
    particles = Particles(*ORIENTED_SPECIMENS[name].sample(rng=0))
    assert "tubes" not in [null.keeps for null in default_nulls(particles)]


@pytest.mark.slow
def test_particles_that_follow_their_own_tubes_either_way_are_seldom_related():
    alarms = 0
    for rng in np.random.default_rng(0).spawn(15):
        turns = rng.vonmises(0.5, 20, 240) + np.pi * rng.integers(2, size=240)
        with collected_warnings():  # points with no size may pass for double picks
            test = ppa.relative_orientation_test(on_tubes(rng, turns)[0], 40, n_sim=19, rng=rng)
        alarms += test.significant
    assert alarms <= stats.binom.isf(LEVEL, 15, 0.05)


def test_a_lattice_on_tubes_and_polysomes_beside_tubes_are_related():
    rng = np.random.default_rng(0)
    lattice = on_tubes(rng, np.zeros(240), is_lattice=True)[0]
    assert ppa.neighbor_test(lattice, 40, n_sim=19, rng=rng).significant
    beside = Particles(*ORIENTED_SPECIMENS["tubes"].sample(polysomes=12, rng=rng))
    assert "tubes" in [null.keeps for null in default_nulls(beside)]
    with collected_warnings():
        assert ppa.neighbor_test(beside, 40, n_sim=39, rng=rng).significant


def test_layers_of_their_own_orientations_are_not_related():
    rng, sides = np.random.default_rng(0), np.arange(200) % 4
    points = np.column_stack([rng.random((200, 2)) * 500, 60 * sides + rng.normal(size=200)])
    rotations = Rotation.random(4, rng=rng)[sides] * Rotation.from_rotvec(
        rng.normal(0, 0.1, (200, 3))
    )
    assert analysed(points, rotations, null="shuffle").verdict == "related"
    assert analysed(points, rotations).verdict == "no evidence"


@pytest.mark.slow
def test_a_named_spin_keeps_a_bias_towards_the_beam_where_axes_lie_along_it():
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        normals = directions(1500, 3, rng)
        normals = normals[np.abs(normals[:, 2]) > 0.9]
        particles = Particles(normals, standing(normals, rng.vonmises(0, 4, len(normals))))
        null = OrientationNull.of(particles, "spin", "z")
        found.append(ppa.relative_orientation_test(particles, 0.2, null=null, n_sim=19, rng=rng))
    assert sum(test.significant for test in found) <= stats.binom.isf(1e-3, len(found), 0.05)


def test_picks_with_computed_turns_are_never_related(shared):
    folder = shared / "cases/cryo/membrain-pick-turns"
    result = ppa.orientations(folder / "picks.star", n_sim=19)
    assert (result.p_value, result.to_dict()["explained_by"]) == (1, "computed turns")
    named = ppa.orientations(folder / "picks.star", null="spin", n_sim=19)
    assert "turns-computed" in codes(*named.warnings)
    turned = ppa.orientations(folder / "random-turns.star", n_sim=99, alpha=0.01)
    assert turned.to_dict()["explained_by"] == "axis"


def test_the_shortest_rotation_to_a_normal_is_computed_and_random_turns_on_a_tube_are_not():
    rng = np.random.default_rng(0)
    azimuth, tilt, turn = rng.uniform(0, 3, (3, 50))

    def is_computed(*angles):
        rotations = Rotation.from_euler("ZYZ", np.column_stack(angles))
        return OrientationNull.of(
            Particles(rng.random((50, 3)), rotations), axis="z"
        ).has_computed_turns

    assert is_computed(azimuth, tilt, -azimuth)
    assert not is_computed(azimuth, np.full(50, np.pi / 2), turn)
    assert not is_computed(azimuth, np.zeros(50), turn)


def picked(normals, references, turns=0):
    """z along each normal, and y across it and a reference, but for `turns` in degrees."""
    y = np.cross(normals, references)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    frames = Rotation.from_matrix(np.stack([np.cross(y, normals), y, normals], axis=2))
    return frames * Rotation.from_rotvec(np.outer(turns, [0, 0, 1]), degrees=True)


@pytest.mark.parametrize("rule", ["oblique", "at an angle", "by the normal", "by the image"])
def test_turns_from_any_direction_are_computed_unless_they_scatter(rule):
    rng = np.random.default_rng(0)
    normals, images = directions(120, 3, rng), np.arange(120) % 3
    references = {
        "by the normal": np.eye(3)[np.abs(normals).argmin(axis=1)],
        "by the image": directions(3, 3, rng)[images],
    }.get(rule, directions(1, 3, rng))
    for scatter in (0, 3):
        turns = 37 * (rule == "at an angle") + scatter * rng.normal(size=120)
        angles = picked(normals, references, turns).as_euler("ZYZ", degrees=True).round()
        rotations = Rotation.from_euler("ZYZ", angles, degrees=True)
        nulls = default_nulls(Particles(80 * normals, rotations, images=images))
        assert (nulls[0].keeps == "turns") == (scatter == 0)


def test_a_second_list_may_name_the_tomograms_without_their_endings():
    rng = np.random.default_rng(0)
    names = np.repeat(["a.mrc.tomostar", "b"], 5)
    particles = Particles(rng.random((10, 3)), Rotation.random(10, rng=rng), images=names)
    other = Positions.of(np.eye(3), ["a", "b", "b"])
    assert [len(points) for _, points in by_image(particles, other)] == [1, 2]


def test_copies_that_are_kept_can_be_drawn(tmp_path):
    rng = np.random.default_rng(0)
    points, turns = rng.random((20, 3)).repeat(3, axis=0), Rotation.random(60, rng=rng)
    analysed(points, turns, merge_duplicates=False, n_sim=19, alpha=0.05, out=tmp_path)
    assert (tmp_path / "report.html").is_file()


def test_groups_of_computed_turns_are_answered():
    samples = [ORIENTED_SPECIMENS["computed"].draw(40, np.random.default_rng(k)) for k in range(4)]
    manifest = [{"points": points, "group": "ab"[k % 2]} for k, (points, _) in enumerate(samples)]
    assert analysed(manifest, [turns for _, turns in samples]).p_value == 1


def test_the_axis_of_upright_spikes_is_exact_although_most_neighbours_are_on_other_virions():
    rng, frame = np.random.default_rng(0), Rotation.from_rotvec([0.3, 0.9, 0.1])
    normals = directions(180, 3, rng)
    points = (rng.random((45, 3)) * 600).repeat(4, axis=0) + 45 * normals
    particles = Particles(points, standing(normals, rng.uniform(0, 7, 180)) * frame)
    error = np.cross(shared_axes(particles)[0].axis, frame.inv().apply([0, 0, 1]))
    assert np.linalg.norm(error) < 1e-3


def test_the_axis_of_a_symmetric_particle_that_lies_on_its_side_is_found_in_any_copy():
    rng, side = np.random.default_rng(0), Rotation.from_euler("y", -90, degrees=True)
    normals, thirds = directions(90, 3, rng), np.outer(rng.integers(3, size=90), [0, 0, 120])
    rotations = standing(normals, rng.uniform(0, 7, 90)) * side * Rotation.from_rotvec(thirds, True)
    particles = Particles(normals, rotations, normals=normals, symmetry="C3")
    assert particles.group.apply(along_normals(particles))[:, 0].max() == pytest.approx(1)


def test_another_kind_in_the_same_membrane_is_not_related():
    rng = np.random.default_rng(0)
    centres, normals = rng.random((30, 3)) * 3000, directions(30, 3, rng)
    particles = Particles(centres + 70 * normals, standing(normals, rng.uniform(0, 7, 30)))
    other = centres.repeat(80, axis=0) + 60 * directions(2400, 3, rng)
    test = {"other": other, "n_sim": 99, "alpha": 0.01, "rng": 0}
    assert ppa.neighbor_test(particles, 50, null="shuffle", **test).significant
    assert not ppa.neighbor_test(particles, 50, **test).significant


def test_double_picks_under_a_symmetry_are_left_out_and_straight_chains_are_not():
    rng = np.random.default_rng(0)
    points, rotations = rng.random((200, 3)) * 2000, Rotation.random(200, rng=rng)
    half_turn = Rotation.from_euler("z", 180, degrees=True)

    def with_more(offsets, turned, symmetry):
        both = Rotation.concatenate([rotations, turned])
        return Particles(np.vstack([points, points[:10] + offsets]), both, symmetry=symmetry)

    doubled = with_more(rng.normal(0, 8, (10, 3)), rotations[:10] * half_turn, "C2")
    assert set(second_picks(doubled)) >= set(range(200, 210))
    with pytest.warns(ppa.PpaWarning):
        assert ppa.neighbor_test(doubled, 300, n_sim=19, rng=0).null.particles.n <= 200
    result = analysed(doubled.points, doubled.rotations, symmetry="C2")
    assert "second-picks-left-out" in codes(*result.notes)
    assert result.tables["particles"]["row"].max() == 199
    assert not len(second_picks(with_more(rotations[:10].apply(STEP), rotations[:10], "C1")))


@pytest.mark.parametrize("symmetry", ["C1", "D2"])
def test_the_table_of_pairs_is_its_definition(symmetry):
    rng, start, end = np.random.default_rng(0), np.array([0.05, 0.02, 0]), np.array([0, -0.1, 0.03])
    points, turns, images = rng.random((40, 3)), Rotation.random(40, rng=rng), np.arange(40) % 2
    particles = Particles(points, turns, images=images, symmetry=symmetry)
    table = particle_pairs(particles, 0.5, from_site=start, to_site=end, rng=0).to_frame()
    near = np.linalg.norm(points[:, None] - points, axis=2) <= 0.5
    wanted = np.argwhere(near & (images[:, None] == images) & ~np.eye(40, dtype=bool))
    assert sorted(table[["first", "second"]].to_numpy().tolist()) == wanted.tolist()
    i, j, group = table["first"].to_numpy(), table["second"].to_numpy(), particles.group
    gaps = [
        points[j] + turns[j].apply(b) - points[i] - turns[i].apply(a)
        for a in group.apply(start)
        for b in group.apply(end)
    ]
    np.testing.assert_allclose(table["site_distance"], np.linalg.norm(gaps, axis=2).min(axis=0))
    offsets = np.array(table[["x", "y", "z"]])
    np.testing.assert_allclose(turns[i].apply(offsets), points[j] - points[i], atol=1e-12)


def test_chains_run_from_the_exit_to_the_entry_by_the_rows_of_the_list(tmp_path, undrawn):
    points, rotations = with_polysomes(np.random.default_rng(0))
    leaves = np.array([8.0, 0, 6])
    enters = TURN.inv().apply(leaves + np.array([0, 3, 0]) - STEP)  # 3 from the exit before it
    sites = {"from_site": "8,0,6", "to_site": tuple(enters)}
    analysed(points[::-1], rotations[::-1], out=tmp_path, **sites)
    result = ppa.load(tmp_path)
    rows = 131 - result.tables["chains"].pivot(index="chain", columns="place", values="row")
    assert sorted(rows.to_numpy().tolist()) == np.arange(32).reshape(4, 8).T.tolist()
    np.testing.assert_allclose(
        result.tables["pairs"].query("linked")["site_distance"], 3, atol=0.01
    )


def test_without_sites_the_chains_follow_the_commonest_contact():
    record = analysed(*with_polysomes(np.random.default_rng(1))).to_dict()
    contact = record["relative"]["contact"]
    ends = [[*STEP, 0, 60, 80], [*TURN.inv().apply(-STEP), 0, -60, -80]]
    assert np.abs(np.subtract(ends, contact["offset"] + contact["turn"])).max(axis=1).min() < 1
    assert sum(each["count"] for each in record["links"]["chains"] if each["length"] >= 4) == 8


def test_a_ring_is_opened_and_a_fork_takes_its_closer_branch():
    corners = Rotation.from_euler("z", [[0], [90], [180], [270], [90]], degrees=True)
    points = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1.1, 0), (1.2, 0, 0)]
    pairs = particle_pairs(Particles(points, corners), 2, from_site=(1, 0, 0), link_distance=0.3)
    assert [len(chain) for chain in pairs.chains] == [4]
    assert set(pairs.chains[0]) == {0, 1, 2, 3}


def test_pairs_with_another_kind_name_its_rows():
    rng = np.random.default_rng(0)
    points, rotations = rng.random((30, 3)) * 900, Rotation.random(30, rng=rng)
    other = (points + rotations.apply(STEP))[::-1]
    table = analysed(points, rotations, other=other, from_site=STEP).tables["pairs"].query("linked")
    assert (table["first"] + table["second"]).tolist() == [29] * 30


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"from_site": "1,2"}, "bad-particle-site"),
        ({"to_site": "1,2,nan"}, "bad-particle-site"),
        ({"to_site": "1,2,3", "other": np.eye(3)}, "site-of-other-kind"),
    ],
)
def test_bad_sites_are_refused(options, code):
    with refused(code):
        analysed(*ORIENTED_SPECIMENS["cytoplasm"].sample(20, rng=0), **options)


def test_the_end_of_the_list_of_sites_is_not_their_number():
    rng, points = np.random.default_rng(0), np.indices((6, 6, 6)).reshape(3, -1).T
    crystal = Particles(points, Rotation.from_rotvec(rng.normal(0, 0.01, (216, 3))))
    test = {"null": "uniform", "n_sim": 19, "rng": 0}
    assert ppa.neighbor_test(crystal, 1.9, **test).has_more_sites  # 26 neighbours
    assert not ppa.neighbor_test(crystal, 1.2, **test).has_more_sites  # 6
