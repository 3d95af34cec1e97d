"""Asking for memory before it is needed.

A shard is larger than the processor's cache, so each year finds its columns and tables gone from it. Waiting for one
line takes as long as fetching fifty that were asked for together.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

CACHE_LINE = 64
FITS_IN_CACHE = 20_000
"""With no more slots than this, tables stay in the cache from year to year."""
AHEAD = 24
"""How many places ahead in a list of people to fetch."""
_BYTE, _FLAG, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    return builder.bitcast(
        builder.gep(context.make_array(kind)(context, builder, array).data, [at]), _BYTE.as_pointer()
    )


def _prefetch(builder: Any, address: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [address.type, _FLAG, _FLAG, _FLAG])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, _FLAG(0), _FLAG(2), _FLAG(1)])  # to read, into the second level, as data


@intrinsic  # type: ignore[untyped-decorator]
def fetch(_: Any, array: Any, at: Any) -> Any:
    """Start to bring an element of a contiguous array into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        _prefetch(builder, _address(context, builder, array, *arguments))

    return types.void(array, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def fetch_all(_: Any, array: Any, at: Any, count: Any) -> Any:
    """`fetch` for `count` elements from `at`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = _address(context, builder, array, *arguments[:2])
        size = builder.mul(arguments[2], _WORD(context.get_abi_sizeof(context.get_data_type(array.dtype))))
        with cgutils.for_range_slice(builder, _WORD(0), size, _WORD(CACHE_LINE)) as (offset, _):
            _prefetch(builder, builder.gep(first, [offset]))

    return types.void(array, types.int64, types.int64), generate
