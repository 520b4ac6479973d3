"""The BoBiAC lecture on object-based colocalization."""

STUDIES: tuple[str, ...] = ()
