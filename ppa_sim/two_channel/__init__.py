"""Null models for two channels."""

__all__: list[str] = []
