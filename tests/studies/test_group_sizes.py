"""A study pools the sizes and counts of clusters by group, with the image as the unit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ppa
from ppa.analyses.batch import sizes
from ppa_estimators import Estimate
from ppa_estimators.groups.comparison import compare_aspects
from ppa_estimators.groups.sizes import aspect_of_estimates, pooled_estimate
from records import codes
from statistical import assert_rate

QUICK = {"n_sim": 19, "n_radii": 3, "r_max": 100, "workers": 1, "group_by": "condition"}


def measured(values, error=0.01):
    return [Estimate(*value * np.exp([0, -1.96 * error, 1.96 * error])) for value in values]


def test_the_interval_is_students_on_the_logarithms_of_the_images_that_have_a_value():
    values = [10, 14, 9, 20]
    found = pooled_estimate([*measured(values[:3]), Estimate(), Estimate(20)], 0.1)
    ends = stats.ttest_1samp(np.log(values), 0).confidence_interval(0.9)
    assert [found.value, found.lower, found.upper] == pytest.approx(
        [stats.gmean(values), *np.exp(ends)]
    )


def test_images_that_agree_by_luck_keep_their_own_uncertainty():
    found = pooled_estimate(measured([10] * 4, 0.2), 0.05)
    assert found.upper == pytest.approx(10 * np.exp(1.96 * 0.1), rel=1e-4)
    assert pooled_estimate([Estimate(), Estimate(3, 2, 5)], 0.05) == Estimate(3, 2, 5)
    assert np.isnan(pooled_estimate([Estimate()], 0.05).value)


def test_a_score_is_welchs_test_of_the_images_that_have_a_value():
    first, second = [10, 14, 9, 12], [26, 40, 31]
    images = [*measured(first), Estimate(), *measured(second)]
    test = compare_aspects([aspect_of_estimates("size", images)], (5, 3), 99, 0)
    welch = stats.ttest_ind(np.log(first), np.log(second), equal_var=False)
    assert test.scores[0] == pytest.approx(stats.norm.ppf(welch.pvalue / 2))


def test_images_that_differ_far_beyond_their_intervals_keep_the_level():
    rng, differ = np.random.default_rng(0), []
    for _ in range(1000):
        images = measured(rng.lognormal(3, np.repeat([0.1, 0.3], 10)))
        images[rng.integers(20)] = Estimate()
        test = compare_aspects([aspect_of_estimates("size", images)], (10, 10), 99, rng)
        differ.append(test.p_value <= 0.05)
    assert_rate(differ, 0.025)  # the other half of the level is the count's


SHAPE = {"radius": 5, "radius_upper": 6, "error": 0}


@pytest.mark.parametrize(
    ("image", "radius"),
    [
        ({"verdict": "clustered"}, 5),
        ({"verdict": "no evidence"}, None),
        ({"verdict": "clustered", "molecule_verdict": "clustered"}, 5),
        ({"verdict": "clustered", "molecule_verdict": None}, None),
    ],
)
def test_only_clusters_that_pass_and_compare_are_pooled(image, radius):
    assert sizes.of_image(image, SHAPE)["radius"] == radius


def test_sizes_that_were_measured_unlike_get_a_caution():
    def told(*changes):
        images = [sizes.of_image({"verdict": "clustered"}, SHAPE | each) for each in changes]
        return codes(*sizes.cautions_on(images))

    assert told({}, {}) == told({"error": 2}, {"error": 3}) == []
    assert told({}, {"error": 2}) == ["errors-left-in-some"]
    assert told({}, {"radius_upper": None}) == ["some-sizes-rough"]


def study(images, **sigmas):
    rng, tables = np.random.default_rng(0), []
    for name, sigma in sigmas.items():
        for k in range(images):
            points = rng.uniform(0, 2000, (15, 1, 2)) + rng.normal(0, sigma, (15, 12, 2))
            table = pd.DataFrame(points.reshape(-1, 2), columns=["x", "y"])
            tables.append(table.assign(image=f"{name}{k}", condition=name))
    return pd.concat(tables)


@pytest.mark.slow
def test_groups_differ_in_size_and_not_in_count_and_the_checkpoints_hold_that(
    tmp_path, monkeypatch
):
    table, options = study(5, narrow=10, wide=20), QUICK | {"shapes": "gaussian", "out": tmp_path}
    record = (result := ppa.batch(table, **options)).to_dict()
    verdicts = {row["function"]: row["verdict"] for row in record["comparisons"]}
    assert (verdicts["size"], verdicts["count"]) == ("lower", "no evidence")
    groups = result.tables["groups"]
    assert groups["n_sized"].tolist() == [5, 5]
    np.testing.assert_allclose(groups["radius"], np.sqrt(2 * np.log(2)) * np.array([10, 20]), 0.1)
    np.testing.assert_allclose(groups["mu"], 12, 0.1)
    assert len(result.plot(1).axes) == 2
    monkeypatch.setattr("ppa.analyses.batch.job.examine", None)
    monkeypatch.setattr("ppa.report.pages.png", lambda figure: b"")
    assert ppa.batch(table, **options).to_dict()["images"] == record["images"]


def test_other_shapes_or_uncertainties_need_new_checkpoints():
    from ppa.design import design
    from ppa.options.commands.batch import BatchOptions
    from records import observed

    table, ring = study(1, only=10), ppa.cluster_model("ring")

    def choices(error=1, **options):
        return str(design(observed(table.assign(sd=error)), BatchOptions(table, **options)).choices)

    asked = "none", "ring", ring.blurred(0.1), ring.blurred(0.2)
    found = [choices(), choices(2), choices(max_sweeps=50), *(choices(shapes=s) for s in asked)]
    assert len(set(found)) == len(found)
    assert choices(shapes=ring.blurred(0.1)) == found[-2]


def test_none_leaves_the_sizes_out():
    result = ppa.batch(study(2, narrow=10, wide=20), shapes="none", **QUICK)
    assert "radius" not in result.tables["groups"]
    assert result.to_dict()["compared"] == ["density", "arrangement"]
