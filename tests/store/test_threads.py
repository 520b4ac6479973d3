"""Threads leave the settings of the process as they were, and keep their warnings apart."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from matplotlib.figure import Figure

import ppa
from ppa.report.pages import for_print
from ppa_core.errors import filters_kept, ignored_warnings


def overlapping(block):
    """Enter `block` in one thread and then in another, and leave it in the same order."""
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        block(lambda: (first_in.set(), second_in.wait(0.2)))  # under a lock, the second never comes
        first_out.set()

    def second():
        first_in.wait()
        block(lambda: (second_in.set(), first_out.wait()))

    with ThreadPoolExecutor(2) as pool:
        for each in [pool.submit(first), pool.submit(second)]:
            each.result()


def test_saving_figures_leaves_the_settings_and_the_filters():
    def save(meet):
        figure = Figure()
        figure.savefig = lambda *_, **__: meet()
        for_print(figure, "svg")

    before = dict(matplotlib.rcParams), list(warnings.filters)
    overlapping(save)
    assert (dict(matplotlib.rcParams), warnings.filters) == before


def test_the_filters_of_a_library_do_not_stay():
    def library(meet):
        with filters_kept(), warnings.catch_warnings(action="ignore"):
            meet()

    before = list(warnings.filters)
    overlapping(library)
    assert warnings.filters == before


def test_a_warning_is_hidden_in_one_thread_alone():
    with pytest.warns(UserWarning, match="theirs|ours") as heard, ignored_warnings():  # noqa: PT031
        warnings.warn("ours", stacklevel=1)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(warnings.warn, "theirs").result()
    assert [str(each.message) for each in heard] == ["theirs"]


def test_analyses_in_threads_have_the_warnings_that_they_have_alone(unshaped):
    def heard(r_max):
        pattern = ppa.CSR(30).sample(ppa.Box((0, 0), (1, 1)), 0)
        return ppa.analyze(pattern, n_sim=19, n_radii=3, null="uniform", r_max=r_max).warnings

    alone = [heard(0.1), heard(1.3)]
    assert alone[0] != alone[1]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(heard, [0.1, 1.3] * 2)) == alone * 2
