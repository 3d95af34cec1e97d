"""How kernels are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler

from microsim.engine import cache, turns

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# Kernels allocate nothing, so they can do without Numba's reference counting, which is costly in hot loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

KERNELS: list[Any] = []


def is_cold() -> bool:
    """Whether the next run has to compile its kernels."""
    return not any(each.signatures for each in KERNELS) and cache.is_empty()


@lru_cache
def _compiler() -> Any:
    """The one whose kernels take turns, if it works with this Numba, or else Numba's own."""
    with suppress(Exception):
        from microsim.engine.turns_pass import TakingTurns

        trial = numba.njit(pipeline_class=TakingTurns, **_OPTIONS)(lambda number: number + 1)
        if "turns" not in cache.SWITCHED_OFF and trial(1) == 2:
            turns.step_aside()
            return TakingTurns
    return Compiler


def _pipeline(*arguments: Any) -> Any:
    return _compiler()(*arguments)


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile a function that Python calls, and cache it. Other threads run while it does.

    Always call it with the same types, since each signature is compiled apart.
    """
    compiled = numba.njit(pipeline_class=_pipeline, **_OPTIONS)(function)
    cache.keep(compiled)
    KERNELS.append(compiled)
    return cast(Callable[..., Result], compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, fastmath={"reassoc"}, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
