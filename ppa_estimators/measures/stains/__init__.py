"""The default test of a stain: structure beyond the blur and the shape of the cell."""
