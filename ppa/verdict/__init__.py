"""The verdict on one pattern or on two: the rule that gives it, and its section."""
