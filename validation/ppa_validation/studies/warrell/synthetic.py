"""Fig. 1: three nulls on three random measures, and on Gaussian kernels of six sizes."""

import warnings

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from scipy.ndimage import correlate

from ppa_core import Measure, PpaWarning
from ppa_core.plotting import COLORS
from ppa_core.types import Floats
from ppa_estimators import clustering_index
from ppa_sim import GammaProcess, GaussianKernels, MarkSumPoisson, RandomMeasure
from ppa_validation.claims import Claim, Criterion
from ppa_validation.montecarlo import standard_error, within_error
from ppa_validation.studies.warrell import setting
from ppa_validation.studies.warrell.setting import RADII, SIMULATIONS, WEIGHTS, WINDOW, source
from ppa_validation.study import Findings, Plate, Settings

FIG_1 = source("fig1", "Fig. 1")

RANDOM, SIGMAS, INTENSITY = ("Gamma", "Mark Sum Poisson", "Poisson"), (1, 2, 3, 4, 5, 10), 0.1
NULLS = GAMMA, MARK_SUM, PERMUTATION = "gamma", "mark-sum", "permutation"

#: H* for each process and null, with one image to a row.
Indices = dict[str | int, dict[str, Floats]]


def image(kind: str | int, rng: np.random.Generator) -> Measure:
    """A sample of the random measure of this name, or of kernels of this σ."""
    process: RandomMeasure
    if isinstance(kind, int):
        process = GaussianKernels(INTENSITY, kind)
    elif kind == "Poisson":
        process = MarkSumPoisson(1, INTENSITY)
    else:
        process = (setting.random_gamma if kind == "Gamma" else setting.random_mark_sum)(rng)
    return process.sample(WINDOW, rng)


def fitted(null: str, measure: Measure) -> str | RandomMeasure | None:
    """The null as section 3.2 fits it, or None where no such fit exists."""
    masses = measure.masses
    if null == GAMMA:  # zeros have no likelihood, and the paper does not say what it did
        moments = GammaProcess(masses.mean() ** 2 / masses.var())
        return GammaProcess.fit(measure) if masses.all() else moments
    if null == MARK_SUM:
        if masses.max() <= min(WEIGHTS) / 2:
            return None
        with warnings.catch_warnings(action="ignore", category=PpaWarning):  # Appendix B rounds
            return MarkSumPoisson.fit(measure, WEIGHTS, iterations=5, accelerate=False)
    return null


def index(measure: Measure, null: str | RandomMeasure | None, rng: np.random.Generator) -> Floats:
    if null is None:
        return np.zeros_like(RADII)
    return clustering_index(
        measure, RADII, null=null, n_sim=SIMULATIONS, quantiles="interpolated", rng=rng
    ).values


def by_each_null(kind: str | int, rng: np.random.Generator) -> list[Floats]:
    measure = image(kind, rng)
    return [index(measure, fitted(null, measure), rng) for null in NULLS]


def run(settings: Settings) -> Findings:
    n = settings.size(quick=7, full=50)
    kinds: tuple[str | int, ...] = (*RANDOM, *SIGMAS)
    indices: Indices = {}
    for kind in kinds:
        # In turn, because filters of warnings are shared by all threads.
        streams = settings.rng.spawn(3 * n if kind in RANDOM else n)
        curves = np.array([by_each_null(kind, rng) for rng in streams])
        indices[kind] = dict(zip(NULLS, curves.swapaxes(0, 1), strict=True))
    claims = [*discrimination(indices, n), peak_order(settings)]
    return Findings(claims, [plate(indices, n, settings.rng)])


def discrimination(indices: Indices, n: int) -> list[Claim]:
    claims = []
    for null in NULLS:
        inside = np.concatenate([np.abs(indices[kind][null][:, 1:]) <= 1 for kind in RANDOM])
        shares = inside.mean(axis=1)
        claims.append(
            FIG_1.holds(
                f"random.{null}",
                f"Share of radii at which CSR images stay in the band of the {null} null",
                "generally",
                shares.mean(),
                within_error(0.5, float(standard_error(shares)), len(shares), ">"),
                "Images with zeros are fitted by their moments." * (null == GAMMA),
            )
        )
    for null, sigmas in ((GAMMA, SIGMAS), (PERMUTATION, SIGMAS), (MARK_SUM, SIGMAS[:2])):
        peaks = np.array([indices[sigma][null].max(axis=1) for sigma in sigmas])
        claims.append(
            FIG_1.holds(
                f"clustered.{null}",
                f"Lowest median peak of H* for σ up to {sigmas[-1]}, under the {null} null",
                "> 1",
                np.median(peaks, axis=1).min(),
                Criterion(1, 0, f"the median of {n} images, as in the figure", ">"),
            )
        )
    missed = np.median([indices[sigma][MARK_SUM] for sigma in SIGMAS], axis=1).max(axis=1)
    claims.append(
        FIG_1.holds(
            "missed",
            "Peak of the median H* for σ = 10 under the mark-sum null",
            "< 1",
            missed[-1],
            Criterion(1, 0, f"the median of {n} images, as in the figure", "<"),
            "The smallest weight, 0.25, exceeds the mean pixel, 0.1. Rounding leaves a sparse or "
            "empty image, which has no fit and counts as H* = 0. The peaks for σ = 3, 4 and 5 "
            f"are {missed[2]:.1f}, {missed[3]:.1f} and {missed[4]:.1f}; the paper's are above 1.",
        )
    )
    return claims


def by_definition(measure: Measure, rng: np.random.Generator) -> Floats:
    """H*(1) and H*(2) above the median, by Eqs. 2, 6 and 7 with a plain sum over neighbours."""
    shuffles = [rng.permutation(measure.masses) for _ in range(SIMULATIONS)]
    images = np.reshape([measure.masses, *shuffles], (-1, *WINDOW.shape))
    distances = np.hypot(*np.mgrid[-2:3, -2:3])[None]
    rings = [(distances > 0) & (distances <= r) for r in (1, 2)]
    roots = np.sqrt(
        [(images * correlate(images, ring, mode="constant")).sum(axis=(1, 2)) for ring in rings]
    )
    median, upper = np.quantile(roots[:, 1:], [0.5, 0.95], axis=1)
    return np.asarray((roots[:, 0] - median) / (upper - median))


def lead_of_wide_kernels(rng: np.random.Generator) -> Floats:
    """By how much more H* rises from r = 1 to 2 for σ = 5 than for σ = 1, by both routes."""
    rises = []
    for measure in (image(1, rng), image(5, rng)):
        ours = clustering_index(
            measure, [1, 2], n_sim=SIMULATIONS, quantiles="interpolated", rng=rng
        )
        rises.append(np.diff([ours.values, by_definition(measure, rng)]).ravel())
    return np.asarray(rises[1] - rises[0])


def peak_order(settings: Settings) -> Claim:
    n = settings.size(quick=250, full=1000)
    ours, theirs = settings.repeat(lead_of_wide_kernels, n).T
    slack = within_error(0, float(standard_error(ours)), n)
    return FIG_1.corrects(
        "peak",
        "Mean rise of H* from r = 1 to 2 under permutation, for σ = 5 less that for σ = 1",
        Criterion(0, -slack.tolerance, slack.reason, ">"),  # the error counts for the paper
        ours.mean(),
        within_error(theirs.mean(), float(standard_error(ours - theirs)), n),
        "The text has H* peak earlier for a lower σ, but it falls first for the wider kernels. "
        "With Eq. 7 the null's spread comes mostly from the mass near the edge and grows with r, "
        "so the peak does not measure σ. The second route sums over neighbours directly.",
    )


def plate(indices: Indices, n: int, rng: np.random.Generator) -> Plate:
    figure = Figure(figsize=(11, 5.6), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=(2, 3), squeeze=False).flat
    examples: tuple[str | int, ...] = (*RANDOM[:2], 1, 2, 4)
    for ax, kind in zip(top.subplots(1, 5), examples, strict=True):
        ax.imshow(image(kind, rng).values, cmap="gray", interpolation="nearest")
        ax.set(title=kind if kind in RANDOM else f"kernels, σ = {kind}", xticks=[], yticks=[])
    colors = [*COLORS[1:4], *colormaps["Blues"](np.linspace(1, 0.35, len(SIGMAS)))]
    for ax, null in zip(bottom.subplots(1, 3, sharey=True), NULLS, strict=True):
        ax.axhspan(-1, 1, color="0.9", linewidth=0)
        for (kind, curves), color in zip(indices.items(), colors, strict=True):
            label = kind if kind in RANDOM else f"σ = {kind}"
            ax.plot(RADII, np.median(curves[null], axis=0), color=color, label=label)
        ax.set_yscale("symlog", linthresh=2)
        ax.set_yticks([-1, 0, 1, 3, 10, 30], ["-1", "0", "1", "3", "10", "30"])
        ax.set(title=f"{null} null", xlabel="r (pixels)", ylabel="median H*(r)")
        ax.label_outer()
        ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    caption = (
        f"Fig. 1. Samples of 50 x 50 pixels, and the median index of {n} or more under each null."
    )
    return Plate("warrell-fig1", caption, figure)
