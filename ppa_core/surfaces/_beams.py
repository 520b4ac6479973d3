"""Exact shortest paths on a mesh, by beams of straight lines that are unfolded from face to face.

A beam holds the lines from one source through an interval of an edge (the "window" of Mitchell,
Mount and Papadimitriou 1987). Crossing a face, it splits at the apex. A shortest path bends only at
a saddle or a border, and such a vertex becomes the source of beams into the shadow behind it. Beams
are taken nearest first, and lose the part that a path by way of a vertex beats (compare Xin and
Wang 2009). Neither that order nor that trimming affects a distance, only the time.

A beam lies in the frame of the edge that it is about to cross, so its source has y < 0.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ppa_core.jit import inlined_kernel, kernel, unsigned
from ppa_core.types import Floats, Ints

#: The lines from (x, y) through `low` <= x <= `high` of `edge`. `gone` is the length of the path up
#: to that source, and `key` up to the interval. With low > high it is a note that the vertex at the
#: start of `edge` is a new source, and was reached from the bearing x.
BEAM = np.dtype(
    [(name, "f8") for name in ("low", "high", "x", "y", "gone", "key")]
    + [("edge", "u4"), ("next", "i8")]
)
#: The beams wait in a ring of buckets, each `width` of distance wide. `full` says that some did not
#: fit. `slack` is a length that counts as rounding, and `own` a target that is the source itself.
STATE = np.dtype(
    [(name, "f8") for name in ("reach", "width", "slack")]
    + [(name, "i8") for name in ("bucket", "waiting", "free", "used", "reached", "hit", "own")]
    + [("nearest", "?"), ("full", "?")]
)
BUCKETS = 1024
_ANGLE = 1e-7  # by which a beam is widened, so that rounding leaves no crack between two
_edge: Any = np.uint32  # one type for the number of an edge, so that each step is compiled once

Mesh: TypeAlias = Any  # an Unfolded
Point: TypeAlias = tuple[float, float]
Light: TypeAlias = tuple[float, float, float]  # a source's x and y, and the length up to it


class Room(NamedTuple):
    """What one thread works in. The targets of face f are rows `starts[f]:starts[f + 1]`."""

    state: NDArray[Any]
    beams: NDArray[Any]
    buckets: Ints  # the first and last beam of each
    to_vertex: Floats
    reached: Ints
    starts: Ints
    weights: Floats
    to_target: Floats
    hit: Ints


@inlined_kernel
def _norm(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


@inlined_kernel
def _wait(room: Room, edge: int, low: float, high: float, light: Light, key: float) -> None:
    state = room.state[0]
    slot = state.free
    if slot >= 0:
        state.free = room.beams[unsigned(slot)].next
    elif state.used < len(room.beams):
        slot = state.used
        state.used += 1
    else:
        state.full = True
        return
    beam = room.beams[unsigned(slot)]
    beam.x, beam.y, beam.gone = light
    beam.low, beam.high, beam.key, beam.edge, beam.next = low, high, key, edge, -1
    ahead = min(max(key / state.width - state.bucket, 0.0), BUCKETS - 1.0)
    bucket = (state.bucket + int(ahead)) & (BUCKETS - 1)
    if room.buckets[bucket, 0] < 0:
        room.buckets[bucket, 0] = slot
    else:
        room.beams[room.buckets[bucket, 1]].next = slot
    room.buckets[bucket, 1] = slot
    state.waiting += 1


@inlined_kernel
def _arrive(mesh: Mesh, room: Room, edge: int, light: Light) -> None:
    """Reach the vertex at the start of `edge` from a source in that edge's frame."""
    state, vertex, (x, y, gone) = room.state[0], mesh.edges[edge].start, light
    length = gone + _norm(x, y)
    if length < room.to_vertex[vertex] - state.slack:
        if room.to_vertex[vertex] == np.inf:
            room.reached[state.reached] = vertex
            state.reached += 1
        room.to_vertex[vertex] = length
        if mesh.turns[vertex] > 0 and length <= state.reach:
            bearing = mesh.bearings[edge] + math.atan2(abs(y), x)
            _wait(room, edge, 1.0, 0.0, (bearing, 0.0, length), length)


@inlined_kernel
def _trimmed(
    mesh: Mesh, room: Room, edge: int, low: float, high: float, light: Light
) -> tuple[float, float]:
    """The part of an interval that the paths by way of the ends of its edge do not beat."""
    (x, y, gone), length = light, mesh.edges[edge].length
    slack = 2 * room.state[0].slack - gone
    low = max(low, _beaten(x, y, room.to_vertex[mesh.edges[edge].start] + slack))
    other = room.to_vertex[mesh.edges[edge].end] + slack
    return low, min(high, length - _beaten(length - x, y, other))


@inlined_kernel
def _beaten(x: float, y: float, lead: float) -> float:
    """Up to which t the line from (x, y) to (t, 0) is longer than `lead` + t."""
    excess = x * x + y * y - lead * lead
    if excess <= 0 and lead >= 0:
        return 0.0
    return excess / (2 * (x + lead)) if x + lead > 0 else np.inf


@inlined_kernel
def _leave(mesh: Mesh, room: Room, edge: int, low: float, high: float, light: Light) -> None:
    """Pass a beam out of a face through `edge`, in whose frame its source has y > 0."""
    (x, y, gone), own = light, mesh.edges[edge]
    low, high = _trimmed(mesh, room, edge, low, high, light)
    if own.twin < 0 or not low < high:
        return
    key = gone + _norm(x - min(max(x, low), high), y)
    if key <= room.state[0].reach:
        beyond = own.length - x, -y, gone
        _wait(room, _edge(own.twin), own.length - high, own.length - low, beyond, key)


@inlined_kernel
def _shine(mesh: Mesh, room: Room, edge: int, light: Light, left: Point, right: Point) -> None:
    """Reach the targets in the face of `edge` that lie between two directions from the source."""
    state, own, (x, y, gone) = room.state[0], mesh.edges[edge], light
    face = unsigned(edge) // unsigned(3)
    for target in range(room.starts[face], room.starts[face + unsigned(1)]):
        end, apex = room.weights[target, (edge + 1) % 3], room.weights[target, (edge + 2) % 3]
        dx, dy = end * own.length + apex * own.x - x, apex * own.y - y
        if left[0] * dy > left[1] * dx or right[0] * dy < right[1] * dx or target == state.own:
            continue
        length = gone + _norm(dx, dy)
        if length < room.to_target[target] and length <= state.reach:
            if room.to_target[target] == np.inf:
                room.hit[state.hit] = target
                state.hit += 1
            room.to_target[target] = length
            if state.nearest:
                state.reach = length


@inlined_kernel
def _in_frame(light: Light, origin: Point, end: Point, length: float) -> Light:
    """The source in the frame of the edge from `origin` to `end`."""
    scale = 1 / length
    ux, uy = (end[0] - origin[0]) * scale, (end[1] - origin[1]) * scale
    dx, dy = light[0] - origin[0], light[1] - origin[1]
    return dx * ux + dy * uy, dy * ux - dx * uy, light[2]


@inlined_kernel
def _meets(source: Point, ray: Point, origin: Point, end: Point) -> float:
    """The share of the way from `origin` to `end` at which a ray meets that edge."""
    share = ((source[0] - origin[0]) * ray[1] - (source[1] - origin[1]) * ray[0]) / (
        (end[0] - origin[0]) * ray[1] - (end[1] - origin[1]) * ray[0]
    )
    return min(share, 1.0) if share > 0 else 0.0


@inlined_kernel
def _cross(mesh: Mesh, room: Room, edge: int, low: float, high: float, light: Light) -> None:
    """Take a beam across the face of `edge`, and out through one or both of its other edges."""
    low, high = _trimmed(mesh, room, edge, low, high, light)
    if not low < high:
        return
    (x, y, _), own = light, mesh.edges[edge]
    source, left, right = (x, y), (low - x, -y), (high - x, -y)
    wide_left = left[0] - _ANGLE * left[1], left[1] + _ANGLE * left[0]
    wide_right = right[0] + _ANGLE * right[1], right[1] - _ANGLE * right[0]
    _shine(mesh, room, edge, light, wide_left, wide_right)

    start, end, apex, dx, dy = (0.0, 0.0), (own.length, 0.0), (own.x, own.y), own.x - x, own.y - y
    first, second = own.after, mesh.edges[own.after].after
    lengths = mesh.edges[first].length, mesh.edges[second].length
    seen = _in_frame(light, apex, start, lengths[1])
    if wide_left[0] * dy <= wide_left[1] * dx and wide_right[0] * dy >= wide_right[1] * dx:
        _arrive(mesh, room, second, seen)
    goes_left, goes_right = left[0] * dy < left[1] * dx, right[0] * dy > right[1] * dx
    if goes_left:
        near = 0.0 if goes_right else _meets(source, right, apex, start) * lengths[1]
        _leave(mesh, room, second, near, _meets(source, left, apex, start) * lengths[1], seen)
    if goes_right:
        far = lengths[0] * (1.0 if goes_left else _meets(source, left, end, apex))
        seen = _in_frame(light, end, apex, lengths[0])
        _leave(mesh, room, first, _meets(source, right, end, apex) * lengths[0], far, seen)


@inlined_kernel
def _radiate(mesh: Mesh, room: Room, edge: int, low: float, high: float, light: Light) -> None:
    """Start a beam through `edge` from a source in its face."""
    own, after = mesh.edges[edge], mesh.edges[edge].after
    if low == 0:
        _arrive(mesh, room, edge, light)
    if high == own.length:
        seen = _in_frame(light, (own.length, 0.0), (own.x, own.y), mesh.edges[after].length)
        _arrive(mesh, room, after, seen)
    _leave(mesh, room, edge, low, high, light)


@inlined_kernel
def _bend(mesh: Mesh, room: Room, vertex: int, bearing: float, gone: float) -> None:
    """Light the shadow of a vertex: all that is half a turn or more from `bearing`, both ways."""
    width = mesh.turns[vertex] - math.pi
    for edge in mesh.fans[mesh.ends[vertex] : mesh.ends[vertex + 1]]:
        facing, angle = mesh.edges[edge].after, mesh.angles[edge]
        turned = bearing - mesh.bearings[edge]
        for least, most in ((math.pi, width), (-width, -math.pi)):
            first, last = turned + least - _ANGLE, turned + most + _ANGLE
            if last < 0 or first > angle:
                continue
            own, length = mesh.edges[edge], mesh.edges[facing].length
            source, end, apex = (0.0, 0.0), (own.length, 0.0), (own.x, own.y)
            low, high = 0.0, length
            if first > 0:
                low = length * _meets(source, (math.cos(first), math.sin(first)), end, apex)
            if last < angle:
                high = length * _meets(source, (math.cos(last), math.sin(last)), end, apex)
            light = mesh.edges[facing].x, mesh.edges[facing].y, gone
            _shine(mesh, room, facing, light, (0.0, 0.0), (0.0, 0.0))
            _radiate(mesh, room, facing, low, high, light)


@inlined_kernel
def _run(mesh: Mesh, room: Room) -> None:
    """Take the waiting beams in turn, until none is left."""
    state = room.state[0]
    while state.waiting > 0:
        while room.buckets[state.bucket & (BUCKETS - 1), 0] < 0:
            state.bucket += 1
        slot = room.buckets[state.bucket & (BUCKETS - 1), 0]
        beam = room.beams[unsigned(slot)]
        room.buckets[state.bucket & (BUCKETS - 1), 0] = beam.next
        beam.next, state.free = state.free, slot
        state.waiting -= 1
        if beam.key > state.reach or state.full:
            continue
        vertex = mesh.edges[beam.edge].start
        if beam.low < beam.high:
            _cross(mesh, room, beam.edge, beam.low, beam.high, (beam.x, beam.y, beam.gone))
        elif beam.gone == room.to_vertex[vertex]:
            _bend(mesh, room, vertex, beam.x, beam.gone)


@kernel
def spread(
    mesh: Mesh,
    room: Room,
    faces: Ints,
    weights: Floats,
    own: Ints,
    together: int,
    reach: float,
    found: Ints,
    lengths: Floats,
) -> tuple[int, int]:
    """List (source, target) and the length between them, for all within `reach`.

    The sources go in groups of `together`, and a length is that to the nearest of the group. Source
    k is the target `own[k]`, or -1. It stops when the lists may overflow, or the beams do, and
    returns the number of sources that are done and that of the pairs.
    """
    state, done, count = room.state[0], 0, 0
    while done < len(faces) and count + len(room.hit) <= len(lengths):
        state.reach, state.own = reach, own[done]
        state.bucket = state.reached = state.hit = 0
        for source in range(done, done + together):
            for k in range(3):
                edge = _edge(3 * faces[source] + k)
                each, apex = mesh.edges[edge], weights[source, (k + 2) % 3]
                x = weights[source, (k + 1) % 3] * each.length + apex * each.x
                light = x, apex * each.y, 0.0
                if k == 0:
                    _shine(mesh, room, edge, light, (0.0, 0.0), (0.0, 0.0))
                _radiate(mesh, room, edge, 0.0, each.length, light)
        _run(mesh, room)
        for vertex in room.reached[: state.reached]:
            room.to_vertex[vertex] = np.inf
        for target in room.hit[: state.hit]:
            if room.to_target[target] <= state.reach and not state.full:
                found[0, count], found[1, count] = done, target
                lengths[count] = room.to_target[target]
                count += 1
            room.to_target[target] = np.inf
        if state.full:
            break
        done += together
    return done, count
