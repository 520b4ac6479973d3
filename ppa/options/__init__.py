"""Declaring an analysis's options once, for its function and its flags. Nothing heavy loads."""
