"""The simulated Ising lattice against exact results, and r^(-1/4) exp(-r/ξ) against both."""

from functools import partial
from itertools import islice

import numpy as np
from scipy import fft, optimize

from ppa_core.plotting import panels
from ppa_core.types import Floats
from ppa_sim import ising_spins
from ppa_theory import IsingLattice, cluster_model
from ppa_validation.claims import Source, exactly
from ppa_validation.montecarlo import (
    mean_against,
    of_mean,
    standard_error,
    within_error,
    worst_score,
)
from ppa_validation.study import Findings, Plate, Settings

ONSAGER = Source("ising", "Onsager 1944")
TOEPLITZ = Source("ising", "Montroll, Potts and Ward 1963")
PAPER = Source("ising", "Shivanandan et al. 2016, Table 1")

LENGTH, SIDE, CHAINS = 4, 64, 40
LATTICE = IsingLattice.with_correlation_length(LENGTH)
LAGS = np.arange(1, 4 * LENGTH + 1)
NEAR_CRITICAL = 50  # the ξ at which the paper's form is compared with the exact one


def correlations(states: int, rng: np.random.Generator) -> Floats:
    """⟨s s'⟩ of one chain at each lag: along an axis, and summed across the other axis."""
    spins = np.array(list(islice(ising_spins(LATTICE, (SIDE, SIDE), rng=rng), states)))
    plane = fft.irfft2((np.abs(fft.rfft2(spins)) ** 2).mean(axis=0)) / SIDE**2
    plane = (plane + plane.T) / 2
    return np.array([plane[0], plane.sum(axis=0)])


def row_sum_length(correlation: Floats) -> float:
    """ξ from the row sums, which fall as a pure exponential with no power of r."""
    return float(6 / np.log(correlation[1, 2] / correlation[1, 8]))


def power_between(correlation: Floats, r: Floats, length: float) -> float:
    """The x in r^(-x) exp(-r/ξ) that joins the values at two distances."""
    return float(-np.diff(np.log(correlation) + r / length)[0] / np.diff(np.log(r))[0])


def run(settings: Settings) -> Findings:
    chains = settings.repeat(partial(correlations, settings.size(quick=1000, full=5000)), CHAINS)
    energies = -2 * chains[:, 0, 1]
    length, length_error = of_mean(row_sum_length, chains, settings.rng)

    far, near = np.array([1.0, 2.0]) * LENGTH, np.array([8.0, 16.0])
    power, power_error = of_mean(
        partial(power_between, r=far, length=LENGTH), chains[:, 0, far.astype(int)], settings.rng
    )
    almost_critical = IsingLattice.with_correlation_length(1e4)
    where = f"{SIDE} x {SIDE} sites at ξ = {LENGTH}"
    claims = [
        ONSAGER.holds(
            "energy",
            f"Energy per site, on {where}",
            LATTICE.energy,
            *mean_against(LATTICE.energy, energies),
        ),
        ONSAGER.holds(
            "length",
            f"Correlation length, on {where}",
            LATTICE.correlation_length,
            length,
            within_error(LATTICE.correlation_length, length_error, CHAINS),
        ),
        TOEPLITZ.holds(
            "correlation",
            "Largest gap between simulated and exact ⟨s s'⟩ up to 4ξ, in standard errors",
            "formula",
            *worst_score(chains[:, 0, LAGS], LATTICE.correlation(LAGS), "the correlation"),
        ),
        PAPER.printed(
            "near_power",
            "The power of r in the exact correlation, near r = ξ / 1000",
            "0.25",
            power_between(almost_critical.correlation(near), near, 1e4),
        ),
        PAPER.corrects(
            "far_power",
            "The power of r in the simulated correlation, from r = ξ to 2ξ",
            exactly(0.25),
            power,
            within_error(power_between(LATTICE.correlation(far), far, LENGTH), power_error, CHAINS),
            "r^(-1/4) exp(-r/ξ) is an interpolation. On the lattice the power tends to 1/2.",
        ),
    ]
    return Findings(claims, [plate(chains[:, 0, LAGS], settings.rng)])


def paper_form(r: Floats, amplitude: float, length: float) -> Floats:
    return cluster_model("ising").pcf(r, scale=length, amplitude=amplitude) - 1


def plate(chains: Floats, rng: np.random.Generator) -> Plate:
    figure, (picture, curves, ratios) = panels(3)
    lattice = IsingLattice.with_correlation_length(NEAR_CRITICAL)
    picture.imshow(next(ising_spins(lattice, (256, 256), rng=rng)), cmap="gray", origin="lower")
    picture.set(title=f"ξ = {NEAR_CRITICAL} sites", xlabel="x (sites)", ylabel="y (sites)")

    exact = LATTICE.correlation(LAGS)
    form = paper_form(LAGS.astype(float), 1, LENGTH)
    curves.errorbar(LAGS, chains.mean(axis=0), standard_error(chains), fmt="o", label="simulated")
    curves.semilogy(LAGS, exact, "k", linewidth=1, label="exact")
    curves.plot(
        LAGS, form * exact[0] / form[0], "--", label=r"$r^{-1/4} e^{-r/\xi}$, equal at r = 1"
    )
    curves.set(title=f"ξ = {LENGTH} sites", xlabel="r (sites)", ylabel="spin correlation")

    r = np.arange(1.0, 4 * NEAR_CRITICAL + 1)
    exact, form = lattice.correlation(r), paper_form(r, 1, NEAR_CRITICAL)
    fixed = form * exact[0] / form[0] / exact
    (amplitude, length), _ = optimize.curve_fit(paper_form, r, exact, (1, NEAR_CRITICAL))
    free = paper_form(r, amplitude, length) / exact
    ratios.axhspan(0.9, 1.1, color="0.9", label="within 10%")
    ratios.plot(
        r / NEAR_CRITICAL, free, label=f"fitted, which gives {length / NEAR_CRITICAL:.2f} ξ"
    )
    ratios.plot(r / NEAR_CRITICAL, fixed, "--", label="true ξ, equal at r = 1")
    ratios.set(title=f"ξ = {NEAR_CRITICAL} sites", xlabel="r / ξ", ylabel="paper's form / exact")
    curves.legend(frameon=False)
    ratios.legend(frameon=False, loc="lower left", fontsize="small")

    def good_until(ratio: Floats) -> str:
        return f"{r[np.argmax(np.abs(ratio - 1) > 0.1) - 1] / NEAR_CRITICAL:.2g} ξ"

    caption = (
        "The Ising lattice, and the form r^(-1/4) exp(-r/ξ). With the true ξ the form is within "
        f"10% up to r = {good_until(fixed)} and {fixed[-1]:.1f} times too high at 4ξ. Fitted by "
        f"least squares up to 4ξ, it is within 10% up to r = {good_until(free)} but reports "
        f"{length / NEAR_CRITICAL:.2f} times the true correlation length."
    )
    return Plate("ising", caption, figure)
