"""Particles with a size, which may not overlap."""
