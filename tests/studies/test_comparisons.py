"""Groups are compared in their molecules, relative to the density around them."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist, pdist

import ppa
from ppa_estimators.groups.effects import Effects, among_pairs, compare_effects
from ppa_estimators.groups.local import local_pairs
from records import refused
from statistical import assert_rate

CELL = ppa.Condition(ppa.SPECIMENS["cell"], n=300)
CLUSTERS = replace(CELL, members=10)
QUICK = {"group_by": "condition", "n_sim": 19, "n_radii": 3, "workers": 1, "shapes": "none"}


def study(images=4, **conditions):
    rng = np.random.default_rng(0)
    return pd.concat(
        condition.sample(rng).to_frame().assign(image=f"{name}{k}", condition=name)
        for name, condition in conditions.items()
        for k in range(images)
    )


def verdicts(result, function):
    rows = result.to_dict()["comparisons"]
    return [row["verdict"] for row in rows if row["function"] == function]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("two_kinds", [False, True])
def test_the_excess_is_the_near_pairs_less_a_seventh_of_the_ring(dim, two_kinds):
    box = ppa.Box((0,) * dim, (1,) * dim)
    first, second = (ppa.CSR(400).sample(box, seed) for seed in (0, 1))
    found = local_pairs(first, 0.03, other=second if two_kinds else None)
    distances = cdist(first.points, second.points) if two_kinds else pdist(first.points)
    near, total = (np.count_nonzero(distances <= 0.03 * each) for each in (1, 8 ** (1 / dim)))
    assert found.highest[-1] == pytest.approx(near - (total - near) / 7)
    assert found.lowest[-1] < found.highest[-1]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_density_is_that_of_the_cell_and_not_of_its_box(dim):
    rng, box = np.random.default_rng(0), ppa.Box((-2,) * dim, (2,) * dim)
    points = rng.uniform(-1, 1, (3000, dim))
    ball = ppa.Pattern(points[np.linalg.norm(points, axis=1) < 1], box)
    volume = local_pairs(ball, 0.1).filled * box.volume
    assert volume == pytest.approx(np.pi * (1 if dim == 2 else 4 / 3), rel=0.06)
    assert local_pairs(ppa.CSR(300).sample(box, rng), 0.1).filled == 1


@pytest.mark.slow
def test_blinks_make_no_difference_in_density_or_arrangement():
    specimen = ppa.GROUP_SPECIMENS["blinks"]
    table = study(few=specimen.first, many=specimen.second)
    result = ppa.batch(table, **QUICK)
    assert verdicts(result, "density") + verdicts(result, "arrangement") == ["no evidence"] * 2
    densities = [group["density"] for group in result.to_dict()["groups"]]
    assert densities == pytest.approx([400 / 0.398] * 2, rel=0.1)
    named = ppa.batch(table, **QUICK, null="uniform")
    assert [row["function"] for row in named.to_dict()["comparisons"]] == ["density", "L"]
    assert verdicts(named, "L") == ["no evidence"]


@pytest.mark.slow
def test_four_images_differ_from_four_among_three_groups(tmp_path):
    table = study(a=CELL, b=CLUSTERS, c=replace(CLUSTERS, n=900))
    result = ppa.batch(table, **QUICK, out=tmp_path)
    assert verdicts(result, "arrangement") == ["lower", "lower", "no evidence"]
    assert result.to_dict()["comparisons"][1]["p_holm"] == pytest.approx(2 / 70)
    assert ppa.batch(table, **QUICK, out=tmp_path).summary() == result.summary()


@pytest.mark.slow
def test_three_images_against_three_are_too_few():
    result = ppa.batch(study(3, a=CELL, b=CLUSTERS), **QUICK)
    assert {row["verdict"] for row in result.to_dict()["comparisons"]} == {"too few images"}


def test_the_function_has_the_same_default():
    rng, options = np.random.default_rng(0), {"width": 0.02, "n_sim": 1, "alpha": 0.5}
    random, clustered = (
        [ppa.summarize_image(each.sample(rng).pattern, [0.1], **options) for _ in range(4)]
        for each in (CELL, CLUSTERS)
    )
    assert ppa.compare_groups(clustered, random).verdict == "higher"
    assert ppa.compare_groups(clustered[:3], random[:3]).verdict == "too few images"
    with refused("summary-lacks-local-pairs"):
        ppa.compare_groups([replace(each, local=None) for each in random], clustered)


def test_one_test_of_many_groups_holds_its_level_beside_a_true_difference():
    rng, alarms, finds = np.random.default_rng(0), [], []
    one = np.ones(3)
    for _ in range(150):
        groups = {
            name: [Effects(rng.normal(mean, 1, 3), one, one) for _ in range(4)]
            for name, mean in zip("abcde", (0, 0, 0, 0, 30), strict=True)
        }
        tests = {(a, b): compare_effects(groups[a], groups[b]) for a, b in combinations(groups, 2)}
        found = {pair: p.min() <= 0.05 for pair, p in among_pairs(tests, 0.05).items()}
        alarms.append(any(each for pair, each in found.items() if "e" not in pair))
        finds.append(all(each for pair, each in found.items() if "e" in pair))
    assert all(finds)
    # Six tests by themselves would raise about 14%. The rate is at most that of one, 2 / 70.
    assert_rate(alarms, 2 / 70)
