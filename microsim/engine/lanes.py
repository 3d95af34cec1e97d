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
from microsim.engine.vectors import BYTE, HALF, WORD, address, call, choose, has, load, look_up, mask_of, permute, splat
from microsim.engine.vectors import LANES as LANES

TIERS = 16
"""The length of a table that lanes can look up."""
STEPS_TO_HALVE = 16
"""A discount of this much halves a limit."""
RANK_KNOTS = 257
FLOOR, FLOOR_BELOW, TOP_FROM, RANK_TABLE = range(RANK_KNOTS, RANK_KNOTS + 4)
"""A table by rank has a knot every 256 ranks, none below the one before, and then these three entries."""


def _products(context: Any, builder: Any, ids: Any, arguments: Any) -> Any:
    return builder.mul(load(context, builder, ids, *arguments[:2]), splat(builder, arguments[2]))


def _store_chosen(context: Any, builder: Any, column: Any, arguments: Any, new: Any) -> None:
    """Write the mask's lanes of `new`. `arguments` begin with the column, the first slot and the mask."""
    merged = choose(builder, arguments[2], new, load(context, builder, column, *arguments[:2]))
    builder.store(merged, address(context, builder, column, *arguments[:2]), align=1)


@intrinsic  # type: ignore[untyped-decorator]
def below(_: Any, ids: Any, at: Any, multiplier: Any, limit: Any) -> Any:
    """Who of the 64 from `at` has `draws.bits` of at most `limit`. Ids must be odd."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Many processors compare only signed lanes. Flipping the multiplier's top bit flips an odd id's product's.
        flipped, most = (builder.xor(it, HALF(2**31)) for it in (arguments[2], builder.trunc(arguments[3], HALF)))
        products = _products(context, builder, ids, (*arguments[:2], flipped))
        return builder.not_(mask_of(context, builder, builder.icmp_signed(">", products, splat(builder, most)), 32))

    return types.uint64(ids, types.int64, types.uint32, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def below_discounted(_: Any, ids: Any, at: Any, multiplier: Any, limit: Any, discounts: Any, first: Any) -> Any:
    """`below` with each person's limit lowered by their discount. It also passes some who are up to 14% above that."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # A float's bits, read as an integer, fall short of 2**23 times its logarithm by at most log2(1.062).
        integers, floats = ir.VectorType(HALF, LANES), ir.VectorType(ir.FloatType(), LANES)
        halves = builder.lshr(_products(context, builder, ids, arguments), splat(builder, HALF(1)))  # to be signed
        logs = builder.bitcast(builder.sitofp(halves, floats), integers)
        steps = builder.zext(load(context, builder, discounts, *arguments[4:]), integers)
        raised = builder.add(logs, builder.mul(steps, splat(builder, HALF(2**23 // STEPS_TO_HALVE))))
        most = builder.bitcast(builder.fmul(arguments[3], ir.FloatType()(1.07 / 2)), HALF)
        return builder.not_(mask_of(context, builder, builder.icmp_signed(">", raised, splat(builder, most)), 32))

    return types.uint64(ids, types.int64, types.uint32, types.float32, discounts, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def add_discounts(_: Any, column: Any, at: Any, other: Any, shift: Any, table: Any, discounts: Any, first: Any) -> Any:
    """Add each person's entry of `table` to their discount, up to 255.

    Their tier is the higher of their values in two unsigned columns, shifted right, or else the last tier.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, others = (load(context, builder, column, arguments[n], arguments[1]) for n in (0, 2))
        element, vector = values.type.element, f"v{LANES}{values.type.element}"
        tiers = call(builder, f"llvm.umax.{vector}", values, others)
        tiers = builder.lshr(tiers, splat(builder, builder.trunc(arguments[3], element)))
        tiers = call(builder, f"llvm.umin.{vector}", tiers, splat(builder, element(TIERS - 1)))
        row = ir.VectorType(BYTE, TIERS)
        entries = builder.bitcast(context.make_array(table)(context, builder, arguments[4]).data, row.as_pointer())
        narrow = builder.trunc(tiers, ir.VectorType(BYTE, LANES))
        found = look_up(context, builder, builder.load(entries, align=1, typ=row), narrow)
        summed = call(builder, f"llvm.uadd.sat.v{LANES}i8", load(context, builder, discounts, *arguments[5:]), found)
        builder.store(summed, address(context, builder, discounts, *arguments[5:]), align=1)

    return types.void(column, types.int64, column, types.int64, table, discounts, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def within(_: Any, column: Any, at: Any, low: Any, high: Any) -> Any:
    """Who of the 64 from `at` has low <= column <= high, in an unsigned column."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = load(context, builder, column, *arguments[:2])
        least, most = (splat(builder, builder.trunc(end, values.type.element)) for end in arguments[2:])
        inside = builder.icmp_unsigned("<=", builder.sub(values, least), builder.sub(most, least))
        return mask_of(context, builder, inside, values.type.element.width)

    return types.uint64(column, types.int64, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def assign(_: Any, column: Any, at: Any, mask: Any, value: Any) -> Any:
    """Set an unsigned column to `value` for the mask's people."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        narrow = builder.trunc(arguments[3], context.get_data_type(column.dtype))
        _store_chosen(context, builder, column, arguments, splat(builder, narrow))

    return types.void(column, types.int64, types.uint64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def blend(_: Any, column: Any, at: Any, mask: Any, values: Any) -> Any:
    """Give the mask's people their own of 64 values."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _store_chosen(context, builder, column, arguments, load(context, builder, column, arguments[3], WORD(0)))

    return types.void(column, types.int64, types.uint64, column), generate


def _knots_around(context: Any, builder: Any, ranks: Any, table: Any, arguments: Any) -> tuple[Any, Any]:
    """The knots below and above each of 64 ranks. `arguments` are those of `assign_by_rank`."""
    values = load(context, builder, ranks, arguments[3], arguments[1])
    if has(context, "avx512bw"):
        places, sides = builder.lshr(values, splat(builder, values.type.element(8))), []
        for side in (0, 1):
            quarters = [load(context, builder, table, arguments[4], WORD(k + side)) for k in range(0, 256, LANES)]
            found = [permute(builder, quarter, places) for quarter in quarters]
            for bit in (64, 128):
                isolated = builder.and_(places, splat(builder, values.type.element(bit)))
                is_set = builder.icmp_unsigned("!=", isolated, values.type(None))
                found = [builder.select(is_set, high, low) for low, high in zip(found[::2], found[1::2], strict=True)]
            sides += found
        return sides[0], sides[1]
    entries, pairs = context.make_array(table)(context, builder, arguments[4]).data, ir.VectorType(HALF, LANES)(None)
    first = builder.gep(context.make_array(ranks)(context, builder, arguments[3]).data, [arguments[1]])
    for lane in map(HALF, range(LANES)):
        place = builder.lshr(builder.zext(builder.load(builder.gep(first, [lane])), WORD), WORD(8))
        pair = builder.load(builder.bitcast(builder.gep(entries, [place]), HALF.as_pointer()), align=2, typ=HALF)
        pairs = builder.insert_element(pairs, pair, lane)
    return builder.trunc(pairs, values.type), builder.trunc(builder.lshr(pairs, splat(builder, HALF(16))), values.type)


@intrinsic  # type: ignore[untyped-decorator]
def assign_by_rank(_: Any, column: Any, at: Any, mask: Any, ranks: Any, table: Any) -> Any:
    """Give the mask's people their `value_at_rank`. All are 16 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, wide = load(context, builder, ranks, arguments[3], arguments[1]), ir.VectorType(HALF, LANES)
        lower, upper = _knots_around(context, builder, ranks, table, arguments)
        rise, part = builder.sub(upper, lower), builder.shl(values, splat(builder, values.type.element(8)))
        risen = builder.lshr(builder.mul(builder.zext(rise, wide), builder.zext(part, wide)), splat(builder, HALF(16)))
        entries = context.make_array(table)(context, builder, arguments[4]).data
        floor, floor_below, top_from = (
            splat(builder, builder.load(builder.gep(entries, [WORD(n)]))) for n in (FLOOR, FLOOR_BELOW, TOP_FROM)
        )
        new = builder.add(lower, builder.trunc(risen, values.type))
        new = builder.or_(new, builder.sext(builder.icmp_unsigned(">=", values, top_from), values.type))
        new = builder.select(builder.icmp_unsigned("<", values, floor_below), floor, new)
        _store_chosen(context, builder, column, arguments, new)

    return types.void(column, types.int64, types.uint64, ranks, table), generate


@inlined
def value_at_rank(table: Array, rank: np.uint16) -> int:
    """On straight lines through the knots, but the floor below one rank, and the highest value from another."""
    knot = np.uint64(rank >> 8)
    lower, upper = np.int64(table[knot]), np.int64(table[knot + np.uint64(1)])
    value = lower + ((upper - lower) * np.int64(rank & 255) >> 8) | 0xFFFF * (rank >= table[TOP_FROM])
    return int(value + (np.int64(table[FLOOR]) - value) * (rank < table[FLOOR_BELOW]))


@intrinsic  # type: ignore[untyped-decorator]
def assign_by_cuts(_: Any, column: Any, at: Any, mask: Any, ranks: Any, cuts: Any) -> Any:
    """Give the mask's people the number of `cuts` that their rank reaches. All are 16 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values = load(context, builder, ranks, arguments[3], arguments[1])
        array = context.make_array(cuts)(context, builder, arguments[4])
        reached = cgutils.alloca_once_value(builder, values.type(None))
        with cgutils.for_range(builder, array.nitems) as loop:
            cut = splat(builder, builder.load(builder.gep(array.data, [loop.index])))
            more = builder.zext(builder.icmp_unsigned(">=", values, cut), values.type)
            builder.store(builder.add(builder.load(reached), more), reached)
        _store_chosen(context, builder, column, arguments, builder.load(reached))

    return types.void(column, types.int64, types.uint64, ranks, cuts), generate


@intrinsic  # type: ignore[untyped-decorator]
def total(_: Any, column: Any, at: Any, mask: Any) -> Any:
    """The sum over the mask's people of a 16-bit column."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, half = load(context, builder, column, *arguments[:2]), LANES // 2
        pairs = builder.bitcast(choose(builder, arguments[2], values, values.type(None)), ir.VectorType(HALF, half))
        sums = builder.add(
            builder.and_(pairs, pairs.type([0xFFFF] * half)), builder.lshr(pairs, pairs.type([16] * half))
        )
        return builder.zext(call(builder, f"llvm.vector.reduce.add.v{half}i32", sums, result=HALF), WORD)

    return types.int64(column, types.int64, types.uint64), generate


@intrinsic  # type: ignore[untyped-decorator]
def pair_at(_: Any, table: Any, at: Any) -> Any:
    """Two neighbouring 32-bit entries as one word."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.bitcast(address(context, builder, table, *arguments), WORD.as_pointer()), align=1)

    return types.uint64(table, types.int64), generate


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
