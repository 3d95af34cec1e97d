"""Tests of 64 people at once, each giving a 64-bit mask.

They are written as LLVM vectors, so they use the widest instructions of any processor and never depend on the
auto-vectoriser. Columns are padded, and cohorts aligned, to whole words of 64.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from microsim.engine.arrays import Array
from microsim.engine.compile import inlined

LANES = 64
TIERS = 16
"""The length of a table that lanes can look up."""
STEPS_TO_HALVE = 16
"""A discount of this much halves a limit."""
_WORD, _HALF, _BYTE = ir.IntType(64), ir.IntType(32), ir.IntType(8)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())


def _load(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.load(_address(context, builder, kind, array, at), align=1, typ=vector)


def _choose(builder: Any, mask: Any, inside: Any, outside: Any) -> Any:
    return builder.select(builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES)), inside, outside)


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), None)
    one = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _products(context: Any, builder: Any, ids: Any, arguments: Any) -> Any:
    return builder.mul(_load(context, builder, ids, *arguments[:2]), _splat(builder, arguments[2]))


@intrinsic  # type: ignore[untyped-decorator]
def below(_: Any, ids: Any, at: Any, multiplier: Any, limit: Any) -> Any:
    """Who of the 64 from `at` has `draws.bits` of at most `limit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        most = _splat(builder, builder.trunc(arguments[3], _HALF))
        return builder.bitcast(builder.icmp_unsigned("<=", _products(context, builder, ids, arguments), most), _WORD)

    return types.uint64(ids, types.int64, types.uint32, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def below_discounted(_: Any, ids: Any, at: Any, multiplier: Any, limit: Any, discounts: Any, first: Any) -> Any:
    """`below` with each person's limit lowered by their discount. It also passes some who are up to 14% above that."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # A float's bits, read as an integer, fall short of 2**23 times its logarithm by at most log2(1.062).
        integers, floats = ir.VectorType(_HALF, LANES), ir.VectorType(ir.FloatType(), LANES)
        logs = builder.bitcast(builder.uitofp(_products(context, builder, ids, arguments), floats), integers)
        steps = builder.zext(_load(context, builder, discounts, *arguments[4:]), integers)
        raised = builder.add(logs, builder.mul(steps, _splat(builder, _HALF(2**23 // STEPS_TO_HALVE))))
        most = builder.bitcast(builder.fmul(arguments[3], ir.FloatType()(1.07)), _HALF)
        return builder.bitcast(builder.icmp_signed("<=", raised, _splat(builder, most)), _WORD)

    return types.uint64(ids, types.int64, types.uint32, types.float32, discounts, types.int64), generate


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    """An LLVM intrinsic whose result is of its first argument's type."""
    kind = ir.FunctionType(arguments[0].type, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _look_up(context: Any, builder: Any, table: Any, tiers: Any) -> Any:
    """Bytes from a table of 16. LLVM has no such operation, so it is the processor's own where there is one."""
    triple, _, features = context.codegen().magic_tuple()

    def part(vector: Any, lanes: Any) -> Any:
        return builder.shuffle_vector(vector, vector, ir.VectorType(_HALF, len(lanes))(list(lanes)))

    offered = {
        ("llvm.x86.avx512.pshuf.b.512", 64): "+avx512bw" in features,
        ("llvm.x86.avx2.pshuf.b", 32): "+avx2" in features,
        ("llvm.x86.ssse3.pshuf.b.128", 16): "+ssse3" in features,
    }
    for (name, width), has_it in offered.items():
        if has_it and triple.startswith("x86_64"):
            repeated = part(table, [lane % TIERS for lane in range(width)])
            parts = [_call(builder, name, repeated, part(tiers, range(k, k + width))) for k in range(0, LANES, width)]
            while len(parts) > 1:
                both = ir.VectorType(_HALF, 2 * parts[0].type.count)
                pairs = zip(parts[::2], parts[1::2], strict=True)
                parts = [builder.shuffle_vector(*pair, both(list(range(both.count)))) for pair in pairs]
            return parts[0]
    found = _splat(builder, _BYTE(0))
    for tier in range(TIERS):
        here = builder.icmp_unsigned("==", tiers, _splat(builder, _BYTE(tier)))
        found = builder.select(here, _splat(builder, builder.extract_element(table, _HALF(tier))), found)
    return found


@intrinsic  # type: ignore[untyped-decorator]
def add_discounts(_: Any, column: Any, at: Any, other: Any, shift: Any, table: Any, discounts: Any, first: Any) -> Any:
    """Add each person's entry of `table` to their discount, up to 255.

    Their tier is the higher of their values in two unsigned columns, shifted right, or else the last tier.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, others = (_load(context, builder, column, arguments[n], arguments[1]) for n in (0, 2))
        element, vector = values.type.element, f"v{LANES}{values.type.element}"
        tiers = _call(builder, f"llvm.umax.{vector}", values, others)
        tiers = builder.lshr(tiers, _splat(builder, builder.trunc(arguments[3], element)))
        tiers = _call(builder, f"llvm.umin.{vector}", tiers, _splat(builder, element(TIERS - 1)))
        row = ir.VectorType(_BYTE, TIERS)
        entries = builder.bitcast(context.make_array(table)(context, builder, arguments[4]).data, row.as_pointer())
        narrow = builder.trunc(tiers, ir.VectorType(_BYTE, LANES))
        found = _look_up(context, builder, builder.load(entries, align=1, typ=row), narrow)
        summed = _call(builder, f"llvm.uadd.sat.v{LANES}i8", _load(context, builder, discounts, *arguments[5:]), found)
        builder.store(summed, _address(context, builder, discounts, *arguments[5:]), align=1)

    return types.void(column, types.int64, column, types.int64, table, discounts, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def within(_: Any, column: Any, at: Any, low: Any, high: Any) -> Any:
    """Who of the 64 from `at` has low <= column <= high, in an unsigned column."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _load(context, builder, column, *arguments[:2])
        least, most = (_splat(builder, builder.trunc(end, values.type.element)) for end in arguments[2:])
        inside = builder.icmp_unsigned("<=", builder.sub(values, least), builder.sub(most, least))
        return builder.bitcast(inside, _WORD)

    return types.uint64(column, types.int64, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def assign(_: Any, column: Any, at: Any, mask: Any, value: Any) -> Any:
    """Set an unsigned column to `value` for the mask's people."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        old = _load(context, builder, column, *arguments[:2])
        new = _choose(builder, arguments[2], _splat(builder, builder.trunc(arguments[3], old.type.element)), old)
        builder.store(new, _address(context, builder, column, *arguments[:2]), align=1)

    return types.void(column, types.int64, types.uint64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def blend(_: Any, column: Any, at: Any, mask: Any, values: Any) -> Any:
    """Give the mask's people their own of 64 values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        old, new = (
            _load(context, builder, column, *arguments[:2]),
            _load(context, builder, column, arguments[3], _WORD(0)),
        )
        builder.store(
            _choose(builder, arguments[2], new, old), _address(context, builder, column, *arguments[:2]), align=1
        )

    return types.void(column, types.int64, types.uint64, column), generate


@intrinsic  # type: ignore[untyped-decorator]
def total(_: Any, column: Any, at: Any, mask: Any) -> Any:
    """The sum over the mask's people of a 16-bit column."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, values = ir.VectorType(_HALF, LANES), _load(context, builder, column, *arguments[:2])
        values = builder.zext(_choose(builder, arguments[2], values, values.type(None)), vector)
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_HALF, [vector]), f"llvm.vector.reduce.add.v{LANES}i32"
        )
        return builder.zext(builder.call(add, [values]), _WORD)

    return types.int64(column, types.int64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def fetch(_: Any, column: Any, at: Any) -> Any:
    """Start bringing an element into the cache. It may lie outside the column."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, column, *arguments), _BYTE.as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _HALF, _HALF, _HALF])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _HALF(0), _HALF(2), _HALF(1)])

    return types.void(column, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def how_many(_: Any, mask: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic  # type: ignore[untyped-decorator]
def lowest(_: Any, mask: Any) -> Any:
    """The first lane in the mask, or 64 if it is empty."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), generate


@inlined
def lanes_from(lane: int) -> np.uint64:
    """The mask of this lane and those after it. It may lie outside the word."""
    return np.uint64(0) if lane >= LANES else ~np.uint64(0) << np.uint64(max(lane, 0))


@inlined
def set_mark(marks: Array, slot: int, value: bool) -> None:
    word, lane = np.uint64(slot) // np.uint64(LANES), np.uint64(slot) % np.uint64(LANES)
    marks[word] = marks[word] & ~(np.uint64(1) << lane) | np.uint64(value) << lane


@inlined
def append(rows: Array, count: int, at: int, mask: np.uint64) -> int:
    """Add the mask's people to `rows` and return the new count.

    It writes four at a time, past the count, because a loop of unpredictable length costs more than spare writes.
    """
    end: int = count + how_many(mask)
    while True:
        for spare in range(4):
            rows[np.uint64(count + spare)] = at + lowest(mask)
            mask &= mask - np.uint64(1)
        count += 4
        if count >= end:
            return end


@inlined
def append_all(rows: Array, count: int, first: int, masks: Array, words: int) -> int:
    """`append` for consecutive words from slot `first`, passing over the empty ones 64 at a time."""
    for group in range(0, words, LANES):
        filled = ~(within(masks, group, 0, 0) | lanes_from(words - group))
        while filled:
            word = group + lowest(filled)
            count = append(rows, count, first + word * LANES, masks[np.uint64(word)])
            filled &= filled - np.uint64(1)
    return count
