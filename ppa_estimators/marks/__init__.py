"""What the points carry: a number each, or one of many types."""
