"""From a source and its options to patterns, their window and their null."""
