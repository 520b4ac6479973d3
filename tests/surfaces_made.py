"""Surfaces for the tests, written out from their definitions."""

import numpy as np
from scipy.spatial import Delaunay

from ppa_core import Surface
from shapes import sphere, torus

WIDTH, HEIGHT = 100.0, 60.0


def grid(columns, rows):
    """(vertices, faces) of the flat sheet, with its front up."""
    i, j = np.indices((columns + 1, rows + 1)).reshape(2, -1)
    vertices = np.column_stack([i * WIDTH / columns, j * HEIGHT / rows, 0 * i])
    a = np.flatnonzero((i < columns) & (j < rows))
    b, c, d = a + rows + 1, a + rows + 2, a + 1
    return vertices, np.vstack([np.column_stack([a, b, c]), np.column_stack([a, c, d])])


def roll(flat):
    """The flat sheet wound one and a half times round a spiral, without stretching."""
    start, gain = 8.0, 0.5  # the involute of a circle, whose arc length is known
    turn = np.sqrt((start / gain) ** 2 + 2 * flat[:, 0] / gain)
    x, z = np.cos(turn) + turn * np.sin(turn), np.sin(turn) - turn * np.cos(turn)
    return np.column_stack([gain * x, flat[:, 1], gain * z])


def rolled_sheet():
    vertices, faces = grid(60, 6)
    return Surface(roll(vertices), faces)


def ball(radius=20, n=300):
    return Surface(*sphere(radius, n))


def ring():
    solid = torus(20, 8, 24, 10)
    return Surface(solid.vertices, solid.faces)


def rough_ground(rng, n=150):
    """(vertices, faces) of uneven triangles, with peaks, saddles and a hole."""
    flat = rng.random((n, 2)) * 100
    faces = Delaunay(flat).simplices
    faces = faces[np.linalg.norm(flat[faces].mean(axis=1) - 50, axis=1) > 20]
    return np.column_stack([flat, rng.normal(0, 4, n)]), faces
