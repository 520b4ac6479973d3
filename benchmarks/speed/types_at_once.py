"""All pairs of 20 types, beside one K of the same points."""

import sys
from functools import partial

import numpy as np

from measure import print_machine, record, seconds, timed, times
from ppa_core import Box, Pattern
from ppa_estimators import cross_k_matrix, envelope, ripley_k, type_pairs_test
from ppa_sim import CSR

TYPES, MOST_TIMES = 20, 3


def typed(n: int, dim: int, types: int = TYPES) -> Pattern:
    rng, window = np.random.default_rng(0), Box((0,) * dim, (1,) * dim)
    names = np.array([f"gene {k}" for k in range(types)])
    return Pattern(CSR(n).sample(window, rng).points, window, marks=rng.choice(names, n))


def compare(job: str, ours: partial, peer: str, theirs: partial, repeats: int) -> bool:
    ours(), theirs()  # compiles, or loads the cached kernels
    every, one = np.median([[timed(f)[0] for f in (ours, theirs)] for _ in range(repeats)], axis=0)
    ratio, target = times(every / one), f"At most {MOST_TIMES} times"
    met = every <= MOST_TIMES * one
    return record(job, seconds(every), f"{peer}: {seconds(one)}", ratio, target, met)


def main() -> bool:
    print_machine()
    met = []
    for n, dim, r_max in ((1_000_000, 3, 0.05), (100_000, 2, 0.025)):
        pattern, r = typed(n, dim), np.linspace(r_max / 50, r_max, 50)
        every, one = partial(cross_k_matrix, pattern, r), partial(ripley_k, pattern, r)
        found = every()
        pairs = np.outer(found.counts, found.counts) - np.diag(found.counts)
        pooled = np.average(found.values, axis=(0, 1), weights=pairs)
        np.testing.assert_allclose(pooled, one().values, 1e-9, err_msg="they count other pairs")
        job = (
            f"Cross-K of {TYPES} types, all pairs, {n:,} points in {dim}D, 50 radii to {r_max:.1%}"
        )
        met.append(compare(job, every, "Our K of the same points", one, 5))

    type_pairs_test(typed(1000, 2))  # the kernels
    pattern, r = typed(20_000, 2), np.linspace(0.003, 0.03, 10)
    tests = (
        partial(type_pairs_test, pattern, r, null="labelling", rng=0),
        partial(envelope, pattern, ripley_k, r, rng=0),
    )
    job = "The test of all those pairs, 20,000 points, 199 simulations"
    met.append(compare(job, tests[0], "Our envelope of their K", tests[1], 3))

    many, few = (partial(type_pairs_test, typed(50_000, 2, types)) for types in (500, TYPES))
    job = "The default test of all pairs of 500 types, 50,000 points"
    record(job, seconds(timed(many)[0]), f"Ours of {TYPES} types: {seconds(timed(few)[0])}")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
