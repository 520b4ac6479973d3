"""Planted faults, to show that the claims can fail. `make mutants` runs them all."""
