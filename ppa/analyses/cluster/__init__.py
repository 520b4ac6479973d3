"""`ppa cluster`: which points form each cluster."""
