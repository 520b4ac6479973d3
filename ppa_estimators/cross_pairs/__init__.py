"""Whether kinds of points are related, beyond their own patterns and the density they share."""
