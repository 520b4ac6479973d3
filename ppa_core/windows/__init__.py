"""Observation windows: the regions in which points could have been seen."""
