"""Simulated specimens as labs have them, whose truth is known."""
