"""One module for each analysis, which takes its options to its sections."""
