import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

import ppa
from records import refused


@pytest.mark.parametrize("name", ppa.SPECIMENS)
def test_a_specimen_has_the_clusters_that_were_asked_for(name):
    specimen = ppa.SPECIMENS[name]
    sample = specimen.sample(300, clustered=0.1, paired=0.1, rng=0)
    assert len(sample.to_frame()) == len(sample.labels) == sample.pattern.n
    assert specimen.blinks or sample.pattern.n == 300
    assert np.mean(sample.labels >= 0) == pytest.approx(0.2, abs=0.1)
    assert (specimen.sample(300, rng=0).labels == -1).all()


def test_hard_spheres_fill_their_share_and_touch_only_in_pairs():
    sample = ppa.SPECIMENS["spheres"].sample(2000, paired=0.2, rng=0)
    distances = np.sort(pdist(sample.pattern.points))
    assert 2000 * np.pi / 6 * distances[0] ** 3 == pytest.approx(0.08, rel=0.2)
    assert np.sum(distances < 1.002 * distances[0]) == pytest.approx(200, rel=0.25)


def test_shares_beyond_the_whole_are_refused():
    with refused("shares-of-specimen"):
        ppa.SPECIMENS["cell"].sample(clustered=0.8, paired=0.3)


def test_the_command_saves_what_the_function_draws(command):
    command("simulate specimen --kind blinking-cell --n 100 --clustered 0.2 --seed 3").result(
        "ppa-simulate"
    )
    sample = ppa.SPECIMENS["blinking-cell"].sample(100, clustered=0.2, rng=3)
    saved = pd.read_csv("ppa-simulate/points.csv")
    pd.testing.assert_frame_equal(saved, sample.to_frame().assign(cluster=sample.labels))
    command("simulate specimen --kind moon").assert_refused("vesicle")
    command("simulate specimen --kappa 3").assert_refused("--kappa")
    command("simulate csr --n 5 --paired 0.1").assert_refused("--paired")
