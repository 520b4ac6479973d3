"""From the arguments of a comparison to its result."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

from ppa_core.checks import as_count, as_generator
from ppa_core.errors import warn
from ppa_core.io.output.progress import progress_bar
from ppa_core.io.provenance import files_of
from ppa_core.types import Progress, Seed
from ppa_validation.lab.caller import Estimator
from ppa_validation.lab.compare.comparison import Comparison
from ppa_validation.lab.engine.grid import Plan
from ppa_validation.lab.engine.run import Judge, run

Kind = TypeVar("Kind", bound=Comparison)
# The columns of every kind's tables, beside the scores. A name of the grid must not hide one.
_COLUMNS = {
    *("method", "replicate", "failed", "n_used", "n_failed", "seconds"),
    *("baseline", "score", "difference", "se", "lower", "upper", "n_pairs"),
}


class RunSettings(NamedTuple):
    """The arguments that say how a comparison is run."""

    n_rep: int
    rng: Seed
    executor: Executor | None
    progress: bool | Progress | None
    resume: str | os.PathLike[str] | None


def compared(
    kind: type[Kind],
    methods: Mapping[str, Estimator],
    plan: Plan,
    judge: Judge,
    running: RunSettings,
    **about: Any,
) -> Kind:
    """Run the `plan`, and warn of each method that failed."""
    n_rep, rng, executor, progress, resume = running
    count = as_count(n_rep, "n_rep", minimum=2)
    generator = as_generator(0 if rng is None and resume is not None else rng)
    seeds: Any = generator.bit_generator.seed_seq
    is_plain = isinstance(seeds.entropy, int) and not (seeds.spawn_key or seeds.n_children_spawned)
    with progress_bar("Comparing", progress or False) as advance:
        found = run(
            plan.conditions,
            judge,
            count,
            rng=generator,
            executor=executor,
            progress=advance,
            resume=resume,
        )
    trials = {
        name: [found[each.condition][each.calls[k]] for each in plan.settings]
        for k, name in enumerate(methods)
    }
    has_radii = any(x.r is not None for own in found for each in own for x in each.series.values())
    taken = {*_COLUMNS, *kind.COLUMNS, *kind.LABELS, *(["r"] if has_radii else [])}
    settings = [
        {f"{name}_setting" if name in taken else name: label for name, label in each.labels.items()}
        for each in plan.settings
    ]
    about |= {
        "n_rep": count,
        "seed": seeds.entropy if is_plain else None,
        "processes": list(dict.fromkeys(_text(each.process) for each in plan.conditions)),
        "windows": list(dict.fromkeys(_text(each.window) for each in plan.conditions)),
    }
    files = files_of(*(each.window for each in plan.conditions))
    result = kind(settings, trials, about, plan.notes, files)
    for name, failures in result.failures.items():
        warn("estimator-failed", name=name, failures=failures)
    return result


def _text(value: object) -> str:
    return type(value).__name__ if " at 0x" in (text := str(value)) else text
