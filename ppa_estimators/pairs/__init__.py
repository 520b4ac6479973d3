"""Summary functions built on the distances between pairs of points."""
