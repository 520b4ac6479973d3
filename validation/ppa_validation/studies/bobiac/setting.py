"""The lecture's field of view."""

from ppa_core import Box
from ppa_validation.claims import Source

FIELD, N, REALISATIONS = Box((0, 0), (20, 20)), 400, 1000
CONCLUSIONS = {
    "fall.cold": "closer",
    "fall.warm": "further",
    "winter.cold": "closer",
    "winter.warm": "further",
}


def source(key: str, place: str) -> Source:
    """One part of the lecture."""
    return Source(f"bobiac.{key}", f"BoBiAC lecture on object-based colocalization, {place}")
