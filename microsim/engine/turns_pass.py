"""The compiler pass that makes kernels take turns (`turns.py`). It reaches into Numba, so it may fail to load."""

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import compiler, compiler_machinery, ir_utils, untyped_passes
from numba.core import ir as numba_ir
from numba.extending import intrinsic

from microsim.engine.turns import SYMBOL

_WORD = ir.IntType(64)
_PATIENCE = 4_000_000
"""Looks at the flag, which take a millisecond or two."""


@intrinsic  # type: ignore[untyped-decorator]
def _look(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(context.get_c_value(builder, _WORD, SYMBOL), "monotonic", 8, typ=_WORD)

    return types.int64(), generate


@intrinsic  # type: ignore[untyped-decorator]
def _swap(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw("xchg", context.get_c_value(builder, _WORD, SYMBOL), arguments[0], "monotonic")

    return types.int64(types.int64), generate


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def _give_turn() -> None:
    _swap(0)


@numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def _wait_turn() -> None:
    for _ in range(_PATIENCE):
        if _look() == 0 and _swap(1) == 0:
            break


def _call(function: Any, block: Any) -> list[Any]:
    name, result = (block.scope.redefine("$turn", block.loc) for _ in range(2))
    return [
        numba_ir.Assign(numba_ir.Global(function.__name__, function, block.loc), name, block.loc),
        numba_ir.Assign(numba_ir.Expr.call(name, [], (), block.loc), result, block.loc),
    ]


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _AddTurns(compiler_machinery.FunctionPass):  # type: ignore[misc]
    _name = "microsim_turns"

    def __init__(self) -> None:  # abstract in Numba
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for block in blocks.values():
            if isinstance(block.terminator, numba_ir.Return):
                block.body[-1:-1] = _call(_wait_turn, block)
        first = blocks[min(blocks)]
        first.body[:0] = _call(_give_turn, first)
        state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return True


class TakingTurns(compiler.CompilerBase):  # type: ignore[misc]
    """Numba's usual compiler, which also makes a function give up its turn first and wait for it last."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_AddTurns, untyped_passes.IRProcessing)
        passes.finalize()
        return [passes]
