"""Summary functions and tests for intensity images."""

__all__: list[str] = []
