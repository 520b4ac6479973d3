"""Null models for two patterns. docs/colocalization.md gives the question that each answers."""
