"""The worked example, the analytic null, and which measures have a direction."""

from fractions import Fraction

import numpy as np

from ppa_core import Box, Pattern
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import mean_nearest_distance, nearest_neighbor_cdf, ripley_k
from ppa_sim import CSR
from ppa_validation.claims import Claim, Criterion, as_printed, exactly, furthest
from ppa_validation.montecarlo import mean_against, standard_error, within_error, worst_score
from ppa_validation.studies.bobiac.setting import FIELD, REALISATIONS, N, source
from ppa_validation.study import Findings, Plate, Settings

EXAMPLE = source("example", "the worked example")
NULL = source("null", "the null distribution")
SYMMETRY = source("symmetry", "the summaries of each measure")

RADII = np.linspace(0.1, 1.2, 12)


def run(settings: Settings) -> Findings:
    claims, plate = analytic_null(settings)
    return Findings([*worked_example(), *claims, *symmetry(settings)], [plate])


def mean_of(distances: list[int]) -> float:
    """The mean nearest distance of a pair of patterns that has these distances."""
    rows = 1000.0 * np.arange(len(distances))
    box = Box((0, 0), (1000, rows[-1]))
    starts, ends = np.column_stack([0 * rows, rows]), np.column_stack([distances, rows])
    return mean_nearest_distance(Pattern(starts, box), Pattern(ends, box))


def worked_example() -> list[Claim]:
    there, back = [74, 330, 110, 165], [80, 138, 78, 111, 141, 220]
    return [
        EXAMPLE.printed("there", "The mean of 74, 330, 110, 165", "169.75", mean_of(there)),
        EXAMPLE.corrects(
            "back",
            "The mean of 80, 138, 78, 111, 141, 220",
            as_printed("121"),
            mean_of(back),
            exactly(float(Fraction(sum(back), len(back)))),
            "The six add up to 768.",
        ),
    ]


def random_g(rng: np.random.Generator) -> Floats:
    """G as the lecture draws it, and G far from the edges to a Poisson number of points."""
    first, second = (CSR(N).sample(FIELD, rng) for _ in range(2))
    poisson = CSR(intensity=N / FIELD.volume).sample(FIELD, rng)
    return np.array(
        [
            nearest_neighbor_cdf(first, RADII, other=other, correction=correction).values
            for other, correction in ((second, "none"), (poisson, "border"))
        ]
    )


def exact_g() -> Floats:
    """The mean over x of 1 - (1 - |disc about x ∩ field| / |field|)^N, by the midpoint rule."""
    steps = (np.arange(100) + 0.5) / 10  # a quarter of the field stands for all of it
    discs = FIELD.ball_volume(np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2), RADII)
    return np.asarray(1 - ((1 - discs / FIELD.volume) ** N).mean(axis=0))


def analytic_null(settings: Settings) -> tuple[list[Claim], Plate]:
    plain, inner = settings.repeat(random_g, REALISATIONS).transpose(1, 0, 2)
    analytic, exact = -np.expm1(-N / FIELD.volume * np.pi * RADII**2), exact_g()
    worst = int(np.abs(exact - analytic).argmax())
    claims = [
        NULL.holds(
            "analytic",
            "Largest gap of the mean G from 1 - exp(-λπr²) away from the edges, in standard errors",
            "they agree",
            *worst_score(inner, analytic, "G"),
        ),
        NULL.corrects(
            "edges",
            f"The mean G of all points less the analytic null, at r = {RADII[worst]:.1f}",
            within_error(0, standard_error(plain)[worst], REALISATIONS),
            plain[:, worst].mean() - analytic[worst],
            within_error(
                exact[worst] - analytic[worst], standard_error(plain)[worst], REALISATIONS
            ),
            "A point near an edge has fewer neighbours. The second route is an integral.",
            "they agree",
        ),
    ]

    figure, (curves, gaps) = panels(2)
    band = np.percentile(plain, [2.5, 97.5], axis=0)
    curves.fill_between(RADII, *band, color="0.85", label="2.5-97.5%")
    curves.plot(RADII, plain.mean(axis=0), label=f"mean of {REALISATIONS}")
    curves.plot(RADII, analytic, "k--", linewidth=0.8, label="analytic null")
    for rows, label in ((plain, "all points"), (inner, "away from the edges")):
        gaps.errorbar(
            RADII, rows.mean(axis=0) - analytic, 2 * standard_error(rows), fmt=".", label=label
        )
    gaps.plot(RADII, exact - analytic, "k", linewidth=0.8, label="exact, with edges")
    for ax, label in ((curves, "G(r)"), (gaps, "mean G less the analytic null")):
        ax.set(xlabel="r (units of the field)", ylabel=label)
        ax.legend(frameon=False, fontsize="small", loc="lower left" if ax is gaps else "best")
    caption = f"G between two sets of {N} random points, and its edge bias ± two standard errors."
    return claims, Plate("bobiac-null", caption, figure)


def both_ways(rng: np.random.Generator) -> Floats:
    """Each measure from few points to many, less the same measure from the many to the few."""
    few, many = CSR(N // 8).sample(FIELD, rng), CSR(N // 2).sample(FIELD, rng)
    there, back = (
        [
            mean_nearest_distance(start, end),
            nearest_neighbor_cdf(start, 1, other=end, correction="none").values[0],
            *(
                ripley_k(start, 5, other=end, correction=correction).values[0] / (25 * np.pi)
                for correction in ("ohser", "translation", "isotropic")
            ),
        ]
        for start, end in ((few, many), (many, few))
    )
    return np.subtract(there, back)


def symmetry(settings: Settings) -> list[Claim]:
    n = settings.size(quick=200, full=2000)
    distance, g, ohser, translation, isotropic = settings.repeat(both_ways, n).T
    order = f"from {N // 8} random points to {N // 2}, less the reverse"
    return [
        SYMMETRY.holds(
            "mean",
            f"The mean nearest distance {order}",
            "asymmetric",
            *mean_against(0, distance, "<"),
        ),
        SYMMETRY.holds(
            "g",
            f"G(1) {order}",
            "asymmetric",
            *mean_against(0, g, ">"),
        ),
        *(
            SYMMETRY.holds(
                f"k.{name}",
                f"Largest relative gap between the two directions of the {name} cross-K(5)",
                "symmetric",
                furthest(gaps),
                exactly(0),
            )
            for name, gaps in (("ohser", ohser), ("translation", translation))
        ),
        SYMMETRY.holds(
            "k.isotropic.mean",
            "The mean of that gap with Ripley's isotropic weight",
            "symmetric",
            *mean_against(0, isotropic),
        ),
        SYMMETRY.holds(
            "k.isotropic.single",
            "The median size of that gap in a single pair of patterns",
            "b(i, j, r) depends on i",
            np.median(np.abs(isotropic)),
            Criterion(0, 1e-9, "numerical precision", ">"),
            "So this estimator is symmetric only in expectation.",
        ),
    ]
