"""From a source and its options to patterns, images and windows."""
