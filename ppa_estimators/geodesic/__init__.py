"""Distances along the shortest paths inside a Mask."""
