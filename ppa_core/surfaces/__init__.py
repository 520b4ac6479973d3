"""Triangle meshes as windows, in which distances run along the surface."""
