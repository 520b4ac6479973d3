"""The distribution of a distance in a round shape, as formulas.

Each formula comes by the first route that gives one: the tables, SymPy within its time, or an
integral that is left as it is.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from ppa_theory.symbolic.calculus import overlaps, space, tables
from ppa_theory.symbolic.calculus.integrals import along, integral, k, s, t
from ppa_theory.symbolic.calculus.pieces import Band, Steps, joined, steps_of, without_rings
from ppa_theory.symbolic.calculus.terms import tidy
from ppa_theory.symbolic.derivation import sphere_area
from ppa_theory.symbolic.models import Declaration
from ppa_theory.symbolic.time_limit import Solver
from ppa_theory.symbolic.values import positive, stand_ins
from ppa_theory.symbols import Expr, r


def wave(x: Expr, dim: int) -> Expr:
    """The mean of a plane wave over the sphere on which its phase reaches x."""
    if x == 0:
        return sp.S.One
    return sp.besselj(0, x) if dim == 2 else sp.sin(x) / x


def is_closed(*expressions: Expr) -> bool:
    """Whether no integral is left in them."""
    return not any(each.has(sp.Integral) for each in expressions)


def from_spectrum(spectrum: Expr, dim: int, solver: Solver | None = None) -> tuple[Expr, Expr]:
    """q and H of the distribution with this `spectrum`, in which r is the wave number."""
    if (found := tables.transform(spectrum, dim)) is not None:
        density = tidy(found / (2 * sp.pi) ** dim)
        return density, over_ball(density, dim, solver)
    in_k = spectrum.subs(r, k)
    body = in_k * wave(k * r, dim) * sphere_area(dim).subs(r, k) / (2 * sp.pi) ** dim
    density = integral(body, (k, 0, sp.oo))
    if solver and is_closed(spectrum) and is_closed(density := solver.closed(density)):
        return density, over_ball(density, dim, solver)
    ball = r * sp.besselj(1, k * r)
    if dim == 3:
        ball = 2 * (sp.sin(k * r) - k * r * sp.cos(k * r)) / (sp.pi * k)
    return density, integral(in_k * ball, (k, 0, sp.oo))


def over_ball(density: Expr, dim: int, solver: Solver | None = None) -> Expr:
    """The integral of `density` over the ball of radius r."""
    if (found := tables.primitive(density, dim)) is not None:
        return found
    whole = integral((density * sphere_area(dim)).subs(r, s), (s, 0, r))
    return solver.closed(whole) if solver else whole


def of_steps(steps: Steps, dim: int, solver: Solver | None = None) -> tuple[Expr, Expr]:
    """q and H of a density that is these `steps`."""
    bands = []
    for reach, value in steps:
        within = over_ball(value, dim, solver)
        bands.append(Band(0, reach, within))
        if reach != sp.oo:
            bands.append(Band(reach, sp.oo, within.subs(r, reach)))
    return joined(Band(0, *step) for step in steps), joined(bands)


@dataclass(frozen=True)
class Law(ABC):
    """A round distribution in `dim` dimensions."""

    dim: int

    @property
    @abstractmethod
    def forms(self) -> tuple[Expr, Expr]:
        """Its density and its integral over the ball of radius r."""

    @property
    @abstractmethod
    def spectrum(self) -> Expr:
        """Its Fourier transform, with r for the wave number."""

    @property
    def steps(self) -> Steps | None:
        """Its density as steps, if it is known as such."""
        return None


@dataclass(frozen=True)
class Atom(Law):
    """All at one `distance`. Formulas hold for r > 0, so one at 0 shows in H alone."""

    distance: Expr

    @property
    def forms(self) -> tuple[Expr, Expr]:
        gap = r - self.distance
        return sp.DiracDelta(gap) / sphere_area(self.dim), sp.Heaviside(gap, 1)

    @property
    def spectrum(self) -> Expr:
        return wave(self.distance * r, self.dim)


@dataclass(frozen=True)
class Density(Law):
    """A density that is declared. It is the sum of the `parts`, each up to its radius."""

    parts: Steps
    solver: Solver

    @cached_property
    def forms(self) -> tuple[Expr, Expr]:
        return of_steps(self.parts, self.dim, self.solver)

    @cached_property
    def spectrum(self) -> Expr:
        found = [tables.transform(value, self.dim, reach) for reach, value in self.parts]
        if None not in found:
            return tidy(sp.Add(*found))
        return self._by_integral(wave(r * t, self.dim))

    @property
    def steps(self) -> Steps:
        return self.parts

    @cached_property
    def mass(self) -> Expr:
        """Its integral over all space. Without a closed form or a parameter, that is a decimal."""
        found = [tables.mass(value, self.dim, reach) for reach, value in self.parts]
        whole = sp.factor(sp.Add(*found)) if None not in found else self._by_integral(1)
        return whole if whole.free_symbols or is_closed(whole) else whole.evalf()

    def _by_integral(self, factor: Expr) -> Expr:
        return self.solver.closed(along(self.parts, sphere_area(self.dim).subs(r, t) * factor))


@dataclass(frozen=True)
class Pairs(Law):
    """The distribution of the vector between two offspring: a kernel convolved with itself.

    The kernel consists of `rings` with their masses and a `smooth` part, all divided by `mass`.
    """

    rings: Steps
    smooth: Density | None
    mass: Expr

    @cached_property
    def forms(self) -> tuple[Expr, Expr]:
        if self._overlap is None:
            if self.smooth and not self.rings and self.dim == 3 and not is_closed(self.spectrum):
                found = space.with_itself(self.smooth.parts)
                if found:
                    return found[0] / self.mass**2, found[1] / self.mass**2
            solver = self.smooth.solver if self.smooth else None
            return from_spectrum(self.spectrum, self.dim, solver)
        if self.dim == 3:
            return of_steps(self._overlap, self.dim)
        return joined(self._overlap[0]), joined(self._overlap[1])

    @cached_property
    def spectrum(self) -> Expr:
        rings = sum(mass * wave(radius * r, self.dim) for radius, mass in self.rings)
        whole = (rings + (self.smooth.spectrum if self.smooth else 0)) / self.mass
        return sp.gammasimp(whole) ** 2 if whole.has(sp.gamma) else whole**2

    @property
    def steps(self) -> Steps | None:
        if self.dim == 3 and self._overlap is not None:
            return self._overlap  # type: ignore[no-any-return]
        if self.smooth and not self.rings and self.smooth.parts[0][0] == sp.oo:
            density = tables.transform(self.spectrum, self.dim)
            return None if density is None else ((sp.oo, density / (2 * sp.pi) ** self.dim),)
        return None

    @cached_property
    def _overlap(self) -> Expr:
        """In real space, for rings alone or polynomials alone: steps in 3D, and bands in 2D."""
        parts = self.smooth.parts if self.smooth else self.rings
        if self.smooth and (self.rings or not overlaps.is_polynomial(parts, self.dim)):
            return None
        in_plane, in_space = (overlaps.of_disks, overlaps.of_balls)
        if not self.smooth:
            in_plane, in_space = overlaps.of_rings, overlaps.of_spheres  # type: ignore[assignment]
        if self.dim == 3:
            return tuple((end, value / self.mass**2) for end, value in in_space(parts))
        return tuple(
            [band._replace(value=band.value / self.mass**2) for band in bands]
            for bands in in_plane(parts)
        )


class Laws(NamedTuple):
    """The distributions of a round shape's `pairs` and `offspring`, each as a weighted sum.

    `kernel` is normalised. All three are valid where the condition on the parameters `holds`.
    """

    pairs: Sequence[tuple[Expr, Law]]
    offspring: Sequence[tuple[Expr, Law]] = ()
    kernel: Expr | None = None
    holds: Expr = sp.true


@lru_cache(maxsize=128)
def declared_laws(declaration: Declaration, dim: int, solver: Solver) -> Laws:
    """The distributions of a kernel or a PCF, in `stand_ins` for its parameters."""
    function: Expr = declaration.pcf_shape if declaration.kernel is None else declaration.kernel
    function = function.xreplace(stand_ins(dict(solver.probe)))
    probe = {positive(each): abs(value) for each, value in solver.probe}

    rings, rest = without_rings(function, dim)
    rings = tuple(sorted(rings, key=lambda ring: ring[0].subs(probe)))
    steps, holds = steps_of(rest, probe) or (((sp.oo, rest),), sp.true)
    holds &= sp.And(*(inner[0] < outer[0] for inner, outer in pairwise(rings)))
    smooth = Density(dim, steps, Solver(solver.seconds, tuple(probe.items()))) if steps else None
    if smooth and declaration.kernel is None:
        return Laws([(1 / sphere_area(dim).subs(r, 1), smooth)], holds=holds)

    mass = sp.factor(sum(each for _, each in rings)) + (smooth.mass if smooth else 0)
    offspring: list[tuple[Expr, Law]] = [(each / mass, Atom(dim, a)) for a, each in rings]
    if smooth:
        offspring.append((1 / mass, smooth))
    kernel = sp.piecewise_fold(function / mass)
    return Laws([(sp.S.One, Pairs(dim, rings, smooth, mass))], offspring, kernel, holds)
