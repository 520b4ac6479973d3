"""Summary functions and tests for intensity images, after Warrell et al."""
