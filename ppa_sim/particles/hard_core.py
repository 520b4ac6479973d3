"""Random particles of real size: CSRV, in the terms of Martinez-Sanchez et al. (2022)."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from ppa_core import Mesh, Pattern, PpaError, Window
from ppa_core.checks import as_count, as_generator, check_choice
from ppa_core.notes import Note
from ppa_core.types import Seed
from ppa_sim.particles.packing import Packing, Proposals, check_particle, new_packing
from ppa_sim.process import check_size, check_window

_SWEEPS_TO_MAKE_ROOM, _MOST_ROUNDS = 10, 100


@dataclass(frozen=True)
class HardCore:
    """Random particles that do not overlap: CSRV in Martinez-Sanchez et al. (2022).

    Only the centres must lie in the window. If the particles do not fit, an error says how many
    did. Give either `radius` or `shape`.

    Parameters
    ----------
    n
        The number of particles.
    radius
        The radius of spheres, or of discs in 2D. On a `Surface` it is measured along the surface.
    shape
        A closed `Mesh`. Each copy is rotated at random about its centroid, and the marks of a
        sample are the rotation matrices.
    method
        "sequential" places the particles one by one, wherever there is room. That gives too few
        pairs near contact once they fill more than about a tenth of the space. "equilibrium" then
        moves them at random, until all arrangements are equally likely. It also packs more densely.
    sweeps
        For "equilibrium", the number of Monte Carlo moves offered to each particle.

    Examples
    --------
    >>> pattern = ppa.HardCore(50, radius=0.02).sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> float(ppa.ripley_k(pattern, 0.039).values[0])
    0.0
    """

    n: int
    _: KW_ONLY
    radius: float | None = None
    shape: Mesh | None = None
    method: str = "sequential"
    sweeps: int = 200

    def __post_init__(self) -> None:
        check_size(as_count(self.n, "n"))
        check_particle(self.radius, self.shape)
        if self.radius is None and self.shape is None:
            raise PpaError("particles-need-size")
        check_choice(self.method, "method", ("sequential", "equilibrium"))
        as_count(self.sweeps, "sweeps", minimum=1)

    def sample(self, window: Window, rng: Seed = None) -> Pattern:
        """Draw one pattern in `window`."""
        generator, n = as_generator(rng), int(self.n)
        check_window(window, surfaces=True)
        packing = new_packing(window, n, generator, self.radius, self.shape)
        pack(packing, self.method, int(self.sweeps))
        return packing.pattern()


def pack(packing: Packing, method: str, sweeps: int) -> None:
    """Fill `packing` to its capacity with uniformly placed particles, as `HardCore` describes."""
    uniform, n = partial(packing.window.sample, rng=packing.rng), len(packing.centers)
    if method == "equilibrium":
        _squeeze_in(packing, uniform, n)
        for _ in range(sweeps):
            packing.sweep()
    else:
        packing.fill_or_fail(uniform, n, Note("try-equilibrium"))


def _squeeze_in(packing: Packing, proposals: Proposals, n: int) -> None:
    """Fill `packing`, moving the particles to make room for as long as that gains fast enough."""
    packing.fill(proposals, n)
    for rounds_left in range(_MOST_ROUNDS, 0, -5):
        before = packing.count
        for _ in range(5):
            if packing.count == n:
                return
            for _ in range(_SWEEPS_TO_MAKE_ROOM):
                packing.sweep()
            packing.fill(proposals, n)
        if (packing.count - before) * rounds_left / 5 < n - packing.count:
            break
    if packing.count < n:
        raise packing.too_crowded()
