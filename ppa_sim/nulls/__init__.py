"""Nulls that keep a part of the observed pattern."""
