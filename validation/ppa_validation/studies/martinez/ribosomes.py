"""Figs. 8, 9 and S6 on stand-ins: 14 and 13 tomograms of ribosomes that differ in density."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ppa_core import Box, Pattern, replicate
from ppa_core.plotting import COLORS, panels
from ppa_core.types import Floats
from ppa_estimators import (
    ImageSummary,
    compare_groups,
    j_function,
    ks_test,
    pair_correlation,
    pool_images,
    ripley_h,
    summarize_image,
)
from ppa_sim import CorrelatedPair, HardCore
from ppa_validation import landmarks
from ppa_validation.claims import Claim, Criterion
from ppa_validation.montecarlo import standard_error, within_error
from ppa_validation.studies.martinez.setting import source, within_a_step
from ppa_validation.study import Findings, Plate, Settings

FIG_8, FIG_9, FIG_S6 = (source(f"fig{k}", f"Fig. {k}") for k in (8, 9, "S6"))

VOXEL, RADIUS, LINK, SIMULATIONS = 2.096, 8, 25, 20
CYTOPLASM = Box((0, 0, 0), (700, 700, 200))
#: The number of tomograms, and the mean number of ribosomes in one.
GROUPS = {"control": (14, 400), "rapamycin": (13, 220)}
RADII, WIDTH = np.arange(5.0, 101, 5), 6 * VOXEL
FAR, FIGURE_SIZE = RADII >= 50, (9.6, 5.2)
STAND_IN = (
    f"Simulated in place of the yeast data: spheres of radius {RADIUS} nm, half of them "
    f"{LINK} ± 4 nm from one of the rest, in 700 x 700 x 200 nm. A group's counts vary by 10%."
)


@dataclass(frozen=True)
class Tomogram:
    """The `summary` of a `pattern`, the signed K-S distances, and H and g after a jitter."""

    pattern: Pattern
    summary: ImageSummary
    gaps: dict[str, float]
    jittered: dict[str, Floats]

    def curve(self, function: str, part: str = "values") -> Floats:
        """A function of the data or of the null. L is the paper's, less r."""
        values = self.summary.shown(function, getattr(self.summary.estimates[function], part))
        return values - RADII if function == "L" else values


def tomogram(mean_count: int, correction: str, rng: np.random.Generator) -> Tomogram:
    pairs = round(mean_count * rng.lognormal(0, 0.1) / 2)
    points = CorrelatedPair(pairs, radius=RADIUS, mean=LINK, sd=4).sample(CYTOPLASM, rng).points
    pattern, null = Pattern(points, CYTOPLASM, unit="nm"), HardCore(len(points), radius=RADIUS)
    summary = summarize_image(
        pattern, RADII, width=WIDTH, null=null, correction=correction, n_sim=SIMULATIONS, rng=rng
    )
    gaps = {f: ks_test(pattern, f, null=null, n_sim=SIMULATIONS, rng=rng).statistic for f in "GF"}
    moved = Pattern(rng.normal(points, VOXEL), CYTOPLASM, outside="snap")
    jittered = {
        "L": ripley_h(moved, RADII, correction=correction).values,
        "g": pair_correlation(moved, RADII, width=WIDTH, correction=correction).values,
    }
    return Tomogram(pattern, summary, gaps, jittered)


def curves(tomograms: list[Tomogram], function: str, part: str = "values") -> Floats:
    return np.array([each.curve(function, part) for each in tomograms])


def contrast(first: Floats, second: Floats) -> tuple[float, float, int]:
    """The difference of two means, its standard error, and the size of the smaller sample."""
    error = float(np.hypot(standard_error(first), standard_error(second)))
    return float(first.mean() - second.mean()), error, min(len(first), len(second))


def run(settings: Settings) -> Findings:
    correction = "volume" if settings.full else "ohser"
    groups = {
        name: replicate(
            partial(tomogram, count, correction), n, rng=settings.rng, executor=settings.executor
        )
        for name, (n, count) in GROUPS.items()
    }
    claims = [*first_order(groups, settings), *second_order(groups), *jitter(groups)]
    return Findings(claims, [figure_8(groups, settings), figure_9(groups)])


def first_order(groups: dict[str, list[Tomogram]], settings: Settings) -> list[Claim]:
    control, treated = groups.values()
    g, f = (np.array([each.gaps[name] for each in control]) for name in "GF")
    nulls = (curves(group, "G", "null")[:, RADII == 40].ravel() for group in (control, treated))
    gap, error, n = contrast(*nulls)
    first, second = ([each.summary for each in group] for group in (control, treated))
    return [
        FIG_8.stand_in(
            "g",
            "The mean signed K-S distance of G from its null, in the controls",
            "positive: clustered",
            g.mean(),
            within_error(0, float(standard_error(g)), len(g), ">"),
            STAND_IN,
        ),
        FIG_8.stand_in(
            "f",
            "The same for F",
            "negative: clustered",
            f.mean(),
            within_error(0, float(standard_error(f)), len(f), "<"),
            "",
        ),
        FIG_8.stand_in(
            "density",
            "The p-value of the groups' difference in density, by permuting tomograms",
            "they differ",
            compare_groups(first, second, "density", rng=settings.rng).p_value,
            Criterion(0.05, 0, "the level of the test", "<"),
            "",
        ),
        FIG_8.stand_in(
            "null_g",
            "G(40 nm) of the null, control less rapamycin",
            "follows the density",
            gap,
            within_error(0, error, n, ">"),
            "So G cannot compare the arrangement of groups.",
        ),
    ]


def second_order(groups: dict[str, list[Tomogram]]) -> list[Claim]:
    claims = []
    for function, published in (("O", "separated"), ("g", "alike"), ("L", "alike")):
        gap, error, n = contrast(
            *(curves(group, function, "null")[:, FAR].mean(axis=1) for group in groups.values())
        )
        claims.append(
            FIG_9.stand_in(
                f"null_{function.lower()}",
                f"The mean {function} of the null from 50 nm on, control less rapamycin",
                published,
                gap,
                within_error(0, error, n, ">" if function == "O" else "="),
                STAND_IN if function == "O" else "",
            )
        )
    for name, group in groups.items():
        excess = (curves(group, "L") - curves(group, "L", "null"))[:, RADII == 30].ravel()
        claims += [
            FIG_9.stand_in(
                f"{name}.clustered",
                f"L(30 nm) less that of the null, {name}",
                "clustered",
                excess.mean(),
                within_error(0, float(standard_error(excess)), len(excess), ">"),
                "",
            ),
            FIG_9.stand_in(
                f"{name}.peak",
                f"The first maximum of g, {name}",
                LINK,
                landmarks.peak(RADII, curves(group, "g").mean(axis=0)),
                within_a_step(LINK, RADII),
                "The stand-in was built with that distance. g divides by the volume of shells "
                "that are 12.6 nm wide, which puts its peak about 3 nm lower.",
            ),
        ]
    return claims


def jitter(groups: dict[str, list[Tomogram]]) -> list[Claim]:
    both = [each for group in groups.values() for each in group]
    # Two particles that touch move by √2 voxels against each other.
    clear, claims = 2 * RADIUS + 3 * np.sqrt(2) * VOXEL < RADII, []
    for function in ("L", "g"):
        before = curves(both, function)
        change = np.abs(np.mean([each.jittered[function] for each in both] - before, axis=0))
        spread = np.ptp(np.percentile(before, [5, 95], axis=0), axis=0)
        claims.append(
            FIG_S6.stand_in(
                function.lower(),
                f"Largest change of the mean {function} by one voxel of jitter, beyond 25 nm, over "
                "the width of the tomograms' 5-95% band",
                "virtually none",
                (change[clear] / spread[clear]).max(),
                Criterion(0, 0.5, "it stays inside the band that the paper draws"),
                f"Nearer to contact, the jitter blurs the exclusion: {function} changes by up to "
                f"{change[~clear].max():.2g}{' nm' * (function == 'L')} there.",
            )
        )
    return claims


def figure_8(groups: dict[str, list[Tomogram]], settings: Settings) -> Plate:
    figure, (g, f, j, density, all_g, all_f) = panels(3, 2)
    figure.set_size_inches(FIGURE_SIZE)
    example = groups["control"][0]
    for ax, function in ((g, "G"), (f, "F")):
        example.summary.plot(ax, function)
    j_function(example.pattern, RADII[RADII <= 50], correction="none").plot(j)
    for name, group in groups.items():
        summaries = [each.summary for each in group]
        density.plot([name] * len(group), [1e9 * each.density for each in summaries], "_")
        for ax, function in ((all_g, "G"), (all_f, "F")):
            pool_images(summaries, function, n_boot=399, rng=settings.rng).plot(ax, name)
    density.set(ylabel="ribosomes per µm³", xlim=(-0.5, 1.5), ylim=0)
    all_g.legend(frameon=False)
    caption = (
        "Fig. 8, on stand-ins. Above, G, F and J of one control tomogram. Below, the density of "
        "each tomogram, and the pooled G and F with 95% intervals and, dashed, their nulls."
    )
    return Plate("martinez-fig8", caption, figure)


def figure_9(groups: dict[str, list[Tomogram]]) -> Plate:
    figure, axes = panels(3, 2)
    figure.set_size_inches(FIGURE_SIZE)
    labels = {"L": "L(r) - r (nm)", "O": "O(r) (nm⁻³)", "g": "g(r)"}
    for k, (function, label) in enumerate(labels.items()):
        for (name, group), color in zip(groups.items(), COLORS, strict=False):
            draw_group(axes[k], curves(group, function, "null"), name, color)
            draw_group(axes[3 + k], curves(group, function), name, color)
            if function != "O":
                moved = np.mean([each.jittered[function] for each in group], axis=0)
                axes[3 + k].plot(RADII, moved, "x", color=color, markersize=4)
        axes[k].set(title="The nulls", ylabel=label)
        axes[3 + k].set(title="The data", ylabel=label)
    axes[0].legend(frameon=False)
    caption = (
        "Figs. 9 and S6, on stand-ins. The mean and the 5-95% range of the tomograms. O follows "
        "the density, and the nulls of L and g do not. Crosses: after one voxel of jitter."
    )
    return Plate("martinez-fig9", caption, figure)


def draw_group(ax: Axes, rows: Floats, name: str, color: str) -> None:
    band = np.percentile(rows, [5, 95], axis=0)
    ax.fill_between(RADII, *band, color=color, alpha=0.25, linewidth=0)
    ax.plot(RADII, rows.mean(axis=0), color=color, label=name)
    ax.set_xlabel("r (nm)")
