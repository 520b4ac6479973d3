"""Warrell, Savulescu, Brackin and Mhlanga."""

STUDIES: tuple[str, ...] = ()
