"""Curves and tests over many images."""

__all__: list[str] = []
