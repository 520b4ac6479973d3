"""The innermost step of the pair search, on four points at once.

No compiler vectorises a loop that keeps some values and drops others, so this one is written as
LLVM's vector instructions. They round as the scalar ones do.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

#: Arrays that are read or written here have this many spare elements after their end.
LANES = 4

_INT, _HALF = ir.IntType(64), ir.IntType(32)
_DOUBLES, _INTS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(_INT, LANES)
_HALVES = ir.VectorType(_HALF, 2 * LANES)
# For each set of lanes, as bits: those lanes and then the others, and the same by their halves.
_ORDERS = [sorted(range(LANES), key=lambda k: not bits >> k & 1) for bits in range(2**LANES)]
_HALF_ORDERS = [[2 * lane + half for lane in order for half in (0, 1)] for order in _ORDERS]


@intrinsic  # type: ignore[untyped-decorator]
def keep_close(
    typing: Any, center: Any, others: Any, j: Any, stop: Any, limit: Any, out: Any, at: Any
) -> Any:
    """List those of the points j to j + 3 of `others` that are before `stop` and near `center`.

    `out` holds an array for the squared distances, which are at most `limit`, and one for the
    indices, which may be empty. They are written from `at`, and the next free place is returned.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        center, others, j, stop, limit, out, at = arguments
        axes = context.make_array(signature.args[1])(context, builder, others)
        squares, indices = (
            context.make_array(kind)(context, builder, builder.extract_value(out, k))
            for k, kind in enumerate(signature.args[5])
        )
        vectors = _Vectors(builder)
        values = _squared_distances(vectors, center, axes, j)
        places = builder.add(vectors.spread(j), _INTS(list(range(LANES))))
        close = builder.and_(
            builder.fcmp_ordered("<=", values, vectors.spread(limit)),
            builder.icmp_signed("<", places, vectors.spread(stop)),
        )
        bits = builder.zext(builder.bitcast(close, ir.IntType(LANES)), _INT)
        store = _store_together if has_avx2(context) else _store_in_turn
        store(vectors, values, bits, squares, at)
        with builder.if_then(builder.icmp_signed("!=", indices.nitems, _INT(0))):
            kept = builder.add(vectors.spread(j), vectors.row(_ORDERS, _INTS, bits))
            builder.store(kept, vectors.pointer(indices, at, _INTS), align=8)
        return builder.add(at, builder.ctpop(bits))

    whole = types.int64
    return whole(center, others, whole, whole, limit, out, whole), generate


def has_avx2(context: Any) -> bool:
    """Whether the processor that Numba compiles for does."""
    return "+avx2" in context.codegen().magic_tuple()[-1].split(",")


def _store_together(vectors: "_Vectors", values: Any, bits: Any, out: Any, at: Any) -> None:
    """One instruction moves the kept lanes to the front, though it knows only their halves."""
    builder, kind = vectors.builder, ir.FunctionType(_HALVES, [_HALVES, _HALVES])
    permute = builder.module.declare_intrinsic("llvm.x86.avx2.permd", fnty=kind)
    arguments = builder.bitcast(values, _HALVES), vectors.row(_HALF_ORDERS, _HALVES, bits)
    builder.store(builder.call(permute, arguments), vectors.pointer(out, at, _HALVES), align=8)


def _store_in_turn(vectors: "_Vectors", values: Any, bits: Any, out: Any, at: Any) -> None:
    """A lane that is not kept is overwritten by the next."""
    builder = vectors.builder
    for lane in range(LANES):
        builder.store(builder.extract_element(values, _HALF(lane)), builder.gep(out.data, [at]))
        at = builder.add(at, builder.and_(builder.lshr(bits, _INT(lane)), _INT(1)))


def _squared_distances(vectors: "_Vectors", center: Any, axes: Any, j: Any) -> Any:
    builder = vectors.builder
    dim, n = (builder.extract_value(axes.shape, k) for k in range(2))

    def along(axis: int) -> Any:
        place = builder.add(j, builder.mul(n, _INT(axis)))
        values = builder.load(vectors.pointer(axes, place, _DOUBLES), align=8)
        gaps = builder.fsub(values, vectors.spread(builder.extract_value(center, axis)))
        return builder.fmul(gaps, gaps)

    flat, in_plane = builder.fadd(along(0), along(1)), builder.block
    with builder.if_then(builder.icmp_signed("==", dim, _INT(3))):
        deep, in_space = builder.fadd(flat, along(2)), builder.block
    total = builder.phi(_DOUBLES)
    total.add_incoming(flat, in_plane)
    total.add_incoming(deep, in_space)
    return total


class _Vectors:
    """What LLVM's `builder` lacks a single call for."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def spread(self, value: Any) -> Any:
        """`value` in every lane."""
        empty = ir.VectorType(value.type, LANES)(ir.Undefined)
        first = self.builder.insert_element(empty, value, _HALF(0))
        return self.builder.shuffle_vector(first, empty, ir.VectorType(_HALF, LANES)(None))

    def pointer(self, array: Any, place: Any, kind: Any) -> Any:
        """To the vector that starts at this `place`."""
        return self.builder.bitcast(self.builder.gep(array.data, [place]), kind.as_pointer())

    def row(self, rows: list[list[int]], kind: Any, index: Any) -> Any:
        """One vector of a constant table."""
        module, content = self.builder.module, ir.ArrayType(kind, len(rows))(list(map(kind, rows)))
        table = ir.GlobalVariable(module, content.type, module.get_unique_name("lanes"))
        table.linkage, table.global_constant, table.initializer = "internal", True, content
        return self.builder.load(self.builder.gep(table, [_INT(0), index]))
