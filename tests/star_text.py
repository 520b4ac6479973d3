"""STAR files for the tests to read."""

import numpy as np


def block(name, **columns):
    labels = "".join(f"_{label} #{k}\n" for k, label in enumerate(columns, 1))
    rows = zip(*np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True)
    return f"\ndata_{name}\n\nloop_\n{labels}" + "".join(" ".join(map(str, r)) + "\n" for r in rows)


def triple(label, *values):
    return {label.format(axis): value for axis, value in zip("XYZ", values, strict=True)}
