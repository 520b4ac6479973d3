"""A request that no memory could hold, or no float express, is refused at once with its cause."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

from ppa_core import Box, Mask, Mesh, Note, Polygon, PpaError
from ppa_estimators import compare_groups, ks_test, pool_images, summarize_image
from ppa_sim import CSR
from ppa_sim.particles.packing import Spheres

HUGE = "1" + "0" * 400
SQUARE = Box([0, 0], [1, 1])
STAR = """data_particles
loop_
_rlnCenteredCoordinateXAngst
_rlnCenteredCoordinateYAngst
_rlnCenteredCoordinateZAngst
_rlnTomoTiltSeriesPixelSize
1 2 3 1
4 5 7 1
"""


@pytest.fixture
def four_gibibytes(monkeypatch):
    monkeypatch.setattr("ppa_core.memory.memory_size", lambda: 2**32)


@pytest.fixture
def files(ppa, four_gibibytes):
    rng = np.random.default_rng(0)
    for name in ("a.csv", "b.csv"):
        np.savetxt(name, rng.uniform(1, 18, (200, 2)), delimiter=",", header="x,y", comments="")
    Path("study.csv").write_text("points\na.csv\nb.csv\n")
    Path("centred.star").write_text(STAR)
    tifffile.imwrite("mask.tif", np.ones((20, 20), np.uint8))
    tifffile.imwrite("image.tif", rng.poisson(9, (20, 20)).astype(np.uint8))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyze a.csv --n-sim 1000000000000", "1,000,000,000,000 simulations"),
        ("analyze a.csv --n-radii 1000000000000", "1,000,000,000,000 radii"),
        ("analyze a.csv --n-sim 10000000 --n-radii 100000", "at 100,000 radii"),
        ("analyze a.csv --n-sim 500000", "500,000 replicates"),  # the distances of G and F
        ("analyze a.csv --other b.csv --n-sim 1000000000000", "1,000,000,000,000 simulations"),
        ("analyze a.csv --n-boot 10000000000", "10,000,000,000 replicates"),
        ("cluster a.csv --null monte-carlo --n-sim 1000000000000", "1,000,000,000,000 replicates"),
        ("cluster a.csv --null monte-carlo --n-sim 100000", "100,000 replicates"),
        ("measure image.tif --null permutation --n-sim 3000000", "3,000,000 replicates"),
        ("measure image.tif --n-sim 100000 --n-radii 100000", "at 100,000 radii"),
        ("batch study.csv --n-perm 10000000000", "10,000,000,000 permutations"),
        ("batch study.csv --n-perm 10000000", "10,000,000 permutations"),
        ("batch study.csv --n-sim 500000", "500,000 replicates"),
        ("measure image.tif --n-radii 1000000000000000000000", "1e+21 radii"),
        ("bias k --n 30 --n-radii 300000000", "300,000,000 radii"),
        ("bias k --n 30 --n-rep 10000000000", "10,000,000,000 replicates"),
        (
            "bias corrected --model disk --kappa 9 --mu 9 --scale 0.1 --n-boot 10000000",
            "replicates",
        ),
        ("simulate csr --n 300000000", "3e+08 points"),
        ("simulate csr --intensity 3e8", "3e+08 points"),
        ("simulate csr --n 100 --error 0.1 --blinks 1e6", "1e+08 localisations"),
        ("simulate hardcore --n 70000000 --radius 1e-9", "7e+07 points"),
        ("simulate gaussian --kappa 1e7 --mu 5 --scale 1e-6", "5e+07 points"),
        ("simulate ising --scale 1e-4 --spacing 4e-5 --intensity 9", "lattice sites"),
    ],
)
def test_what_the_memory_cannot_hold_is_refused(ppa, files, line, cause):
    run = ppa(line)
    run.assert_refused(cause)
    assert "of memory, and there is 4.0 GiB" in run.err


@pytest.mark.parametrize("size", ["1e-300", "1e300"])
@pytest.mark.parametrize(
    "line",
    [
        "analyze a.csv --window mask.tif",
        "measure image.tif",
        "simulate csr --n 9 --window mask.tif",
        "info mask.tif",
    ],
)
def test_a_voxel_without_a_volume_is_refused(ppa, files, line, size):
    ppa(line, "--voxel-size", size).assert_refused(f"The voxel size is {float(size):g}, which is")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("analyze a.csv --box 0:1e300,0:1e300", "side of the box is 1e+300"),
        ("analyze a.csv --box -1e308:1e308,0:20", "side of the box is inf"),
        ("analyze a.csv --unit px --pixel-size 1e-300", "too small to compute with"),
        ("cluster a.csv --unit px --pixel-size 1e300", "too large to compute with"),
        ("analyze a.csv --density image.tif --density-pixel-size 1e300", "too large to compute"),
        ("analyze a.csv --r-max 1e-300", "largest radius is 1e-300"),
        ("analyze a.csv --alpha 1e-320", "cannot fall to alpha"),
        ("analyze a.csv --n-sim HUGE", "simulations is above 1e+100"),
        ("batch study.csv --width 1e-300 --workers 1", "width is 1e-300"),
        ("measure image.tif --omega 1e-320", "too few for the quantile"),
        ("measure image.tif --block 1e30", "block size is 1e+30"),
        ("measure image.tif --block 2 --gap 1e30", "gap is 1e+30"),
        ("info mask.tif --voxel-size inf", "voxel size is inf"),
        ("info centred.star --tomogram-size 1e30,1e30,1e30", "tomogram size of 1e+30"),
        ("info a.csv --unit px --pixel-size 1e-300", "pixel size is 1e-300"),
        ("bias k --n 30 --r-max 1e-300", "largest radius is 1e-300"),
        ("simulate image --voxel-size 1e-300", "--voxel-size is 1e-300"),
        ("simulate csr --n HUGE", "n is above 1e+100"),
        ("simulate csr --intensity 9 --error 1e300", "error is 1e+300"),
        ("simulate csr --n 0 --error 1 --blinks 1e300 --blink-counts poisson", "localisations"),
        ("simulate gaussian --kappa 9 --mu 9 --scale 1e300", "scale is 1e+300"),
        ("simulate gaussian --kappa 1e-300 --mu 1e300 --scale 1", "points in one cluster"),
        ("simulate gaussian --kappa 1e-3 --mu 5e7 --scale 1e5", "offspring, nearly all outside"),
        ("simulate sinusoid --n 9 --cycles inf", "cycles is inf"),
        ("theory gaussian --kappa 1 --scale 1e300", "is too extreme"),
        ("theory gaussian --kappa 1 --scale 1e-300", "is too extreme"),
        ("theory gaussian --n 9 --side 1e300", "side is 1e+300"),
        ("theory gaussian --n 9 --side 1e-320", "too extreme"),
        ("theory ising --amplitude 2 --scale 1e300 --out curves", "is too extreme"),
        ("theory gaussian --side 9 --n HUGE", "n is too large"),
    ],
)
def test_what_would_overflow_or_underflow_is_refused(ppa, files, line, cause):
    ppa(line.replace("HUGE", HUGE)).assert_refused(cause)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce this cap")
def test_a_cap_on_the_address_space_counts(files, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves its own space
    line = 'ulimit -v 4000000 && exec "$0" -m ppa_cli analyze a.csv --n-sim 5000000'
    run = subprocess.run(["sh", "-c", line, sys.executable], capture_output=True, text=True)
    assert (run.returncode, run.stderr.replace(Note("compiling") + "\n", "").count("\n")) == (2, 1)
    assert "5,000,000 simulations at 100 radii needs about 18.6 GiB" in run.stderr
    assert float(run.stderr.partition("there is ")[2].split()[0]) < 4000000 / 2**20


@pytest.mark.parametrize("size", [1e-300, 1e300])
@pytest.mark.parametrize(
    "window",
    [
        lambda size: Box([0, 0], [size, size]),
        lambda size: Mask(np.ones((2, 2)), size),
        lambda size: Polygon(size * np.eye(3, 2)),
        lambda size: Mesh(size * np.eye(4, 3), [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]),
    ],
)
def test_no_window_has_a_volume_that_no_float_holds(window, size):
    with pytest.raises(PpaError, match="to compute with"):
        window(size)


def test_only_the_resamples_and_permutations_that_are_drawn_count(four_gibibytes):
    r = np.linspace(0.01, 0.2, 100)
    images = [summarize_image(CSR(30).sample(SQUARE, k), r, width=0.01, n_sim=19) for k in range(2)]
    with pytest.raises(PpaError, match="10,000,000 resamples"):
        pool_images(images, n_boot=10**7)
    with pytest.raises(PpaError, match="10,000,000 permutations"):
        compare_groups(images * 10, images * 10, n_perm=10**7)
    assert compare_groups(images, images, n_perm=10**10).n_perm == 5  # 4 choose 2, less the true


def test_the_distances_of_each_simulation_count(four_gibibytes):
    with pytest.raises(PpaError, match="500,000 replicates"):
        ks_test(CSR(30).sample(SQUARE, 0), "F", n_sim=500_000)


def test_tiny_spheres_do_not_share_one_cell():
    """Each would then be compared with all the others."""
    spheres = Spheres(SQUARE, 1000, np.random.default_rng(0), 1e-300)
    spheres.pin(SQUARE.sample(1000, 0))
    # At random, 1,000 spheres fill 887 ± 9 of the 4,096 buckets.
    assert np.count_nonzero(spheres._table[1] >= 0) > 800


def test_running_out_of_memory_is_one_line_too(ppa, monkeypatch):
    monkeypatch.setattr("ppa.analyses.info.info", lambda *_: np.empty(2**50))
    ppa("info points.csv").assert_refused("Out of memory. Unable to allocate")
