"""The test of the molecules behind a million localisations, beside the plain test of those."""

import sys

from measure import print_machine, record, seconds, timed, times
from ppa_core import Box
from ppa_estimators import blinking_test, default_radii, envelope, ripley_h
from ppa_sim import CSR, Blinking

TARGET, FIELD = 3, Box((0, 0), (50_000, 50_000))


def compare(blinks: int) -> bool:
    molecules = CSR(intensity=1e6 / blinks / FIELD.volume)
    dye = Blinking(molecules, error=15, blinks=blinks, frames=50_000, on=2, dark=30)
    small = dye.movie(Box((0, 0), (2000, 2000)), 0)
    blinking_test(small.pattern, small.frames, [50], n_sim=19)  # compiles
    pattern, frames, _ = dye.movie(FIELD, 0)
    r = default_radii(pattern)
    plain, _ = timed(lambda: envelope(pattern, ripley_h, r, rng=1))
    ours, test = timed(lambda: blinking_test(pattern, frames, r, rng=1))
    print(test, test.blinks)
    return record(
        f"The test of the molecules, on 1M localisations with {blinks} of each",
        seconds(ours),
        f"Our plain test: {seconds(plain)}",
        times(ours / plain),
        f"at most {TARGET}",
        ours <= TARGET * plain and test.envelope is not None,
    )


def main() -> bool:
    print_machine()
    return all([compare(5), compare(1)])


if __name__ == "__main__":
    sys.exit(not main())
