"""The radii and the null of the tests of marks, where none is given."""

from collections.abc import Iterable

from ppa_core import Pattern, PpaError
from ppa_core.types import Floats
from ppa_estimators.pairs.radii import even_radii, reach_of

TYPE_RADII, VALUE_RADII = 10, 25
_NEIGHBOURS = 50


def neighbour_radii(patterns: Iterable[Pattern], count: int) -> Floats:
    """`count` even radii up to the usual distance to the 50th neighbour."""
    return even_radii(reach_of([(each.points, None) for each in patterns], _NEIGHBOURS), count)


def named_null(null: str | None, within: object, regions: object) -> str | None:
    """The null that is named, which `within` does too, or None for the default."""
    if null is None and within is not None:
        null = "labelling"
    if null is not None and regions is not None:
        raise PpaError("regions-and-named-null")
    return null
