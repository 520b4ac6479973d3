"""Random measures, and null models for images."""

__all__: list[str] = []
