"""Particles that have an orientation each: their neighbours, and the surface they stand on."""
