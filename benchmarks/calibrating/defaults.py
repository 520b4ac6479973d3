"""The default verdict on one pattern, and the default segmentation, on every specimen."""

from functools import partial

import numpy as np

import ppa
from calibrating.uneven import BOX, Rng
from page_tables import NULL_TRIALS, OTHER_TRIALS, Tables, highest_rate
from ppa_sim.specimens.specimen import tenth_neighbour
from ppa_validation.studies.defaults.patterns import PAIRED, is_clustered

FEW = "uniform", "gradient", "cell", "ring", "cells", "lamella", "vesicle", "vesicles", "spheres"
#: κ, σ and μ of Gaussian clusters in the unit square, with no background.
WIDE = [(50, 0.01, 20), (20, 0.03, 5), (10, 0.02, 50), (25, 0.04, 20), (50, 0.03, 4)]
WIDE += [(100, 0.02, 1), (25, 0.05, 2.5), (20, 0.06, 50), (5, 0.03, 100)]


def share(out: Tables, name: str, task, n: int) -> float:
    return float(np.mean(out.repeat(name, task, n)))


def is_segmented(name: str, rng: Rng) -> bool:
    return ppa.cluster(ppa.SPECIMENS[name].sample(rng=rng).to_frame()).n_clusters > 0


def specimens(out: Tables) -> None:
    columns = "False positives", "False positives of `cluster`", "Power"
    out.start("The default verdict", ["Specimen", *columns])
    most = highest_rate(NULL_TRIALS), highest_rate(OTHER_TRIALS)
    for name, specimen in ppa.SPECIMENS.items():
        wrong = share(out, name, partial(is_clustered, name), NULL_TRIALS)
        segmented = share(out, f"{name} cluster", partial(is_segmented, name), OTHER_TRIALS)
        found = share(
            out, f"{name} tenth", partial(is_clustered, name, clustered=0.1), OTHER_TRIALS
        )
        cells = [f"{100 * each:.1f}" for each in (wrong, segmented, found)]
        met = wrong <= most[0] and segmented <= most[1] and found >= 0.9
        out.add([f"`{name}`: {specimen.description}", *cells], met=met)

    out.start("The default verdict: pairs", ["Specimen", "Points in pairs", "Trials", "Power"])
    for name, paired in PAIRED.items():
        task = partial(is_clustered, name, paired=paired)
        out.row([f"`{name}`", f"{paired:.0%}"], task, least={0: 0.9})


def by_size(name: str, rng: Rng) -> list[bool]:
    return [is_clustered(name, rng, n=n) for n in (30, 100, 300)]


def verdicts(process, rng: Rng) -> list[bool]:
    options = {"n_sim": 39, "n_radii": 20, "shapes": "none", "seed": int(rng.integers(2**31))}
    while (pattern := process.sample(BOX, rng)).n < 2:  # of few clusters, there may be none
        pass
    result = ppa.analyze(pattern, progress=False, **options)
    names = "clustered", "uneven", "regular", "no evidence"
    uniform = result.to_dict()["envelope"]["verdict"] in ("clustered", "mixed")
    return [*(result.verdict == name for name in names), uniform]


def limits(out: Tables) -> None:
    columns = ["Specimen with no clusters", "Trials", "30 points", "100 points", "300 points"]
    out.start("The default verdict: few points", columns)
    for name in FEW:
        out.row([f"`{name}`"], partial(by_size, name), n=NULL_TRIALS)

    columns = [
        "`clustered`",
        "`uneven`",
        "`regular`",
        "`no evidence`",
        "`--null uniform`: clustered",
    ]
    out.start("The default verdict: wide and faint clusters", ["Truth", "Trials", *columns])
    out.row(["300 uniform points"], partial(verdicts, ppa.CSR(300)), exact=1, least={3: 0.9})
    for kappa, scale, mu in WIDE:
        process = ppa.ClusterProcess("gaussian", kappa=kappa, scale=scale, mu=mu)
        out.row([f"{kappa} clusters of {mu:g}, σ = {scale:g}"], partial(verdicts, process))


#: The specimen, its single points, and the number, the count and the σ of the clusters among them.
ON_BACKGROUND = [
    ("uniform", 900, 3, 30, 0.027),
    ("uniform", 900, 3, 30, 0.02),
    ("uniform-3d", 900, 3, 30, 0.05),
    ("blinking", 900, 3, 30, 0.025),
    ("cell", 1800, 20, 10, 0.008),
    ("cell", 9000, 20, 50, 0.012),
    ("cell-3d", 1800, 20, 10, 0.013),
    ("blinking-cell", 1800, 20, 10, 0.007),
]


def among_singles(name: str, n: int, count: int, mu: int, scale: float, rng: Rng) -> bool:
    specimen = ppa.SPECIMENS[name]
    centers, singles = np.split(specimen.shape(count + n, rng), [count])
    points = np.vstack([rng.normal(centers.repeat(mu, axis=0), scale), singles])
    sample = specimen.recorded(points, np.full(len(points), -1), tenth_neighbour(singles), rng)
    test = ppa.clustering_test(sample.pattern.points, frames=sample.frames)
    return test.verdict == "clustered"


def spots(out: Tables) -> None:
    columns = ["Specimen", "Single points", "Clusters", "Trials", "Power"]
    out.start("The default verdict: a tenth in dense clusters", columns)
    for row in ON_BACKGROUND:
        name, n, count, mu, scale = row
        labels = [f"`{name}`", f"{n:,}", f"{count} of {mu}, σ = {scale:g}"]
        out.row(labels, partial(among_singles, *row), n=50)
