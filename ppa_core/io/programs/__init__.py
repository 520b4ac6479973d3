"""What each program means by the cells of its files: one `Program` for each.

The modules of `formats` take files apart into cells. `catalog` lists the entries.
"""
