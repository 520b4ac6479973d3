"""The test of clustering that needs no window and no even density."""
