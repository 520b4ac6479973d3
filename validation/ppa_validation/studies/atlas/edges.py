"""Each edge correction in a box, a slab and a shell, and the theory of the biased ones."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from ppa_core import Box, Mask, Pattern, Window
from ppa_core.errors import collected_warnings
from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_estimators import CORRECTIONS, ripley_k
from ppa_sim import CSR, ClusterProcess
from ppa_theory import expected_k
from ppa_validation.claims import Claim
from ppa_validation.lab.named import k_at_known_intensity
from ppa_validation.montecarlo import mean_against, of_mean, worst_gap, worst_score
from ppa_validation.studies.atlas.setting import ATLAS
from ppa_validation.study import Findings, Plate, Settings

SLAB = Box((0, 0, 0), (500, 500, 100))
PROCESS = ClusterProcess("gaussian", kappa=60 / SLAB.volume, scale=8, mu=10)
RADII = np.array([20.0, 40, 80, 130, 180])
ROW = {name: k for k, name in enumerate(CORRECTIONS)}
#: The replicates of the default tier and of the full one.
SIZES = {"box": (50, 600), "slab": (150, 1500), "shell": (20, 150)}


def windows() -> dict[str, Window]:
    """Three windows of about one volume. The shell is 2 voxels thick, which makes 56."""
    radius = np.sqrt(sum(axis**2 for axis in np.ogrid[-8:9, -8:9, -8:9]))
    cube = Box((0, 0, 0), np.full(3, SLAB.volume ** (1 / 3)))
    return {"box": cube, "slab": SLAB, "shell": Mask((radius > 6) & (radius <= 8), spacing=28)}


def all_corrections(pattern: Pattern) -> Floats:
    """K by each correction at the true intensity, and a last row with the count over its mean."""
    k = partial(k_at_known_intensity, pattern, RADII, intensity=PROCESS.intensity)
    count = np.full(len(RADII), pattern.intensity / PROCESS.intensity)
    with collected_warnings():  # some corrections are taken beyond their range on purpose
        return np.array([*(k(correction=name).values for name in CORRECTIONS), count])


def measure(settings: Settings, name: str, window: Window) -> Floats:
    """`all_corrections` over the true K, by replicate."""
    n = settings.size(quick=SIZES[name][0], full=SIZES[name][1])
    samples = settings.simulate(all_corrections, PROCESS, window, n)
    samples[:, :-1] /= PROCESS.k(RADII, dim=3)
    return samples


def predicted(window: Window, correction: str) -> Floats:
    true_k = partial(PROCESS.k, dim=3)
    return expected_k(true_k, window, RADII, correction=correction) / true_k(RADII)


def run(settings: Settings) -> Findings:
    claims, (figure, axes) = [], panels(3)
    for ax, (name, window) in zip(axes, windows().items(), strict=True):
        samples = measure(settings, name, window)
        claims.append(
            ATLAS.holds(
                f"edges.{name}.ohser",
                f"Largest gap between the ohser K and the truth in a {name}, in standard errors",
                "unbiased",
                *worst_score(samples[:, ROW["ohser"]], np.ones(len(RADII)), "K"),
            )
        )
        claims += [
            against_ohser(name, window, correction, samples, settings.rng)
            for correction in ("translation", "isotropic", "volume", "none")
        ]
        if window is SLAB:
            claims.append(slab_excess(samples))
        draw(ax, window, samples, settings.rng)
        ax.set_title(f"{name}, {len(samples)} patterns")
    claims += [uniform(name, window, settings) for name, window in windows().items()]
    axes[0].set_ylabel("bias of K (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    caption = (
        "The mean K of each correction against that of the unbiased ohser correction on the same "
        "patterns, ± two standard errors, for Gaussian clusters of σ = 8 at a known intensity. The "
        "box is a cube of side 292, the slab is 500 x 500 x 100, and the shell has radius 224 and "
        "thickness 56. Lines are the theory. Where border is missing, it is undefined. The axis "
        "is logarithmic beyond ±10%."
    )
    return Findings(claims, [Plate("atlas-edges", caption, figure)])


def ohser_over_ball(pattern: Pattern) -> Floats:
    curve = ripley_k(pattern, RADII, correction="ohser")
    return np.asarray(curve.values / curve.csr)


def uniform(name: str, window: Window, settings: Settings) -> Claim:
    """The weight depends on the distance alone, so uniform points test it, with far less noise."""
    samples = settings.simulate(
        ohser_over_ball, CSR(1500), window, settings.size(quick=60, full=300)
    )
    return ATLAS.holds(
        f"edges.{name}.uniform",
        f"Largest bias of the ohser K of uniform points in a {name}, in standard errors",
        "unbiased",
        *worst_score(samples, np.ones(len(RADII)), "K"),
    )


def against_ohser(
    name: str, window: Window, correction: str, samples: Floats, rng: np.random.Generator
) -> Claim:
    """Dividing by the ohser K of the same patterns takes out most of the noise."""
    own, ohser, count = samples[:, ROW[correction]], samples[:, ROW["ohser"]], samples[:, -1]
    weight, valid, expected = count, np.ones(len(RADII), dtype=bool), np.ones(len(RADII))
    if correction in ("volume", "none"):
        expected = predicted(window, correction)
    if correction == "volume":  # the theory is exact for pooled pairs over pooled volumes
        pairs = samples[:, ROW["none"]]
        own, weight = pairs, count * pairs / own
    if correction == "translation":
        valid = window.clear_shift(RADII[-1]) >= RADII
    ratio, error = of_mean(
        lambda m: m[0] / m[1] * m[2] / m[3], np.stack([own, ohser, count, weight], axis=1), rng
    )
    return ATLAS.holds(
        f"edges.{name}.{correction}",
        f"Largest gap between the {correction} K and its theory in a {name}, in standard errors",
        "formula" if correction in ("volume", "none") else "unbiased",
        *worst_gap(ratio[valid], error[valid], expected[valid], len(samples), "K"),
        f"At r = {RADII[valid][-1]:g} it is {ratio[valid][-1]:.3f} ± {error[valid][-1]:.3f} of the "
        f"true K, and the theory gives {expected[valid][-1]:.3f}.",
    )


def slab_excess(samples: Floats) -> Claim:
    """The volume K overstates the excess of K in a slab, by as much as the theory says."""
    true_k = PROCESS.k(RADII[-1], dim=3)
    excess = 1 - 4 * np.pi / 3 * RADII[-1] ** 3 / true_k
    factors = 1 + (samples[:, ROW["volume"], -1] - samples[:, ROW["ohser"], -1]) / excess
    theory = 1 + (predicted(SLAB, "volume")[-1] - 1) / excess
    return ATLAS.holds(
        "edges.slab.excess",
        f"The excess of the volume K over the true excess, in the slab at r = {RADII[-1]:g}",
        "formula",
        *mean_against(theory, factors),
        "The window's covariance predicts it. The noise is taken out with the ohser K.",
    )


def draw(ax: Axes, window: Window, samples: Floats, rng: np.random.Generator) -> None:
    ratios, errors = of_mean(lambda m: m[:-1] / m[ROW["ohser"]], samples, rng)
    for shift, name in enumerate(CORRECTIONS[1:], start=-2):
        bias, error = 100 * (ratios[ROW[name]] - 1), 200 * errors[ROW[name]]
        dots = ax.errorbar(RADII + shift, bias, error, fmt="o", markersize=4, label=name)[0]
        if name in ("volume", "none"):
            ax.plot(RADII, 100 * (predicted(window, name) - 1), color=dots.get_color(), linewidth=1)
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set_yscale("symlog", linthresh=10, linscale=2)
    ticks = [-100, -50, -20, -10, -5, 0, 5, 10, 20]
    ax.set_yticks(ticks, list(map(str, ticks)))
    ax.set(xlabel="r (units of the window)", ylim=(-100, 30))
