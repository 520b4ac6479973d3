"""What every estimator asks of its patterns."""

from ppa_core import Pattern, PpaError
from ppa_core.surfaces.surface import check_flat


def check_patterns(
    pattern: Pattern, other: Pattern | None = None, *, surfaces: bool = False
) -> None:
    """Refuse patterns that have no pair of points, or that do not share a space.

    Only an estimator that measures along `surfaces` gets patterns on one.
    """
    for each in (pattern,) if other is None else (pattern, other):
        if not isinstance(each, Pattern):
            raise PpaError(f"Got a {type(each).__name__}. Pass Pattern(points, window).")
        if each.n < (needed := 2 if other is None else 1):
            raise PpaError(
                f"The pattern has {'one point' if each.n else 'no points'}, and a pair needs at "
                f"least {needed}. Check the input and the window."
            )
    if not surfaces:
        check_flat(pattern.window, "This method")
    if other is None:
        return
    if other.dim != pattern.dim:
        raise PpaError(
            f"One pattern is {pattern.dim}D and the other {other.dim}D. "
            "Give both the same number of dimensions."
        )
    if other.window != pattern.window:
        raise PpaError(
            f"The patterns have different windows, {pattern.window} and {other.window}. "
            "Put both in the window that they share."
        )
    if pattern.unit and other.unit and pattern.unit != other.unit:
        raise PpaError(f"One pattern is in {pattern.unit}, the other in {other.unit}. Convert one.")
