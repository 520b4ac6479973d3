"""What every estimator asks of its patterns."""

from ppa_core import Pattern, PpaError
from ppa_core.checks import as_positive
from ppa_core.surfaces.surface import check_flat


def check_gate(alpha: float) -> None:
    """Refuse a bad level for the test that precedes a search for clusters. 1 always passes."""
    if as_positive(alpha, "alpha") > 1:
        raise PpaError("alpha-above-one", alpha=alpha)


def check_patterns(
    pattern: Pattern, other: Pattern | None = None, *, surfaces: bool = False
) -> None:
    """Refuse patterns that have no pair of points, or whose windows or units differ.

    Patterns on a Surface are refused too, unless the estimator can measure along `surfaces`.
    """
    for each in (pattern,) if other is None else (pattern, other):
        if not isinstance(each, Pattern):
            raise PpaError("not-a-pattern", kind=type(each).__name__)
        if each.n < (needed := 2 if other is None else 1):
            raise PpaError(
                "too-few-for-pair", has="one point" if each.n else "no points", needed=needed
            )
    if not surfaces:
        check_flat(pattern.window, "This method")
    if other is None:
        return
    if other.dim != pattern.dim:
        raise PpaError("pattern-dimensions-differ", dim=pattern.dim, other_dim=other.dim)
    if other.window != pattern.window:
        raise PpaError(
            "pattern-windows-differ", window=str(pattern.window), other_window=str(other.window)
        )
    if pattern.unit and other.unit and pattern.unit != other.unit:
        raise PpaError("pattern-units-differ", unit=pattern.unit, other_unit=other.unit)
