"""`ppa cluster`: clusters from Voronoi cells."""
