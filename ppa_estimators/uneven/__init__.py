"""Points whose density varies: smoothly, from cell to cell, or with the distance to a structure."""
