"""Tests of association between two patterns."""

__all__: list[str] = []
