"""How kernels are compiled and where they are cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, runtime

from microsim.engine.turns import TakingTurns

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# Kernels allocate nothing, so they can do without Numba's reference counting, which is costly in hot loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_PACKAGE = Path(__file__).parents[1]

KERNELS: list[Any] = []


def _sources_digest() -> str:
    """Numba notices a change only in a kernel's own file, so files that others compile in name the cache."""
    digest = hashlib.sha256()
    for path in sorted([*_PACKAGE.glob("engine/*.py"), *_PACKAGE.glob("processes/*.py")]):
        source = path.read_bytes()
        if any(mark in source for mark in (b"@helper", b"@inlined", b"llvmlite", b"(NamedTuple)")):
            digest.update(source)
    return digest.hexdigest()[:16]


def _private_scratch() -> Path:
    """A folder in the temporary directory that no other user can have filled."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir())
    folder = Path(tempfile.gettempdir()) / f"microsim-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if folder.lstat().st_uid != os.getuid():
        raise PermissionError(folder)
    return folder


@cache
def cache_folder() -> Path | None:
    """The first writable of NUMBA_CACHE_DIR, the user's cache and the temporary directory."""
    name = Path("microsim", _sources_digest())
    places: list[Callable[[], Path]] = [
        lambda: Path(os.environ["NUMBA_CACHE_DIR"]),
        lambda: Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"),
        _private_scratch,
    ]
    for place in places:
        try:
            folder = place() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (KeyError, OSError, RuntimeError):
            continue
        return folder
    return None


def is_cold() -> bool:
    """Whether the next run has to compile its kernels."""
    folder = cache_folder()
    return not any(each.signatures for each in KERNELS) and (folder is None or not any(folder.glob("*/*.nbi")))


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba readies its whole compiler, and imports SciPy, to load a cached function. Kernels need only its runtime."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh = lambda: None  # safe, since Numba holds its compiler's lock
        try:
            runtime.rtsys.initialize(target_context)
            return super().load_overload(sig, target_context)
        finally:
            del target_context.refresh


def kernel(function: Callable[..., Result]) -> Callable[..., Result]:
    """Compile a function that Python calls, and cache it. Other threads run while it does.

    Always call it with the same types: processes that cache different signatures at once can mix them up.
    """
    folder, theirs = cache_folder(), numba.config.CACHE_DIR
    compiled = numba.njit(pipeline_class=TakingTurns, **_OPTIONS)(function)
    if folder:
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled._cache = _QuickCache(function)
        finally:
            numba.config.CACHE_DIR = theirs
    KERNELS.append(compiled)
    return cast(Callable[..., Result], compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, fastmath={"reassoc"}, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
