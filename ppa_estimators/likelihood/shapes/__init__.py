"""The size and count of clusters in a real specimen, over the shapes that they may have."""
