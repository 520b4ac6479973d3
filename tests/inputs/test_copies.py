"""A particle that a list holds several times is read once, and nothing else is merged."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

import ppa as toolkit
from ppa import Box, HardCore
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.report.command_line import repetition
from tests.records import codes, observed, refused
from tests.star_text import block

pytestmark = pytest.mark.usefixtures("ppa")  # for its empty folder

N = 300
ANGLES = ["rlnAngleRot", "rlnAngleTilt", "rlnAnglePsi"]
ORIGINS = [f"rlnOrigin{axis}Angst" for axis in "XYZ"]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def kept(points, **options):
    return observed(points, **options).tables[0].rows.tolist()


def assert_all_kept(points, **options):
    assert kept(points, **options) == kept(points, merge_duplicates=False)


def spheres(rng, dim=3):
    side = {2: 800, 3: 280}[dim]
    return HardCore(N, radius=12).sample(Box((0,) * dim, (side,) * dim), rng).points


def partners(points, distance, rng):
    steps = stats.uniform_direction(points.shape[1]).rvs(len(points), random_state=rng)
    return points + distance * steps


def star(points, rng, turns=None, shift=0.0, **columns):
    """RELION's list of these `points` in nm, with shifts of that size."""
    turns = Rotation.random(len(points), rng=rng) if turns is None else turns
    frame = pd.DataFrame(points, columns=[f"rlnCoordinate{axis}" for axis in "XYZ"])
    frame[ANGLES] = turns.as_euler("ZYZ", degrees=True)
    frame[ORIGINS] = rng.normal(0, 10 * shift, points.shape)
    frame = frame.assign(rlnTomoName="TS_01", rlnTomoTiltSeriesPixelSize=10.0, **columns)
    Path("list.star").write_text(block("particles", **frame.to_dict("list")))
    return Path("list.star")


@pytest.mark.parametrize("shift", [0, 0.3])
@pytest.mark.parametrize("sign", ["name", "pick", "both, in classes"])
def test_symmetry_copies_are_read_once(rng, sign, shift):
    points, names = (500 * rng.random((80, 3))).repeat(3, axis=0), np.arange(80).repeat(3)
    if sign == "name":
        points += rng.normal(0, 0.3, points.shape)
    columns = {"rlnTomoParticleName": np.arange(240) if sign == "pick" else names}
    if sign == "both, in classes":
        columns["rlnClassNumber"] = rng.integers(1, 4, 240)
    image = observed(star(points, rng, shift=shift, **columns))
    assert image.tables[0].rows.tolist() == list(range(0, 240, 3))
    assert [note.values["count"] for note in image.notes if note.code == "copies-merged"] == [160]


@pytest.mark.parametrize("names", [np.arange(N) % 150, np.arange(N) % 5, np.zeros(N)])
def test_a_name_alone_proves_no_copy(rng, names):
    assert_all_kept(star(500 * rng.random((N, 3)), rng, rlnTomoParticleName=names))


def test_a_bound_partner_of_another_class_may_have_the_same_name(rng):
    points = 900 * rng.random((100, 3))
    columns = {"rlnTomoParticleName": np.arange(200) % 100, "rlnClassNumber": np.arange(200) // 100}
    assert_all_kept(star(np.vstack([points, partners(points, 10, rng)]), rng, **columns))


@pytest.mark.parametrize("form", ["2D", "3D", "voxels", "star"])
def test_double_picks_inside_the_exclusion_are_read_once(rng, form):
    points = spheres(rng, 2 if form == "2D" else 3)
    points = np.vstack([points, points[:30] + rng.normal(0, 1, points[:30].shape)])
    forms = {"voxels": np.rint(points)} | ({"star": star(points, rng)} if form == "star" else {})
    assert kept(forms.get(form, points)) == list(range(N))


def test_parallel_twins_are_read_once_without_any_exclusion(rng):
    points, rows = 500 * rng.random((N, 3)), [*range(N), *range(9)]
    turns = Rotation.random(N, rng=rng)[rows] * Rotation.from_rotvec(rng.normal(0, 0.02, (309, 3)))
    picks = np.vstack([points, partners(points[:9], 1, rng)])
    assert kept(star(picks, rng, turns)) == list(range(N))
    assert_all_kept(star(picks, rng, turns[[0] * 309]))


@pytest.mark.parametrize(("digits", "repeats"), [(12, 1), (3, 1), (0, 60), (-2, N)])
def test_exact_repeats_are_read_once(rng, digits, repeats):
    points = np.unique((2000 * rng.random((N, 2))).round(digits), axis=0)
    assert kept(np.vstack([points, points[:repeats]])) == list(range(len(points)))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("distance", [1e-3, 1, 10])
def test_dimers_stay(rng, dim, distance):
    points = 1000 * rng.random((1000, dim))
    assert_all_kept(np.vstack([points, partners(points[:10], distance, rng)]))


def test_spheres_in_contact_stay(rng):
    points = spheres(rng)
    for extra in partners(points[:150], 24, rng):
        if cdist([extra], points).min() > 23.999:
            points = np.vstack([points, extra])
    assert_all_kept(points)


@pytest.mark.parametrize("size", [2, 8])
def test_groups_that_keep_apart_stay(rng, size):
    assert_all_kept(spheres(rng, 2).repeat(size, axis=0) + rng.normal(0, 1, (N * size, 2)))


@pytest.mark.parametrize("angle", [0, 0.4])
@pytest.mark.parametrize("side", [20, 100])
def test_points_that_share_a_pixel_by_chance_stay(rng, side, angle):
    turn = Rotation.from_rotvec([0, 0, angle]).as_matrix()[:2, :2]
    image = observed(rng.integers(0, side, (600, 2)) @ turn)
    assert image.pattern.n == 600
    assert "duplicates-kept" in codes(*image.notes)


@pytest.mark.parametrize("column", ["channel", "protein", "frame", "time_ms"])
def test_other_kinds_and_frames_at_one_place_stay(rng, column):
    points = spheres(rng, 2)[[*range(N), *range(30)]]
    values = np.arange(330) // N if column in ("channel", "protein") else np.arange(330)
    assert_all_kept(pd.DataFrame(points, columns=["x", "y"]).assign(**{column: values}))


def test_a_selection_keeps_its_own_first_copy_and_sees_what_the_whole_file_shows(rng):
    points = spheres(rng)
    points = np.vstack([points, partners(points[:2], 1, rng)])
    frame = pd.DataFrame(points, columns=["x", "y", "z"]).assign(score=1 + rng.random(302))
    frame.loc[[0, 2, 3, 300, 301], "score"] = 0
    assert kept(frame, where="score<1") == [0, 2, 3, 301]


def test_a_distance_thins_the_points_as_brute_force_does(rng):
    points, expected = rng.integers(0, 60, (N, 2)), []
    for row, point in enumerate(points):
        if not expected or cdist([point], points[expected]).min() > 5:
            expected.append(row)
    assert kept(points / 10, merge_duplicates=0.5) == expected
    assert kept(points, merge_duplicates=1e300, box="0:60,0:60") == [0]


@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "near"])
def test_a_bad_distance_is_refused(value):
    with refused("option-of-wrong-kind"):
        AnalyzeOptions(np.eye(2), merge_duplicates=value)


@pytest.mark.parametrize(
    ("words", "n"),
    [
        ("a.csv", 32),
        ("a.csv --merge-duplicates", 31),
        ("--merge-duplicates a.csv", 31),
        ("--merge-duplicates 0.01 a.csv", 30),
        ("a.csv --merge-duplicates=0.01", 30),
        ("a.csv --merge-duplicates off", 33),
    ],
)
def test_the_flag_stands_alone_or_takes_a_value(ppa, rng, words, n):
    points = (100 * rng.random((30, 2)))[[*range(30), 0, 1, 2]]
    points[-1] += 0.001
    table = pd.DataFrame(points, columns=["x", "y"]).assign(channel=np.arange(33) == 31)
    table.to_csv("a.csv", index=False)
    ppa(f"analyze {words} --n-sim 19 --out first").result("first")
    assert toolkit.load("first").to_dict()["n"] == n


def test_the_command_that_repeats_a_run_keeps_merging_off():
    options = AnalyzeOptions(Path("a.csv"), merge_duplicates=False)
    line = repetition("analyze", options, {"merge_duplicates": False})
    assert shlex.split(line)[-1] == "--merge-duplicates=off"
