"""Measuring patterns drawn from a null model: the step that all Monte Carlo tests share."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ppa_core import Pattern, PpaError, Window, replicate
from ppa_core.checks import as_count, as_generator, as_positive, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.memory import check_memory
from ppa_core.parallel import check_replicates, ordered_stream
from ppa_core.types import Floats, Progress, Seed
from ppa_estimators.geodesic.pool import is_pooled, subsets
from ppa_estimators.inference.ranks import ORDERINGS
from ppa_estimators.stack import stacked
from ppa_sim import CSR, Process, ShuffledMarks
from ppa_sim.two_channel.nulls import Independent, PairNull, RandomLabelling, ToroidalShift

Item = TypeVar("Item")
Result = TypeVar("Result")
Null: TypeAlias = Process | tuple[Process, Process] | PairNull | str | None
_Drawn: TypeAlias = tuple[Pattern, Pattern | None]

#: What one simulated value takes at the least, with its copies.
VALUE_BYTES = 32
# Drawing may be slow, so the simulations of a test still make several tasks for an executor.
_MOST_IN_TASK = 40

NAMED_NULLS: dict[str, Callable[[Process, Process], PairNull]] = {
    "uniform": Independent,
    "fixed-first": lambda _, second: Independent(None, second),
    "fixed-other": lambda first, _: Independent(first, None),
    "labelling": lambda *_: RandomLabelling(),
    "toroidal": lambda *_: ToroidalShift(),
}


def check_alpha(alpha: float) -> None:
    """Refuse a level that is no probability."""
    if as_positive(alpha, "alpha") >= 1:
        raise PpaError("alpha-not-below-one", alpha=alpha)


def check_level(
    n_sim: int, alpha: float, what: str = "simulations", *, bytes_each: float = VALUE_BYTES
) -> None:
    """Refuse a level that this many simulations cannot reach, or more of them than can be held."""
    count = as_count(n_sim, f"The number of {what}", minimum=1)
    check_memory(count * bytes_each, f"Keeping {count:,.15g} {what}", "Ask for fewer.")
    check_alpha(alpha)
    if 1 / (n_sim + 1) > alpha:
        raise PpaError(
            "alpha-out-of-reach",
            n_sim=n_sim,
            what=what,
            alpha=alpha,
            needed=np.ceil(1 / alpha - 1 - 1e-09),
        )


def check_curves(n_sim: int, r: Floats | int) -> None:
    """Refuse more simulated curves than can be held, with the copies that ranking them takes.

    `r` is the radii, or their number.
    """
    radii = len(r) if isinstance(r, np.ndarray) else as_count(r, "The number of radii", minimum=1)
    what = f"Ranking {n_sim:,.15g} simulations at {radii:,.15g} radii"
    check_memory(40.0 * n_sim * radii, what, "Ask for fewer of either.")


def check_envelope(n_sim: int, alpha: float, r: Floats | int, ordering: str) -> None:
    """Refuse options that can give no envelope at the radii `r`, or at that many."""
    check_level(n_sim, alpha)
    check_curves(n_sim, r)
    check_choice(ordering, "ordering", ORDERINGS)


def pair_null(null: Null, pattern: Pattern, other: Pattern) -> PairNull:
    """The null for two patterns that `null` is, or that it stands for."""
    if null is None or isinstance(null, str):
        check_choice(name := "uniform" if null is None else null, "null", NAMED_NULLS)
        return NAMED_NULLS[name](CSR(pattern.n), CSR(other.n))
    if isinstance(null, PairNull):
        return null
    if isinstance(null, Process):
        return Independent(null, None)
    if isinstance(null, tuple) and len(null) == 2:
        return Independent(*null)
    raise _unknown(null)


def simulate_stacks(
    measure: Callable[[Pattern, Pattern | None], Sequence[Result]],
    size: int,
    pattern: Pattern,
    other: Pattern | None,
    null: Null,
    n_sim: int,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    metric: object = None,
) -> list[Result]:
    """The results of `measure(pattern, other)` for `n_sim` simulations of `null`.

    `measure` gets stacks of up to `size` simulations, and returns a list with a result for each.
    With a `size` of 1 it only gets plain patterns. If it is known to use the geodesic `metric`, the
    simulations share their paths.
    """
    draw, model = _drawing(measure, pattern, other, null, rng, metric)
    check_replicates(n_sim)
    streams, task = as_generator(rng).spawn(int(n_sim)), partial(_measure_all, measure, draw, model)
    size = min(size, _MOST_IN_TASK)
    blocks = [streams[start : start + size] for start in range(0, len(streams), size)]
    results: list[Result] = []
    with closing(ordered_stream(partial(_quietly, task), blocks, executor, len(blocks))) as done:
        for result in chain.from_iterable(done):
            results.append(result)
            if progress is not None:
                progress(len(results), len(streams))
    return results


def _drawing(
    measure: Callable[[Pattern, Pattern | None], object],
    pattern: Pattern,
    other: Pattern | None,
    null: Null,
    rng: Seed,
    metric: object,
) -> tuple[Callable[[np.random.Generator], _Drawn], Null]:
    """The function that draws one replacement, and the model that it draws from."""
    model: Any
    if other is not None:
        model, patterns = pair_null(null, pattern, other), [pattern, other]
    elif isinstance(null, str) and null == "labelling" and pattern.marks is not None:
        model, patterns = ShuffledMarks(pattern), [pattern]
    elif null is None or (isinstance(null, Process) and not isinstance(null, PairNull)):
        model, patterns = CSR(pattern.n) if null is None else null, [pattern]
    else:
        raise _unknown(null)
    if is_pooled(model, patterns, metric):
        model = subsets(model, patterns, rng)
        # This measures the pool's paths on all threads, where a simulation would have only one.
        first, *second = model.observed
        with collected_warnings():
            measure(first, second[0] if second else None)
    if other is None:
        return partial(_draw_one, model, pattern.window), model
    return partial(model.redraw, pattern, other), model


def simulations(
    task: Callable[[np.random.Generator], Result],
    n_sim: int,
    rng: Seed,
    executor: Executor | None,
    progress: Progress | None,
) -> list[Result]:
    """`replicate` without warnings. They repeat the data's, and other processes would lose them."""
    return replicate(partial(_quietly, task), n_sim, rng=rng, executor=executor, progress=progress)


def _quietly(task: Callable[[Item], Result], item: Item) -> Result:
    with collected_warnings():
        return task(item)


def _draw_one(null: Process, window: Window, rng: np.random.Generator) -> _Drawn:
    return null.sample(window, rng), None


def _measure_all(
    measure: Callable[[Pattern, Pattern | None], Sequence[Result]],
    draw: Callable[[np.random.Generator], _Drawn],
    null: Null,
    streams: list[np.random.Generator],
) -> list[Result]:
    drawn = _as_one([draw(rng) for rng in streams])
    return [result for each in drawn for result in _measured(measure, each, null)]


def _as_one(drawn: list[_Drawn]) -> list[_Drawn]:
    """One stack of each kind in place of the replacements, if they allow it."""
    if len(drawn) == 1:
        return drawn
    kinds = [stacked(kind) for kind in zip(*drawn, strict=True) if kind[0] is not None]
    first, *second = kinds
    return [(first, second[0] if second else None)] if first and all(second) else drawn


def _measured(
    measure: Callable[[Pattern, Pattern | None], Result], drawn: _Drawn, null: Null
) -> Result:
    try:
        return measure(*drawn)
    except PpaError as error:
        raise PpaError("simulation-failed", null=str(null), cause=error.note) from None


def _unknown(null: object) -> PpaError:
    return PpaError("not-a-null", null=repr(null))
