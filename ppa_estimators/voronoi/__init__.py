"""Voronoi cells, and the clustering and colocalization that build on them."""
