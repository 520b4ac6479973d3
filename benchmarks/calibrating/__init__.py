"""The trials of calibration.py, by subject."""
