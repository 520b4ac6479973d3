"""Cluster sizes with their bias removed."""
