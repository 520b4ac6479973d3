"""Processes with clusters, trends or chains."""
