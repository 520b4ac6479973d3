"""A request that no memory could hold is refused at once."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    "line",
    [
        "analyze ppa-simulate/points.csv --n-sim 1000000000000",
        "analyze ppa-simulate/points.csv --n-radii 1000000000000",
        "analyze ppa-simulate/points.csv --n-sim 10000000 --n-radii 100000",
        "analyze ppa-simulate/points.csv --other ppa-simulate/points.csv --n-sim 1000000000000",
        "cluster ppa-simulate/points.csv --null monte-carlo --n-sim 1000000000000",
    ],
)
def test_the_error_says_that_it_is_too_large(ppa, line):
    ppa("simulate csr --n 200")
    ppa(line).assert_refused("memory")


def test_running_out_of_memory_is_one_line_too(ppa, monkeypatch):
    monkeypatch.setattr("ppa.analyses.info.steps.run", lambda *_: np.empty(2**50))
    ppa("info points.csv").assert_refused("Out of memory. Unable to allocate")
