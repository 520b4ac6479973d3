"""One package for each analysis: its `options`, its `steps`, and its findings."""
