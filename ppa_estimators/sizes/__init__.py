"""Cluster sizes with their bias removed."""

__all__: list[str] = []
