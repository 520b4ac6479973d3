"""Searches in a tree of bounding boxes over flat, convex faces.

Faces are (n, corners, 3) arrays; in 2D they are segments with z = 0. The tree is complete and
stored as a heap: node 1 is the root, node k has the children 2k and 2k + 1, and leaf j holds the
faces from j n / leaves on.
"""

import numpy as np

from ppa_core.jit import inlined_kernel, kernel
from ppa_core.types import Floats, Ints

Vector = tuple[float, float, float]


@kernel
def split_order(centroids: Floats, leaves: int) -> Ints:
    """The order of the faces in which each node's halves lie apart along its widest axis.

    The `centroids` are put in that order too.
    """
    n, nodes = len(centroids), 1
    order = np.arange(n)
    while nodes < leaves:
        for node in range(nodes):
            start, stop = node * n // nodes, (node + 1) * n // nodes
            middle = (2 * node + 1) * n // (2 * nodes)
            _partition(centroids, order, _widest_axis(centroids, start, stop), start, middle, stop)
        nodes *= 2
    return order


@inlined_kernel
def _widest_axis(points: Floats, start: int, stop: int) -> int:
    best, widest = 0, 0.0
    for axis in range(3):
        lower, upper = np.inf, -np.inf
        for k in range(start, stop):
            lower, upper = min(lower, points[k, axis]), max(upper, points[k, axis])
        if upper - lower > widest:
            best, widest = axis, upper - lower
    return best


@inlined_kernel
def _partition(points: Floats, order: Ints, axis: int, start: int, middle: int, stop: int) -> None:
    """Hoare's selection: no point before the `middle` is beyond any from there on."""
    stop -= 1
    while start < stop:
        pivot, low, high = points[middle, axis], start, stop
        while low <= high:
            while points[low, axis] < pivot:
                low += 1
            while points[high, axis] > pivot:
                high -= 1
            if low <= high:
                order[low], order[high] = order[high], order[low]
                for k in range(3):
                    points[low, k], points[high, k] = points[high, k], points[low, k]
                low, high = low + 1, high - 1
        start, stop = low if high < middle else start, high if middle < low else stop


@kernel
def _skip(node: int) -> int:
    """The next node after all that lies below this one, or 0 at the end."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0


@kernel
def _leaf_faces(node: int, leaves: int, n: int) -> range:
    return range((node - leaves) * n // leaves, (node - leaves + 1) * n // leaves)


@inlined_kernel
def _row(array: Floats, i: int) -> Vector:
    return array[i, 0], array[i, 1], array[i, 2]


@inlined_kernel
def _corner(faces: Floats, face: int, k: int, origin: Vector) -> Vector:
    return _minus((faces[face, k, 0], faces[face, k, 1], faces[face, k, 2]), origin)


@kernel
def _minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined_kernel
def _box_gap(boxes: Floats, node: int, x: Vector) -> float:
    """The squared distance from x to the box of a node."""
    total = 0.0
    for axis in range(3):
        total += max(boxes[node, 0, axis] - x[axis], x[axis] - boxes[node, 1, axis], 0.0) ** 2
    return total


# Nearest points


@inlined_kernel
def _step_to_face(faces: Floats, normals: Floats, face: int, x: Vector) -> Vector:
    """The shortest step from x to a face: straight onto its plane, or else to one of its edges."""
    corners, normal = faces.shape[1], _row(normals, face)
    best, over_face = (np.inf, 0.0, 0.0), corners > 2
    a = _corner(faces, face, corners - 1, x)
    for k in range(corners):
        b = _corner(faces, face, k, x)
        edge = _minus(b, a)
        t = min(max(-_dot(a, edge) / _dot(edge, edge), 0.0), 1.0)
        step = (a[0] + t * edge[0], a[1] + t * edge[1], a[2] + t * edge[2])
        if _dot(step, step) < _dot(best, best):
            best = step
        over_face &= _dot(_cross(a, b), normal) > 0
        a = b
    height = _dot(a, normal)
    return (height * normal[0], height * normal[1], height * normal[2]) if over_face else best


@kernel
def nearest_steps(
    boxes: Floats, faces: Floats, normals: Floats, points: Floats, limit: float
) -> Floats:
    """The shortest step from each point to the faces and then that face, or beyond `limit` inf."""
    leaves, steps = len(boxes) // 2, np.full((len(points), 4), np.inf)
    waiting = np.empty(64, np.int64)
    for row in range(len(points)):
        x, best, count = _row(points, row), limit * limit, 1
        waiting[0] = 1
        while count:
            count -= 1
            node = waiting[count]
            if _box_gap(boxes, node, x) > best:
                continue
            if node < leaves:  # the nearer child goes first
                far = _box_gap(boxes, 2 * node, x) <= _box_gap(boxes, 2 * node + 1, x)
                waiting[count], waiting[count + 1] = 2 * node + far, 2 * node + 1 - far
                count += 2
                continue
            for face in _leaf_faces(node, leaves, len(faces)):
                step = _step_to_face(faces, normals, face, x)
                if _dot(step, step) <= best:
                    best = _dot(step, step)
                    steps[row, 0], steps[row, 1], steps[row, 2] = step
                    steps[row, 3] = face
    return steps


# Rays along x


@kernel
def _side(a: Vector, b: Vector) -> tuple[float, bool]:
    """Twice the signed area of (0, a, b) seen along x, and whether it counts as positive.

    A tie falls as if the ray were moved by (ε, ε²), so it hits exactly one of two adjacent faces.
    """
    area = a[1] * b[2] - a[2] * b[1]
    if area != 0:
        return area, area > 0
    return area, a[2] > b[2] if a[2] != b[2] else b[1] > a[1]


@inlined_kernel
def _hit(faces: Floats, face: int, x: Vector) -> float:
    """How far along x the line through x meets a segment or triangle, or NaN."""
    a, b = _corner(faces, face, 0, x), _corner(faces, face, 1, x)
    if faces.shape[1] == 2:
        return (a[0] * b[1] - b[0] * a[1]) / (b[1] - a[1]) if (a[1] > 0) != (b[1] > 0) else np.nan
    c = _corner(faces, face, 2, x)
    (u, first), (v, second), (w, third) = _side(b, c), _side(c, a), _side(a, b)
    return (u * a[0] + v * b[0] + w * c[0]) / (u + v + w) if first == second == third else np.nan


@kernel
def _ray(boxes: Floats, faces: Floats, x: Vector, hits: Floats) -> int:
    """Count the faces that the ray from x crosses, and note as many distances as `hits` holds."""
    leaves, node, count = len(boxes) // 2, 1, 0
    while node:
        met = x[0] <= boxes[node, 1, 0]
        for axis in (1, 2):
            met &= boxes[node, 0, axis] <= x[axis] <= boxes[node, 1, axis]
        if met and node < leaves:
            node *= 2
            continue
        for face in _leaf_faces(node, leaves, len(faces) if met else 0):
            distance = _hit(faces, face, x)
            if distance > 0:
                if count < len(hits):
                    hits[count] = distance
                count += 1
        node = _skip(node)
    return count


@kernel
def crossing_counts(boxes: Floats, faces: Floats, points: Floats) -> Ints:
    """The number of faces that the ray from each point crosses. It is odd for a point inside."""
    counts, nowhere = np.empty(len(points), np.int64), np.empty(0)
    for row in range(len(points)):
        counts[row] = _ray(boxes, faces, _row(points, row), nowhere)
    return counts


@kernel
def crossing_distances(boxes: Floats, faces: Floats, points: Floats, counts: Ints) -> Floats:
    """The distances to those crossings, ray after ray and in rising order."""
    distances, start = np.empty(counts.sum()), 0
    for row in range(len(points)):
        hits = distances[start : start + counts[row]]
        start += _ray(boxes, faces, _row(points, row), hits)
        hits.sort()
    return distances


# Collisions


@inlined_kernel
def _pierces(
    faces: Floats, normals: Floats, face: int, start: Vector, stop: Vector, depth: float
) -> bool:
    """Whether a segment passes through a triangle, by more than `depth` on both sides."""
    a, step = _corner(faces, face, 0, start), _minus(stop, start)
    before = _dot(a, _row(normals, face))
    after = before - _dot(step, _row(normals, face))
    if min(before, after) >= -depth or max(before, after) <= depth:
        return False
    b, c = _corner(faces, face, 1, start), _corner(faces, face, 2, start)
    u, v, w = _dot(step, _cross(b, c)), _dot(step, _cross(c, a)), _dot(step, _cross(a, b))
    return not min(u, v, w) < 0 < max(u, v, w)


@kernel
def count_piercings(
    boxes: Floats,
    faces: Floats,
    normals: Floats,
    vertices: Floats,
    edges: Ints,
    depth: float,
    most: int,
) -> int:
    """How often the segments `vertices[edges]` pass through a triangle, up to `most`."""
    leaves, count = len(boxes) // 2, 0
    for edge in range(len(edges)):
        start, stop, node = _row(vertices, edges[edge, 0]), _row(vertices, edges[edge, 1]), 1
        while node and count < most:
            met = True
            for axis in range(3):
                met &= min(start[axis], stop[axis]) <= boxes[node, 1, axis]
                met &= max(start[axis], stop[axis]) >= boxes[node, 0, axis]
            if met and node < leaves:
                node *= 2
                continue
            for face in _leaf_faces(node, leaves, len(faces) if met else 0):
                count += _pierces(faces, normals, face, start, stop, depth)
            node = _skip(node)
    return count


# Balls


@inlined_kernel
def _box_within(boxes: Floats, node: int, x: Vector, reach: float) -> bool:
    total = 0.0
    for axis in range(3):
        total += max(x[axis] - boxes[node, 0, axis], boxes[node, 1, axis] - x[axis]) ** 2
    return total <= reach * reach


@kernel
def _faces_within(boxes: Floats, n: int, x: Vector, reach: float, found: Ints) -> int:
    """List the faces whose leaf is within `reach` of x, and return their number."""
    leaves, node, count = len(boxes) // 2, 1, 0
    while node:
        met = _box_gap(boxes, node, x) <= reach * reach
        if met and node < leaves and not _box_within(boxes, node, x, reach):
            node *= 2
            continue
        first, last = node, node + 1
        while met and first < leaves:
            first, last = 2 * first, 2 * last
        first, last = (first - leaves) * n // leaves, (last - leaves) * n // leaves
        for face in range(first, last if met else first):
            found[np.uint64(count)] = face
            count += 1
        node = _skip(node)
    return count


@kernel
def faces_within(
    boxes: Floats, n: int, points: Floats, reach: Floats, room: int
) -> tuple[Ints, Ints]:
    """The faces near each point in turn, until `room` is filled, and where each list ends."""
    found, ends = np.empty(room + n, np.int64), np.zeros(len(points) + 1, np.int64)
    row = 0
    while row < len(points) and ends[row] < room:
        near = _faces_within(boxes, n, _row(points, row), reach[row], found[ends[row] :])
        ends[row + 1] = ends[row] + near
        row += 1
    return found[: ends[row]], ends[: row + 1]
