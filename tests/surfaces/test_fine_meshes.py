"""Thinning a fine mesh, and measuring paths on its coarse copy."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import ppa
from ppa import Surface
from ppa_core.surfaces import close_paths, stand_in
from ppa_core.windows.geometry.triangles import edge_uses
from records import codes
from surfaces_made import HEIGHT, WIDTH, grid, ring, roll, rough_ground

NO_POINTS = np.empty((0, 3))


def euler(surface):
    return len(surface.vertices) - len(edge_uses(surface.faces)[1]) + len(surface.faces)


@pytest.mark.parametrize("count", [4, 100])
@pytest.mark.parametrize("made", [ring, lambda: Surface(*rough_ground(np.random.default_rng(0)))])
def test_thinning_keeps_handles_and_holes(made, count):
    surface = made()
    few = surface.simplified(count)
    assert (euler(few), few.pieces.max()) == (euler(surface), 0)
    assert len(few.faces) <= 100
    assert edge_uses(few.faces)[1].max() == 2


def test_a_thinned_sheet_keeps_its_outline():
    few = Surface(*grid(40, 30)).simplified(50)
    assert (few.volume, few.surface) == pytest.approx((WIDTH * HEIGHT, 2 * (WIDTH + HEIGHT)), 1e-3)


@pytest.fixture(scope="module")
def scroll():
    vertices, faces = grid(160, 70)
    return Surface(roll(vertices), faces)


def test_quick_paths_on_a_rolled_sheet_are_those_of_the_flat_one(scroll):
    quick = scroll.with_quick_paths(NO_POINTS)
    assert len(quick.path_mesh[1]) < len(scroll.faces) / 2
    assert (quick.volume, quick != scroll) == (scroll.volume, True)
    assert quick.with_quick_paths(NO_POINTS) is quick
    flat = np.random.default_rng(0).random((60, 3)) * [WIDTH, HEIGHT, 0]
    first, second, length = quick.paths(quick.project(roll(flat)), None, np.inf)
    assert len(length) == 60 * 59
    np.testing.assert_allclose(length, cdist(flat, flat)[first, second], rtol=0.005)


def test_paths_on_a_corrugated_sheet_are_never_quietly_those_of_a_smooth_one():
    vertices, faces = grid(1100, 10)
    vertices[:, 2] = WIDTH / 1100 * (np.arange(len(vertices)) // 11 % 2)  # folds of 45 degrees
    quick = Surface(vertices, faces).with_quick_paths(NO_POINTS)
    ends = vertices[[5, -6, 0, 10]]
    along, across = (quick.paths(ends[[k]], ends[[k + 1]], np.inf).length[0] for k in (0, 2))
    assert (along, across) == pytest.approx((WIDTH * 2**0.5, HEIGHT), rel=0.005)


def test_a_copy_that_fails_its_trial_is_not_used(monkeypatch, scroll):
    monkeypatch.setattr(stand_in, "_TOLERANCE", 0)
    fresh = Surface(scroll.vertices, scroll.faces)
    assert fresh.with_quick_paths(NO_POINTS) is fresh


def test_the_closest_pairs_of_the_data_keep_their_exact_lengths(monkeypatch, scroll):
    monkeypatch.setattr(close_paths, "_LITTLE_WORK", 0)
    points = scroll.sample(300, rng=0)
    quick = scroll.with_quick_paths(points)
    patterns = (ppa.Pattern(points, each) for each in (quick, scroll))
    found, exact = (ppa.geodesic_distances(each, r_max=WIDTH / 8) for each in patterns)
    radii = np.sort(exact[np.triu_indices(300, k=1)])
    closest = exact < radii[900]
    np.testing.assert_allclose(found[closest], exact[closest], rtol=1e-9)
    assert not np.array_equal(found, exact)  # the longer ones did run on the copy
    radii = radii[radii < WIDTH / 9] * (1 + 1e-8)
    counts = (np.sort(each[each > 0]).searchsorted(radii) for each in (found, exact))
    np.testing.assert_allclose(*counts, rtol=0.005)


@pytest.mark.slow
def test_analyze_says_that_it_took_a_copy_and_gives_the_exact_k(scroll):
    pattern = ppa.ClusterProcess("gaussian", kappa=0.01, scale=1, mu=15).sample(scroll, rng=0)
    options = {"n_sim": 19, "n_radii": 3, "r_max": 4.5}
    quick, exact = (ppa.analyze(pattern, exact_paths=e, **options) for e in (False, True))
    assert set(codes(*quick.notes)) - set(codes(*exact.notes)) == {"paths-on-coarse-copy"}
    assert quick.to_dict()["surface"] == exact.to_dict()["surface"]
    np.testing.assert_allclose(quick.tables["curves"]["K"], exact.tables["curves"]["K"], rtol=0.005)
