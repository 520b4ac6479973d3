"""Voronoi cells the slow way, from Qhull and Shapely."""

import numpy as np
import shapely
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection


def cell_corners(points, i, box):
    """The corners of the cell of point i, measured from that point."""
    steps = np.unique(points - points[i], axis=0)
    steps = steps[steps.any(axis=1)]
    lengths = np.linalg.norm(steps, axis=1)
    normals = np.vstack([steps / lengths[:, None], np.eye(box.dim), -np.eye(box.dim)])
    offsets = np.concatenate([lengths / 2, box.upper - points[i], points[i] - box.lower])
    scale = lengths.min(initial=1)
    cost = np.append(np.zeros(box.dim), -1)
    rows = np.column_stack([normals, np.ones(len(normals))])
    deepest = linprog(cost, rows, offsets / scale, bounds=(None, None)).x[:-1] * scale
    return HalfspaceIntersection(np.column_stack([normals, -offsets]), deepest).intersections


def volumes(points, box):
    copies = (points[:, None] == points).all(axis=2).sum(axis=1)
    cells = [ConvexHull(cell_corners(points, i, box)).volume for i in range(len(points))]
    return np.array(cells) / copies


def outlines(points, region):
    """The 2D cells within a Shapely `region`."""
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=region, ordered=True)
    return shapely.intersection(shapely.get_parts(cells), region)


def circumcenters(corners):
    edges = corners[:, 1:] - corners[:, :1]
    return corners[:, 0] + np.linalg.solve(edges, (edges**2).sum(axis=2)[..., None] / 2)[..., 0]


def as_set(rows):
    return {tuple(sorted(row)) for row in np.asarray(rows).tolist()}
