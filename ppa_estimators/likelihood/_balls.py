"""The loops of `outline.py`, over a 3D grid of nodes. Lengths are in its steps."""

import math

from ppa_core.jit import kernel
from ppa_core.types import Floats, Ints


@kernel
def two_nearest(points: Floats, reach: float, first: Floats, second: Floats, nearest: Ints) -> None:
    """Lower the two least squared distances of each node to a point, and note the `nearest`."""
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for i in range(max(int(x - reach), 0), min(int(x + reach) + 1, first.shape[0])):
            half = math.sqrt(max(reach**2 - (i - x) ** 2, 0.0))
            for j in range(max(int(y - half), 0), min(int(y + half) + 1, first.shape[1])):
                flat = (i - x) ** 2 + (j - y) ** 2
                high = math.sqrt(max(reach**2 - flat, 0.0))
                for k in range(max(int(z - high), 0), min(int(z + high) + 1, first.shape[2])):
                    square, least = flat + (k - z) ** 2, first[i, j, k]
                    nearest[i, j, k] = point if square < least else nearest[i, j, k]
                    second[i, j, k] = min(second[i, j, k], max(square, least))
                    first[i, j, k] = min(square, least)


@kernel
def pass_balls_on(balls: Floats, step: Ints, ball: Ints, depth: Floats) -> None:
    """Let each node take the `ball` of the one a `step` before it, if that lowers its `depth`.

    A row of `balls` is a centre and a radius, and the depth is the distance beyond its surface.
    """
    (nx, ny, nz), (u, v, w) = depth.shape, (step[0], step[1], step[2])
    for i in range(nx - 2, -1, -1) if u < 0 else range(u, nx, 1):
        for j in range(ny - 2, -1, -1) if v < 0 else range(v, ny, 1):
            for k in range(nz - 2, -1, -1) if w < 0 else range(w, nz, 1):
                offered = ball[i - u, j - v, k - w]
                if offered >= 0 and offered != ball[i, j, k] and depth[i, j, k] > -math.inf:
                    x, y, z = balls[offered, 0] - i, balls[offered, 1] - j, balls[offered, 2] - k
                    beyond = math.sqrt(x * x + y * y + z * z) - balls[offered, 3]
                    if beyond < depth[i, j, k]:
                        ball[i, j, k], depth[i, j, k] = offered, beyond
