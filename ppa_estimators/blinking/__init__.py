"""Telling molecules from their blinks, by the frames in which they were seen."""
