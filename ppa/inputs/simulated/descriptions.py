"""A simulated process in words, with its parameters and its source, for reports."""

from typing import Any

import numpy as np

from ppa_sim import (
    CSR,
    Blinking,
    ClusterProcess,
    CorrelatedPair,
    HardCore,
    IsingProcess,
    LinkedClusters,
    Localized,
    LogGaussianCox,
    MaternII,
    Process,
    Projected,
    Sinusoid,
    Thinned,
)

_MARTINEZ = "Martinez-Sanchez et al. 2022, Comput. Methods Programs Biomed."


def describe_process(process: Process) -> str:
    """What `process` draws, with all its parameters and its source, as a noun phrase."""
    match process:
        case Localized(process=molecules, error=error, blinks=blinks, counts=counts):
            timing = _timing(process) if isinstance(process, Blinking) else ""
            return (
                f"{describe_process(molecules)}, each point seen a {_named(counts)} number of "
                f"times with mean {blinks:g} and a normal error of standard deviation "
                f"{error}{timing}"
            )
        case Thinned(process=whole, efficiency=efficiency):
            return f"{describe_process(whole)}, each point kept with probability {efficiency:g}"
        case Projected(process=solid, thickness=thickness):
            return f"{describe_process(solid)}, in a slab {thickness:g} thick that is seen along z"
        case ClusterProcess(model=model, kappa=kappa, scale=scale, mu=mu, beta=beta):
            more = f", lognormal scales of spread {process.spread:g}" if process.spread else ""
            if process.stretch != 1:
                more += f", stretched {process.stretch:g} times along z"
            if beta < 1:
                more += f", and a share {1 - beta:g} of uniform points"
            return (
                f"a Neyman-Scott process with {getattr(model, 'name', model)} clusters "
                f"(κ = {kappa:g}, scale {scale:g}, {_named(process.counts)} counts of mean "
                f"{mu:g}{more}; in the notation of Shivanandan et al. 2016, Sci. Rep. 6:31164)"
            )
        case CSR(n=None, intensity=intensity):
            return f"a Poisson process of intensity {intensity:g}"
        case CSR(n=n):
            return f"{n:,} independent uniform points"
        case IsingProcess(scale=scale, spacing=spacing, intensity=intensity):
            return (
                f"Poisson points of mean intensity {intensity:g} on the up spins of an Ising "
                f"lattice (spacing {spacing:g}, correlation length {scale:g}; updates of Swendsen "
                "and Wang 1987)"
            )
        case LogGaussianCox(intensity=intensity, variance=variance, scale=scale):
            return (
                f"a log-Gaussian Cox process of mean intensity {intensity:g}, whose field has a "
                f"Gaussian covariance of variance {variance:g} and scale {scale:g}"
            )
        case MaternII(intensity=intensity, distance=distance):
            return f"a Matérn II process of intensity {intensity:g} and least distance {distance:g}"
        case LinkedClusters(kappa=kappa, scale=scale, mu=mu, shared=shared):
            return (
                f"two kinds of Gaussian clusters (κ = {kappa:g}, scales {scale:g} and "
                f"{process.other_scale or scale:g}, Poisson counts of mean {mu:g}), of which a "
                f"share {shared:g} have their centres in common"
            )
        case HardCore(n=n, method=method):
            return f"{n:,} {_particles(process.radius)} ({method} packing; {_MARTINEZ})"
        case Sinusoid(n=n, cycles=cycles, threshold=threshold):
            return (
                f"{n:,} {_particles(process.radius)}, uniform where a sinusoid of {cycles} cycles "
                f"exceeds {threshold:g} ({_MARTINEZ})"
            )
        case CorrelatedPair(n=n, mean=mean, sd=sd):
            return (
                f"{n:,} uniform {_particles(process.radius)} and as many partners at a normal "
                f"distance of mean {mean:g} and standard deviation {sd:g} ({_MARTINEZ})"
            )
    return str(process)


def _named(counts: Any) -> str:
    return counts if isinstance(counts, str) else "user-defined"


def _timing(movie: Blinking) -> str:
    darks = " or ".join(f"{mean:g}" for mean in np.ravel(movie.dark))
    return (
        f", first in any of {movie.frames:,} frames, and then on for a mean of {movie.on:g} frames "
        f"and dark for {darks} in turn"
    )


def _particles(radius: float | None) -> str:
    return f"hard particles of radius {radius:g}" if radius else "points"
