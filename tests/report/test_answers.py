"""One answer, as text and as a page, and the figures and the methods below it."""

import html
import re
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import ppa
from ppa.report import show
from ppa.report.answer import Answer, Caution, Row, Table, as_text
from ppa.report.pages import page
from ppa.report.references import SOURCES
from ppa.result import as_the_command_prints
from ppa.shape import shape_curve
from records import answer_of

# Far from the origin, so that the ticks of the map have long labels.
WINDOW = ppa.Box((120_000, 0), (121_000, 3000))
HOSTILE = "<b>a\x1b[31m"


@pytest.fixture(scope="module")
def result():
    process = ppa.ClusterProcess("gaussian", kappa=2e-5, scale=0.8, mu=8)
    pattern = ppa.Pattern(process.sample(WINDOW, 0).points, WINDOW, unit="nm")
    return ppa.analyze(pattern, n_sim=19, r_max=8, n_radii=16, shapes="none", seed=7, n_boot=0)


def test_text_and_page_show_every_part_in_the_same_order_and_as_text():
    table = Table([["t1", HOSTILE]], ["h1", "h2"], "title")
    items = ["assumed", Caution("warned"), table, Row("name", "1 nm", "p")]
    answer = Answer.of("verdict", items, listing="code")
    parts = ["verdict", "name", "1 nm", "code", "title", "h2", "t1", "warned", "assumed"]
    text, markup = as_text(answer), page("parts/answer.html", answer=answer)
    for shown in (text, re.sub("<[^>]*>", " ", markup)):
        places = [shown.index(part) for part in parts]
        assert places == sorted(places)
        assert "\x1b" not in shown
    assert "<b>" not in markup


def test_a_table_that_is_cut_says_where_the_rest_is():
    table = Table([[str(k), ""] for k in range(9)], ["kept", "empty"])
    cut = table.cut(3, "all.csv").without_empty_columns()
    assert (cut.rows, cut.heading) == ([["0"], ["1"], ["2"]], ["kept"])
    assert "all.csv" in cut.more
    assert table.cut(9, "all.csv") == table


def test_the_verdict_is_printed_first_and_the_input_last(result):
    lines = str(result).splitlines()
    assert lines[0] == answer_of(result).verdict
    assert lines[-1].endswith(result.notes[-1])


def test_options_are_keywords_in_python_and_flags_in_the_command_and_the_report(tmp_path):
    result = ppa.analyze(np.random.default_rng(0).random((4, 2)), n_sim=19)
    result.save(tmp_path)
    assert 'null="uniform"' in result.summary()
    assert "--" not in str(result)
    assert ppa.load(tmp_path).summary() == result.summary()
    for shown in (as_the_command_prints(result), (tmp_path / "report.html").read_text("utf-8")):
        assert "--null uniform" in shown
        assert "--unit" in shown


def test_the_methods_name_this_run_and_list_exactly_the_sources_that_they_cite(result, undrawn):
    report = html.unescape(show.pages(result._findings)["report.html"])
    methods, _, listed = report.partition('id="methods"')[2].partition("</p>")
    for fact in ("19 simulations", "16 radii up to 8 nm", "seed 7", ppa.__version__):
        assert fact in methods
    cited = {key for key, (short, _) in SOURCES.items() if short in methods}
    assert cited == {key for key, (_, rest) in SOURCES.items() if rest in listed}
    assert {"ripley", "ohser", "shivanandan"} <= cited
    assert "vehtari" not in cited  # no chains were run


def test_no_tick_labels_touch_and_no_legend_covers_a_panel(result):
    figure = show.figures(result._findings)["points"]
    FigureCanvasAgg(figure).draw()
    panels = [ax for ax in figure.axes if ax.get_visible()]
    for ax in panels:
        start, end = ax.get_xlim()
        shown = (each for each in ax.get_xticklabels() if start <= each.get_position()[0] <= end)
        boxes = [each.get_window_extent() for each in shown]
        assert boxes
        assert all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))
        if legend := ax.get_legend():
            box = legend.get_window_extent()
            others = [*(each.bbox for each in panels), ax.xaxis.label.get_window_extent()]
            assert not any(map(box.overlaps, others))
            assert box.y0 >= 0
    assert not any("exponential" in line.get_label() for ax in panels for line in ax.lines)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_curve_of_a_gaussian_shape_is_its_exact_pair_correlation_with_the_error(dim):
    class Plan:
        shapes, width = ["disk", "gaussian"], 1.0

    r = np.arange(4, 41.0)
    exact = 3 + 20 * np.exp(-(r**2) / (4 * (4**2 + 3**2)))
    shape = {"source": "likelihood", "model": "gaussian", "scale": 4, "error": 3}
    g = ppa.Curve("g", r, exact, np.ones_like(r))
    # The first shell gets over 1,000 of the drawn pairs, so 10% is three standard errors.
    np.testing.assert_allclose(shape_curve(shape, Plan, g, dim), exact, rtol=0.1)
    assert shape_curve(shape | {"source": "segmentation"}, Plan, g, dim) is None
