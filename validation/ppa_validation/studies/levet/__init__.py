"""Levet, Front. Bioinform. 3:1249291 (2023)."""

STUDIES: tuple[str, ...] = ()
