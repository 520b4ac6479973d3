"""Random measures, and null models for images. Their `.sample(mask, rng)` returns a Measure."""
