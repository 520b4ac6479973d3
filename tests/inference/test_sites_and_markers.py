"""Movies whose spots do not bleach: the sites of DNA-PAINT, and fiducial markers."""

import numpy as np
import pandas as pd
import pytest

import ppa
from ppa_estimators.blinking.markers import find_markers
from records import codes, refused

FIELD = ppa.Box((0, 0), (3000, 3000))


def visits(places, error, rng, *, frames=20_000, on=4):
    """One run of frames at each of the `places`."""
    visit = np.arange(len(places)).repeat(rng.geometric(1 / on, len(places)))
    since = np.arange(len(visit)) - visit.searchsorted(visit)
    return rng.normal(places[visit], error), rng.integers(frames, size=len(places))[visit] + since


def origami(spacing, rng, dim=2):
    sites = np.indices((6, 5, 1)[:dim]).reshape(dim, -1).T * float(spacing)
    return sites.repeat(rng.poisson(25, len(sites)), axis=0)


def blinks_of(points, frames, unit=None, **options):
    pattern = ppa.Pattern(points, ppa.Box.bounding(points), unit=unit)
    return ppa.measure_blinks(pattern, frames, **options)


def table_of(points, frames):
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "frame": frames})


@pytest.mark.parametrize("dim", [2, 3])
def test_sites_within_the_link_show_by_their_returns_in_any_unit(dim):
    rng = np.random.default_rng(0)
    points, frames = visits(origami(0.04, rng, dim), 0.01, rng)
    blinks = blinks_of(points, frames)
    assert blinks.link > 0.04
    assert (blinks.problem is not None, blinks.may_be_sites) == (True, True)
    trusted = blinks_of(points, frames, gap=50)
    assert (trusted.problem, trusted.may_be_sites) == (None, True)


@pytest.mark.parametrize(
    ("factor", "unit", "is_sure"),
    [(1, "nm", True), (1, None, True), (1e-3, "µm", True), (1e-3, None, False), (10, "nm", False)],
)
def test_unresolved_visits_are_known_by_a_density_that_molecules_cannot_have(factor, unit, is_sure):
    rng = np.random.default_rng(0)
    points, frames = visits(rng.uniform(0, 40, (1200, 2)), 1.5, rng)
    blinks = blinks_of(factor * points, frames, unit)
    assert (blinks.problem is not None, blinks.may_be_sites) == (is_sure, True)


@pytest.mark.parametrize(("scale", "mu"), [(10, 30), (10, 200), (50, 200)])
def test_dense_clusters_of_a_dye_that_blinks_are_no_sites(scale, mu):
    clusters = ppa.ClusterProcess("gaussian", kappa=1200 / mu / FIELD.volume, scale=scale, mu=mu)
    dye = ppa.Blinking(clusters, error=10, blinks=5, frames=20_000, on=2, dark=20)
    blinks = ppa.measure_blinks(*dye.movie(FIELD, 0)[:2])
    assert (blinks.problem, blinks.may_be_sites) == (None, False)


def test_sites_get_no_count_and_what_may_be_sites_gets_a_condition():
    rng, options = np.random.default_rng(0), {"n_sim": 19, "shapes": "none"}
    points, frames = visits(origami(12, rng), 3, rng)
    result = ppa.analyze(table_of(points, frames), **options)
    assert (result.verdict, result.to_dict()["molecules"]["n"]) == ("undecided", None)
    assert ppa.cluster(table_of(points, frames)).to_dict()["merged"] == []
    with refused("cannot-merge-blinks"):
        ppa.merge_blinks(ppa.Pattern(points, ppa.Box.bounding(points)), frames)

    molecules = rng.normal(rng.uniform(0, 3000, (20, 2)).repeat(30, axis=0), 30)
    table = table_of(*visits(molecules, 15, rng))
    record = ppa.analyze(table, **options).to_dict()
    assert (record["verdict"], record["molecules"]["may_be_sites"]) == ("clustered", True)
    assert ppa.cluster(table).to_dict()["merged"][0]["may_be_sites"]


MOVIE = np.arange(6000)
#: The frames in which each bead is lit, where it starts and how far it drifts.
BEADS = {
    "always lit": [(MOVIE, 1000, 0)],
    "drifting": [(MOVIE, 1000, 400)],
    "in every third frame": [(MOVIE[::3], 1000, 0)],
    "in the first third": [(MOVIE[:2000], 1000, 0)],
    "three, one beyond the specimen": [(MOVIE, 500, 0), (MOVIE[::3], 2000, 0), (MOVIE, 3500, 99)],
    "two that touch": [(MOVIE, 1000, 0), (MOVIE, 1035, 0)],
}


def with_beads(beads, rng):
    dye = ppa.Blinking(ppa.CSR(400), error=15, blinks=4, frames=6000, on=2, dark=10)
    pattern, frames, _ = dye.movie(FIELD, rng)
    tracks = [
        rng.normal(start + drift * lit[:, None] / 6000, 6, (len(lit), 2))
        for lit, start, drift in beads
    ]
    times = np.concatenate([frames, *(lit for lit, _, _ in beads)])
    return np.vstack([pattern.points, *tracks]), times, pattern.n


@pytest.mark.parametrize("name", BEADS)
def test_markers_are_found_whole_and_take_few_molecules_with_them(name):
    points, frames, n = with_beads(BEADS[name], np.random.default_rng(0))
    rows = np.concatenate([marker.rows for marker in find_markers(points, frames)])
    assert np.count_nonzero(rows >= n) == len(points) - n
    assert np.count_nonzero(rows < n) < 0.03 * n


@pytest.mark.parametrize(("on", "one_in_a_frame"), [(1, False), (8, True)])
def test_a_cluster_that_is_often_lit_is_no_marker(on, one_in_a_frame):
    rng = np.random.default_rng(0)
    places = np.vstack([rng.normal(0, 20, (3000 // on, 2)), rng.uniform(-9000, 9000, (50, 2))])
    points, frames = visits(places, 10, rng, frames=4000, on=on)
    rows = np.unique(frames, return_index=True)[1] if one_in_a_frame else slice(None)
    assert find_markers(points[rows], frames[rows]) == []


def test_a_specimen_with_one_point_in_each_frame_is_no_marker():
    points = ppa.SPECIMENS["cells"].shape(6000, np.random.default_rng(0))
    assert find_markers(points, MOVIE) == []
    assert blinks_of(points, MOVIE).problem is None


def test_a_table_that_is_one_marker_gets_no_count():
    assert blinks_of(np.random.default_rng(0).normal(0, 5, (6000, 2)), MOVIE).problem


def test_the_analyses_leave_markers_out_and_count_them():
    points, frames, n = with_beads(
        BEADS["three, one beyond the specimen"], np.random.default_rng(0)
    )
    result = ppa.analyze(table := table_of(points, frames), n_sim=19, shapes="none")
    (note,) = (each for each in result.notes if each.code == "markers-left-out")
    assert (note.values["count"], note.values["localisations"]) == (
        3,
        pytest.approx(14_000, abs=40),
    )
    assert result.to_dict()["molecules"]["n"] == pytest.approx(400, rel=0.2)
    assert ppa.cluster(table).rows.max() < n
    assert "markers-left-out" not in codes(*ppa.cluster(table[n : n + 500]).notes)
