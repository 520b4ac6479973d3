"""Whole studies: one summary for each image, pooled within groups and compared between them."""
