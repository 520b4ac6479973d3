"""The tables, figures and checks of comparisons of segmentations and tests."""

import re
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.cluster import DBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score

import ppa
from ppa import CSR, Box, ClusterProcess, PpaWarning, compare_segmentations, compare_tests
from records import refused
from statistical import assert_rate

SQUARE = Box((0, 0), (1, 1))
CLUSTERS = ClusterProcess("gaussian", kappa=8, scale=0.02, mu=8, beta=0.8)
SEEN = ppa.Localized(CLUSTERS, error=0.002, blinks=2)
NASTY = r"=a_b & $50% \{x}~^"


def dbscan(pattern, eps=0.04):
    return DBSCAN(eps).fit(pattern.points)


@cache
def segmented():
    methods = {"oracle": ppa.true_clusters, NASTY: dbscan}
    grid = {"model": ["gaussian", "disk"], "eps": [0.06, 0.02]}
    return compare_segmentations(methods, SEEN, SQUARE, grid=grid, n_rep=4, rng=0)


def count_test(pattern, slack=1):
    """One-sided, and all but exact at a mean of 400."""
    return min(stats.norm.sf((pattern.n - 400) / 20) / slack, 1)


@cache
def counted():
    tests = {
        "right": count_test,
        "liberal": lambda p: count_test(p, 4),
        "decision": lambda p: bool(count_test(p) <= 0.05),
    }
    effect = lambda excess: CSR(intensity=400 + excess)  # noqa: E731
    options = {"null": CSR(intensity=400), "grid": {"excess": [20, 50]}, "n_rep": 300, "rng": 0}
    return compare_tests(tests, effect, SQUARE, **options)


def test_segmentations_are_scored_against_the_clusters_behind_the_blinks():
    scores = []
    for rng in np.random.default_rng(0).spawn(4):
        pattern, molecules = SEEN.sample_with_molecules(SQUARE, rng)
        true = molecules.marks[ppa.true_molecules(pattern)]
        scores.append(adjusted_rand_score(true, dbscan(pattern, 0.06).labels_))
    oracle, own = segmented().to_frame().iloc[:2].to_dict("records")
    assert (own["ari"], own["ari_se"]) == pytest.approx((np.mean(scores), stats.sem(scores)))
    assert [oracle[x] for x in ("ari", "iou", "f1", "splits", "radius_bias")] == [1, 1, 1, 0, 0]


def test_differences_are_those_of_the_paired_t_test():
    rows = segmented().replicates().query("model == 'disk' and eps == 0.02")
    paired = stats.ttest_rel(rows[rows.method == "oracle"].iou, rows[rows.method == NASTY].iou)
    table = segmented().differences(NASTY)
    row = table.query("model == 'disk' and eps == 0.02 and score == 'iou'").iloc[0]
    assert (row.lower, row.upper) == pytest.approx(paired.confidence_interval())
    assert (row.method, row.n_pairs) == ("oracle", 4)


def test_the_rows_that_cluster_left_out_are_background():
    class Found:
        labels, rows = np.array([0, 0]), np.array([2, 1])

    pattern = CSR(3).sample(SQUARE, 0)
    assert ppa.score_segmentation(pattern, [-1, 5, 5], Found).ari == 1


def test_level_and_power_are_those_of_the_poisson_law():
    frame = counted().to_frame().set_index("method")
    for row in frame.loc["right"].itertuples():
        rate = stats.poisson.sf(400 + 20 * 1.6449, 400 + np.nan_to_num(row.excess))
        assert_rate(np.arange(300) < round(300 * row.rejected), rate)
        exact = stats.binomtest(round(300 * row.rejected), 300).proportion_ci()
        assert (row.rejected_lower, row.rejected_upper) == pytest.approx(exact)
    assert frame.loc["right", "hypothesis"].tolist() == ["no effect", "effect", "effect"]
    assert frame.loc["decision", "rejected"].tolist() == frame.loc["right", "rejected"].tolist()


def test_the_figures_of_p_values_show_those_of_the_null():
    p = counted().replicates().query("hypothesis == 'no effect' and method == 'right'")["p_value"]
    (quantiles,), (levels,) = counted().plot_p_values().axes, counted().plot_levels().axes
    drawn = [
        {line.get_label(): line.get_xydata() for line in ax.lines} for ax in (quantiles, levels)
    ]
    np.testing.assert_allclose(drawn[0]["right"].T, [np.arange(1, 301) / 301, np.sort(p)])
    np.testing.assert_allclose(drawn[1]["right"][99], [0.1, np.mean(p <= 0.1)])
    assert "decision" not in drawn[0]


def test_p_values_can_be_judged_at_another_level_but_decisions_cannot():
    found = compare_tests(lambda p: 0.08, CSR(1), SQUARE, n_rep=2)
    assert [x.to_frame().rejected[0] for x in (found, found.at_level(0.1))] == [0, 1]
    with refused("no-p-values"):
        counted().at_level(0.1)


def test_images_reach_a_test_at_once_or_by_fishers_method():
    tests = {"all": lambda patterns: 1 / len(patterns), "each": lambda pattern: 0.1}
    found = compare_tests(tests, CSR(1), SQUARE, grid={"images": [1, 3]}, n_rep=2)
    expected = [1, 0.1, 1 / 3, stats.chi2.sf(-6 * np.log(0.1), 6)]
    np.testing.assert_allclose(found.replicates()["p_value"][::2], expected)


def test_a_bound_allows_for_chance_only_in_a_level():
    counted().require("right", "level", at_most=0.05)
    counted().require("right", "power", at_least=0.6, excess=50)
    segmented().require("oracle", "number_bias", within=0.01)
    power = counted().to_frame().rejected.iloc[-3]
    for call in (
        lambda: counted().require("liberal", "level", at_most=0.05),
        lambda: counted().require("right", "level", at_least=0.2),
        lambda: counted().require("right", "power", at_least=0.6),
        lambda: counted().require("right", "power", at_least=power + 0.001, excess=50),
        lambda: segmented().require(NASTY, "ari", at_least=1),
    ):
        with pytest.raises(AssertionError):
            call()


def test_failures_and_undefined_scores_fail_a_bound_and_are_drawn_hollow():
    def fussy(pattern):
        return np.full(pattern.n - (pattern.points[0, 0] < 0.3), -1)

    with pytest.warns(PpaWarning):
        found = compare_segmentations(fussy, CSR(5), SQUARE, n_rep=20, rng=0)
    (row,) = found.to_frame().itertuples()
    assert (row.n_used + row.n_failed, row.iou_n, row.ari) == (20, 0, 1)
    found.require("fussy", "ari", at_least=1, max_failed=row.n_failed)
    for score, allowed in (("ari", row.n_failed - 1), ("iou", 20)):
        with pytest.raises(AssertionError):
            found.require("fussy", score, at_least=0, max_failed=allowed)
    assert "white" in [line.get_markerfacecolor() for line in found.plot("ari").axes[0].lines]


def test_numbers_are_joined_in_their_order_and_categories_are_not():
    def styles(ax):
        return {line.get_linestyle() for line in ax.lines if len(line.get_xdata()) > 1}

    numbers, categories = (segmented().plot("ari", x=x).axes for x in (None, "model"))
    assert numbers[0].lines[0].get_xdata().tolist() == [0.02, 0.06]
    assert "None" not in styles(numbers[0])
    assert styles(categories[0]) == {"None"}
    assert [each.get_text() for each in categories[0].get_xticklabels()] == ["gaussian", "disk"]
    grid = {"model": ["gaussian", "disk"]}
    sweep = ppa.bias_study(lambda p: p.n, CLUSTERS, SQUARE, truth=80, grid=grid, n_rep=2)
    assert sweep.plot().containers[0].lines[0].get_linestyle() == "None"


def test_names_stay_text_in_latex_and_csv(tmp_path):
    latex = segmented().to_latex("ari", model="disk").splitlines()
    escaped = r"=a\_b \& \$50\% \textbackslash{}\{x\}\textasciitilde{}\textasciicircum{}"
    assert latex[3] == rf"model & eps & oracle & {escaped} \\"
    row = segmented().to_frame().iloc[-1]
    printed = latex[6].split(" & ")[-1].strip("$\\ ").split(r" \pm ")
    assert list(map(float, printed)) == pytest.approx([row.ari, row.ari_se], abs=row.ari_se / 19)
    segmented().to_csv(tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").method[1] == f"'{NASTY}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("layout", ["onecolumn", "twocolumn"])
def test_a_wide_latex_table_fits_the_page_and_keeps_every_cell(layout, tmp_path):
    latex, (rows, leading) = segmented().to_latex(), segmented().table().rows()
    scores = re.findall(r"& (?:\$[-\d(]|none)", latex)
    assert len(scores) == (len(rows) - 1) * (len(rows[0]) - leading)
    assert latex.count("toprule") > 1
    head = rf"\documentclass[{layout}]{{article}}\usepackage{{booktabs,graphicx}}"
    (tmp_path / "a.tex").write_text(rf"{head}\begin{{document}}{latex}\end{{document}}", "utf-8")
    command = ["pdflatex", "-interaction=batchmode", "a.tex"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert rb"Overfull \hbox" not in (tmp_path / "a.log").read_bytes()


def curves():
    methods = [ppa.ripley_k, lambda p, r: ppa.Estimate(r, 0 * r, r)]
    grid = {"n": [10, 20]}
    return ppa.compare_estimators(
        methods, CSR(1), SQUARE, truth="K", r=[0.1, 0.2], grid=grid, n_rep=3
    )


@pytest.mark.parametrize("make", [segmented, counted, curves])
def test_a_loaded_comparison_is_the_one_that_was_saved(make, tmp_path, undrawn):
    (found := make()).save(tmp_path)
    loaded = ppa.load(tmp_path)
    for name in ("to_frame", "replicates", "differences"):
        pd.testing.assert_frame_equal(getattr(loaded, name)(), getattr(found, name)())
    assert loaded.to_latex() == found.to_latex() == (tmp_path / "comparison.tex").read_text("utf-8")
    assert loaded.tables["comparison"].method.tolist() == found.to_frame().method.tolist()
    assert type(loaded.comparison) is type(found)
    found.save(tmp_path)  # it replaces its own files, and nobody else's
    (tmp_path / "comparison.csv").write_text("mine")
    with refused("would-replace-foreign"):
        found.save(tmp_path)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda x: x.plot("arri"), "unknown-choice"),
        (lambda x: x.plot(x="scale"), "unknown-choice"),
        (lambda x: x.to_latex(scale=1), "unknown-choice"),
        (lambda x: x.to_latex(eps=1), "no-such-setting"),
        (lambda x: x.differences("other"), "unknown-choice"),
        (lambda x: x.require("oracle", "ari"), "no-bound"),
        (lambda x: x.require("oracle", "ari", at_least=np.nan), "no-bound"),
        (lambda x: x.plot(*x.LABELS), "too-many-panels"),
    ],
)
def test_bad_input_is_refused(call, code):
    with refused(code):
        call(segmented())


@pytest.mark.parametrize("number", range(3))
def test_each_guide_reaches_a_table_a_figure_and_a_check_in_15_lines(number):
    page = (Path(__file__).parents[3] / "docs/comparing.md").read_text(encoding="utf-8")
    guide = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[number]
    assert len(guide.splitlines()) <= 15
    assert all(
        word in guide for word in ("import ppa", "def ", ".to_latex(", ".plot(", ".require(")
    )


def test_a_clusterer_of_scikit_learn_is_a_method_with_its_parameters_and_a_seed():
    given = DBSCAN()
    methods = [dbscan, given, KMeans(5, n_init=1)]
    first, second = (
        compare_segmentations(methods, SEEN, SQUARE, grid={"eps": [0.02, 0.06]}, n_rep=3, rng=0)
        .replicates()
        .groupby("method")["ari"]
        .agg(list)
        for _ in range(2)
    )
    assert first["DBSCAN"] == first["dbscan"]
    assert first["KMeans"] == second["KMeans"]
    assert vars(given) == vars(DBSCAN())


def test_labels_with_one_fault_are_counted_together():
    with pytest.warns(PpaWarning):
        found = compare_segmentations({"x": lambda p: p.points[:, 0]}, SEEN, SQUARE, n_rep=4)
    assert list(found.trials["x"][0].faults.values()) == [4]


def test_the_grids_names_and_the_null_come_back_from_the_csv(tmp_path):
    cox, grid = ppa.LogGaussianCox(intensity=5, variance=1, scale=0.3), {"variance": [0.5]}
    compare_tests(count_test, cox, SQUARE, null=CSR(5), grid=grid, n_rep=2).to_csv(
        tmp_path / "t.csv"
    )
    frame = pd.read_csv(tmp_path / "t.csv")
    assert frame["hypothesis"].notna().all()
    assert frame["variance"][1] == 0.5


@pytest.mark.slow
def test_a_lambda_reaches_the_workers_of_a_process_pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        here, there = (
            compare_tests(lambda p: p.points.mean(), CSR(5), SQUARE, n_rep=3, rng=0, executor=x)
            for x in (None, pool)
        )
    assert here.replicates()["p_value"].tolist() == there.replicates()["p_value"].tolist()


def test_a_large_figure_fits_a_page_and_shows_every_method_in_its_own_colour():
    tests = {f"test {k}": count_test for k in range(10)}
    grid = {"n": [5, 10], "slack": [1, 2, 3, 4], "images": [1, 2, 3, 4]}
    found = compare_tests(tests, CSR(5), SQUARE, grid=grid, n_rep=2)
    (figure := found.plot()).draw_without_rendering()
    assert figure.get_figheight() < 10
    ax = figure.axes[0]
    drawn = [line for line in ax.lines if line.get_label() in tests]
    x = np.array([line.get_transform().transform(line.get_xydata())[:, 0] for line in drawn])
    assert ax.bbox.x0 < x.min() < x.max() < ax.bbox.x1
    alone = found.plot(method="test 3", slack=1, images=1).axes[0].lines[0]
    assert alone.get_color() == drawn[3].get_color()


def test_signs_in_a_name_become_commands_of_latex():
    assert compare_tests({"r₀ ≤ σ²": count_test}, CSR(5), SQUARE, n_rep=2).to_latex().isascii()
