"""The programs on the scoreboard, and their faults."""
