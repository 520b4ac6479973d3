import math
import statistics

import numpy as np
import pytest

from ppa_core import replicate
from ppa_estimators import compare_profiles
from records import refused
from statistical import assert_rate

RNA = {"a": [1, 2, 3, 5], "b": [4, 1, 2, 0], "c": [1, 6, 5, 1], "d": [3, 0, 7, 2]}


def test_correlations_and_z_scores_follow_their_definitions():
    protein = {"d": [2, 1, 4, 4], "c": [0, 3, 9, 2], "b": [5, 5, 1, 2], "a": [2, 1, 5, 6]}
    result = compare_profiles(RNA, protein)
    pearson = {(x, y): statistics.correlation(RNA[x], protein[y]) for x in RNA for y in RNA}
    table = result.to_frame().set_index(["first", "second"])
    assert table.correlation.to_dict() == pytest.approx(pearson)
    rivals = [value for pair, value in pearson.items() if pair.count("b") == 1]
    z_score = (pearson["b", "b"] - statistics.mean(rivals)) / statistics.stdev(rivals)
    assert table.z_score["b", "b"] == pytest.approx(z_score)
    assert [len(line.get_ydata()) for line in result.plot().lines] == [4, 12]


def test_the_best_matching_has_the_smallest_p_values_and_cells_give_their_median():
    shifts = {name: 0.01 * k * np.arange(4) ** 2 for k, name in enumerate(RNA, 1)}
    protein = {name: [[x - 1, x, 99] for x in RNA[name] + shifts[name]] for name in RNA}
    result = compare_profiles(RNA, protein)
    np.testing.assert_allclose(result.second[0], RNA["a"] + shifts["a"])
    assert result.p_value == pytest.approx(1 / math.comb(16, 4))
    assert result.matching_p_value == pytest.approx(1 / 24)


def test_the_matching_test_holds_its_level():
    def p_value(rng):
        first, second = (dict(zip("abcd", rng.random((4, 5)), strict=True)) for _ in range(2))
        return compare_profiles(first, second).matching_p_value

    p_values = np.array(replicate(p_value, 400, rng=0))
    assert np.mean(p_values <= 0.25) > 0.1
    assert_rate(p_values <= 1 / 24, 1 / 24)


def test_many_names_get_a_sample_of_the_matchings():
    profiles = dict(zip("abcdefghijkl", np.random.default_rng(0).random((12, 9)), strict=True))
    assert compare_profiles(profiles, profiles, rng=0).matching_p_value == 1 / math.factorial(8)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"e": [1, 2, 3, 4]}, "profile-names-differ"),
        ({"a": [1, 2, 3]}, "profile-lengths-differ"),
        ({"a": [0, 0, 0, 0]}, "constant-profile"),
        ({"a": [1, [], 2, 3]}, "bad-profile"),
        ({"a": [1, np.nan, 2, 3]}, "bad-profile"),
    ],
)
def test_bad_input_is_named(change, code):
    with refused(code):
        compare_profiles(RNA, RNA | change)
