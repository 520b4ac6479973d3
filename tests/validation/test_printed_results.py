"""The printed form of each result of the lab shows its own numbers, in a few lines."""

import re

import numpy as np
import pytest

import ppa
from ppa_validation.lab.printing import ROWS_SHOWN, rows_to_show

SQUARE = ppa.Box((0, 0), (1, 1))


def headline_numbers(result):
    return [float(x) for x in re.findall(r"-?\d+(?:\.\d+)?", repr(result).split("\n")[0])]


def test_a_long_curve_shows_a_few_rows_with_its_largest_bias():
    r = np.arange(1.0, 101)
    study = ppa.bias_study(
        lambda p, r: 2 + 1.0 * (r == 37), ppa.CSR(1), SQUARE, truth=2, r=r, n_rep=3
    )
    assert headline_numbers(study) == [3, 50, 0, 37]
    _, *rows = repr(study).split("\n\n")[1].splitlines()
    assert len(rows) <= ROWS_SHOWN
    assert ["37", "2", "50", "±", "0", "50"] in [row.split() for row in rows]


def test_only_failed_rows_are_shown_if_there_are_any():
    sizes = np.arange(100.0)
    assert rows_to_show(sizes, sizes % 40 == 1) == [1, 41, 81]
    assert rows_to_show(sizes, sizes < 50) == list(range(50 - ROWS_SHOWN, 50))


def test_a_sweep_leads_with_the_setting_of_its_largest_bias():
    sweep = ppa.bias_study(
        lambda p: p.n, ppa.CSR(1), SQUARE, truth=10, grid={"n": [9, 4, 12]}, n_rep=2
    )
    assert headline_numbers(sweep) == [-60, 0, 4]


@pytest.mark.parametrize(("value", "higher", "lower"), [(10, 2, 1), (4, 1, 2)])
def test_a_comparison_counts_where_the_first_method_differs(value, higher, lower):
    # The errors of the count are 1, 3 and 9, and those of the constant are 7.5 or 1.5.
    methods = {"constant": lambda p: value + 0.5, "count": lambda p: p.n}
    found = ppa.compare_estimators(
        methods, ppa.CSR(1), SQUARE, truth=3, grid={"n": [4, 6, 12]}, n_rep=3
    )
    assert headline_numbers(found) == [higher, lower, 3, 95]


def test_the_verdict_on_tests_leaves_out_the_rows_of_the_null():
    tests = {"always": lambda p: True, "never": lambda p: False}
    found = ppa.compare_tests(tests, ppa.CSR(2), SQUARE, null=ppa.CSR(1), n_rep=30)
    assert headline_numbers(found) == [1, 1, 95]
