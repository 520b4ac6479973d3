"""The bias atlas."""

STUDIES: tuple[str, ...] = ()
