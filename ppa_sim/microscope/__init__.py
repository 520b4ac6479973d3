"""Processes as they are recorded: blurred, blinking, rounded or snapped."""
