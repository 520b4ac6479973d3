"""One module for each family of point files. What their cells mean is declared in `programs`.

Each has `read(source, hints)`, which gives a `Sheet`, or None where the content is not its own.
"""
