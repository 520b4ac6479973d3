"""One module for each family of point files.

Each has `read(source, hints)`, which gives a `Sheet`, or None where the content is not its own.
"""
