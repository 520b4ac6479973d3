"""PyOrg's own description of a study: its lists of particles, their shapes, and their masks."""
