"""The nulls of orientations, and the axes and turns that they keep."""
