"""Summary functions built on the distance to the nearest point."""
