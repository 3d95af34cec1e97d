"""Writing LLVM for vectors of 64 lanes: the parts that `lanes` is built from."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

LANES = 64
_BYTE_SHUFFLES = (
    ("avx512bw", "llvm.x86.avx512.pshuf.b.512", 64),
    ("avx2", "llvm.x86.avx2.pshuf.b", 32),
    ("ssse3", "llvm.x86.ssse3.pshuf.b.128", 16),
)
WORD, HALF, BYTE = ir.IntType(64), ir.IntType(32), ir.IntType(8)


def address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, ir.VectorType(context.get_data_type(kind.dtype), LANES).as_pointer())


def load(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    vector = ir.VectorType(context.get_data_type(kind.dtype), LANES)
    return builder.load(address(context, builder, kind, array, at), align=1, typ=vector)


def choose(builder: Any, mask: Any, inside: Any, outside: Any) -> Any:
    return builder.select(builder.bitcast(mask, ir.VectorType(ir.IntType(1), LANES)), inside, outside)


def splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), None)
    one = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def call(builder: Any, name: str, *arguments: Any, result: Any = None) -> Any:
    """An LLVM intrinsic. Its result is of its first argument's type unless another is given."""
    kind = ir.FunctionType(result or arguments[0].type, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def has(context: Any, feature: str) -> bool:
    """Whether the code is for an x86 processor with these instructions."""
    triple, _, features = context.codegen().magic_tuple()
    return bool(triple.startswith("x86_64") and f"+{feature}" in features.split(","))


def _part(builder: Any, vector: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(HALF, len(lanes))(list(lanes)))


def _split(builder: Any, vector: Any, width: int) -> list[Any]:
    return [_part(builder, vector, range(first, first + width)) for first in range(0, LANES, width)]


def _join(builder: Any, parts: Sequence[Any]) -> Any:
    if len(parts) == 1:
        return parts[0]
    low, high = _join(builder, parts[: len(parts) // 2]), _join(builder, parts[len(parts) // 2 :])
    return builder.shuffle_vector(low, high, ir.VectorType(HALF, 2 * low.type.count)(list(range(2 * low.type.count))))


def mask_of(context: Any, builder: Any, flags: Any, width: int) -> Any:
    """The mask of 64 flags that came from comparing lanes of `width` bits.

    AVX2 has no mask registers, and LLVM's own way of narrowing wide lanes spends three times as long reordering them.
    """
    if width < 32 or has(context, "avx512f") or not has(context, "avx2"):
        return builder.bitcast(flags, WORD)
    parts = _split(builder, builder.sext(flags, ir.VectorType(HALF, LANES)), 8)
    for name, packed in (("packssdw", ir.VectorType(ir.IntType(16), 16)), ("packsswb", ir.VectorType(BYTE, 32))):
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [call(builder, f"llvm.x86.avx2.{name}", *pair, result=packed) for pair in pairs]
    # Packing works within each half of a register, which leaves the lanes' groups of four out of order.
    fours = [_part(builder, builder.bitcast(part, ir.VectorType(HALF, 8)), (0, 4, 1, 5, 2, 6, 3, 7)) for part in parts]
    signs = builder.bitcast(_join(builder, fours), ir.VectorType(BYTE, LANES))
    mask = builder.bitcast(builder.icmp_signed("<", signs, signs.type(None)), WORD)
    # Empty assembly keeps the mask a word. Otherwise LLVM may join it to another as flags, and reorder those singly.
    return builder.asm(ir.FunctionType(WORD, [WORD]), "", "=r,0", [mask], side_effect=False)


def permute(builder: Any, table: Any, places: Any) -> Any:
    """With AVX-512, entries of a table of 64 16-bit values. Places count modulo 64."""
    low, high = _split(builder, table, 32)
    name = "llvm.x86.avx512.vpermi2var.hi.512"
    return _join(builder, [call(builder, name, low, half, high) for half in _split(builder, places, 32)])


def look_up(context: Any, builder: Any, table: Any, tiers: Any) -> Any:
    """Bytes from a table of 16. LLVM has no such operation, so it is the processor's own where there is one."""
    for feature, name, width in _BYTE_SHUFFLES:
        if has(context, feature):
            repeated = _part(builder, table, [lane % table.type.count for lane in range(width)])
            return _join(builder, [call(builder, name, repeated, part) for part in _split(builder, tiers, width)])
    found = splat(builder, BYTE(0))
    for tier in range(table.type.count):
        here = builder.icmp_unsigned("==", tiers, splat(builder, BYTE(tier)))
        found = builder.select(here, splat(builder, builder.extract_element(table, HALF(tier))), found)
    return found
