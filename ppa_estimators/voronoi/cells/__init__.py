"""Cutting the cell of each site."""
