"""Figures that are too many for the module of their command."""
