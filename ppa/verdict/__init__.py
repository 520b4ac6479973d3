"""The verdict on one pattern: the rule that gives it, and its section."""
