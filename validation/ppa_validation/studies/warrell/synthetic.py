"""Fig. 1: three nulls on three random measures, and on Gaussian kernels of six sizes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ppa_core import Measure
from ppa_core.errors import collected_warnings
from ppa_core.plotting import COLORS
from ppa_core.types import Floats
from ppa_estimators import clustering_index
from ppa_sim import GammaProcess, GaussianKernels, MarkSumPoisson, RandomMeasure
from ppa_validation.claims import Claim, Criterion
from ppa_validation.montecarlo import as_recorded, mean_against, median_error
from ppa_validation.studies.warrell import setting
from ppa_validation.studies.warrell.setting import RADII, SIMULATIONS, WEIGHTS, WINDOW, source
from ppa_validation.study import Findings, Plate, Settings

FIG_1 = source("fig1", "Fig. 1")

RANDOM, SIGMAS, INTENSITY = ("Gamma", "Mark Sum Poisson", "Poisson"), (1, 2, 3, 4, 5, 10), 0.1
GAMMA, MARK_SUM = "gamma", "mark-sum"
NULLS = GAMMA, MARK_SUM, "permutation"
ROUNDING = (
    "Appendix B needs sums of the weights, and the paper does not say how it rounds. Here values "
    "are rounded up, which gives every image a fit."
)
#: The median peak of `peaks_after_nearest_rounding` in 2,000 images, and its standard error.
NEAREST = 0.646, 0.012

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


def mark_sum_fit(masses: Floats) -> MarkSumPoisson:
    with collected_warnings():  # it says that it rounds
        measure = Measure.from_masses(masses, WINDOW)
        return MarkSumPoisson.fit(measure, WEIGHTS, iterations=5, accelerate=False)


def fitted(null: str, measure: Measure) -> str | RandomMeasure:
    """The null as section 3.2 fits it."""
    masses = measure.masses
    if null == GAMMA:  # zeros have no likelihood, and the paper does not say what it did
        moments = GammaProcess(masses.mean() ** 2 / masses.var())
        return GammaProcess.fit(measure) if masses.all() else moments
    if null == MARK_SUM:
        return mark_sum_fit(np.ceil(masses / min(WEIGHTS)) * min(WEIGHTS))
    return null


def index(measure: Measure, null: str | RandomMeasure, rng: np.random.Generator) -> Floats:
    return clustering_index(
        measure, RADII, null=null, n_sim=SIMULATIONS, quantiles="interpolated", rng=rng
    ).values


def by_each_null(kind: str | int, rng: np.random.Generator) -> list[Floats]:
    measure = image(kind, rng)
    return [index(measure, fitted(null, measure), rng) for null in NULLS]


def run(settings: Settings) -> Findings:
    n = settings.size(quick=21, full=150)
    kinds: tuple[str | int, ...] = (*RANDOM, *SIGMAS)
    indices: Indices = {}
    for kind in kinds:
        # In turn, because filters of warnings are shared by all threads.
        curves = np.array([by_each_null(kind, rng) for rng in settings.rng.spawn(n)])
        indices[kind] = dict(zip(NULLS, curves.swapaxes(0, 1), strict=True))
    claims = [
        *(stays_inside(indices, null) for null in NULLS),
        *(detected(indices, null) for null in NULLS),
        missed(indices[SIGMAS[-1]][MARK_SUM], settings.rng),
        rounded_to_nearest(settings),
    ]
    return Findings(claims, [plate(indices, n, settings.rng)])


def stays_inside(indices: Indices, null: str) -> Claim:
    inside = np.concatenate([np.abs(indices[kind][null][:, 1:]) <= 1 for kind in RANDOM])
    shares = inside.mean(axis=1)
    return FIG_1.holds(
        f"random.{null}",
        f"Share of radii at which CSR images stay in the band of the {null} null",
        "generally",
        *mean_against(0.5, shares, ">"),
        "Images with zeros are fitted by their moments." if null == GAMMA else "",
    )


def detected(indices: Indices, null: str) -> Claim:
    sigmas = SIGMAS[:-1] if null == MARK_SUM else SIGMAS  # the paper's one exception is `missed`
    peaks = min((indices[sigma][null].max(axis=1) for sigma in sigmas), key=np.median)
    reason = f"the median of {len(peaks)} images, as in the figure"
    return FIG_1.holds(
        f"clustered.{null}",
        f"Lowest median peak of H* for σ up to {sigmas[-1]}, under the {null} null",
        "> 1",
        np.median(peaks),
        Criterion(1, 0, reason, ">", median_error(peaks)),
        ROUNDING if null == MARK_SUM else "",
    )


def missed(curves: Floats, rng: np.random.Generator) -> Claim:
    resampled = np.median(rng.choice(curves, (400, len(curves))), axis=1).max(axis=1)
    reason = f"the median of {len(curves)} images, as in the figure"
    return FIG_1.holds(
        "missed",
        "Peak of the median H* for σ = 10 under the mark-sum null",
        "< 1",
        np.median(curves, axis=0).max(),
        Criterion(1, 0, reason, "<", float(resampled.std())),
        ROUNDING,
    )


def peaks_after_nearest_rounding(n: int, rng: np.random.Generator) -> Floats:
    """The peak of H* for σ = 5, for those of `n` images that do not round to nothing."""
    images = [image(5, rng) for _ in range(n)]
    with_fit = [each for each in images if each.masses.max() > min(WEIGHTS) / 2]
    return np.array([index(each, mark_sum_fit(each.masses), rng).max() for each in with_fit])


def rounded_to_nearest(settings: Settings) -> Claim:
    n = settings.size(quick=100, full=500)
    peaks = peaks_after_nearest_rounding(n, settings.rng)
    return FIG_1.misses(
        "clustered.mark-sum.nearest",
        "Median peak of H* for σ = 5, with the mark-sum fit's own rounding to the nearest sum",
        Criterion(1, 0, "the figure's line", ">"),
        np.median(peaks),
        as_recorded(*NEAREST, median_error(peaks), len(peaks)),
        f"{len(peaks)} of {n} images had a fit. The smallest weight, 0.25, exceeds the mean pixel, "
        "0.1, so most pixels round to 0 and the null is far too noisy. Rounding up gives the "
        "paper's result.",
        "> 1",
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
    caption = f"Fig. 1. Samples of 50 x 50 pixels, and the median index of {n} under each null."
    return Plate("warrell-fig1", caption, figure)
