"""Tables of points: their cells, what their columns mean, and choosing among their rows."""
