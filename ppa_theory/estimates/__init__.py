"""What estimators make of a model: their peaks, fits, edge effects and precision."""
