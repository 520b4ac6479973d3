"""Clusters by their likelihood: one sampler gives their size, their number and their members."""
