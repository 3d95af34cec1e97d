"""Where and how compiled kernels are kept between runs. Whatever is wrong with the cache, the kernel is compiled again.

Numba's own cache is an index that numbers the data files. Processes that write at once give one number to different
code, and nothing checks a file before its machine code runs. So here each file is named after what it holds, and has a
checksum.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, registry, runtime, serialize

_PACKAGE = Path(__file__).parents[1]
_CHECKSUM = hashlib.sha256().digest_size


def _folder_name() -> str:
    """A hash of the processor, the compiler and the files that kernels compile in: Numba watches only their own."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((processor, numba.__version__, llvmlite.__version__, sys.version_info[:2])).encode())
    for path in sorted([*_PACKAGE.glob("engine/*.py"), *_PACKAGE.glob("processes/*.py")]):
        source = path.read_bytes()
        if any(mark in source for mark in (b"@helper", b"@inlined", b"llvmlite", b"numba", b"(NamedTuple)")):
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
    name = Path("microsim", _folder_name())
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


def is_empty() -> bool:
    folder = cache_folder()
    return folder is None or not any(folder.glob("*/*.nbc"))


class _Files:
    """In place of Numba's `IndexDataCacheFile`. A key is the signature, the processor and a hash of the bytecode."""

    def __init__(self, stem: Path, source_stamp: object) -> None:
        self._stem, self._source_stamp = stem, source_stamp

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key[0]).encode()).hexdigest()[:16]}.nbc")

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # unpickling can raise anything, as when a class has moved
            content = self._path(key).read_bytes()
            if hashlib.sha256(pickled := content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                made_for, compiled = pickle.loads(pickled)
                if made_for == (self._source_stamp, key):
                    return compiled
        return None

    def save(self, key: Any, compiled: Any) -> None:
        pickled = serialize.dumps(((self._source_stamp, key), compiled))
        partial = self._stem.with_name(f".partial-{uuid.uuid4().hex[:12]}")
        try:
            partial.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            partial.replace(self._path(key))
        finally:
            partial.unlink(missing_ok=True)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _Files(
            Path(self.cache_path, self._impl.filename_base), self._impl.locator.get_source_stamp()
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would ready its whole compiler, and import SciPy. Kernels need only its runtime."""
        target_context.refresh = lambda: None  # safe, since Numba holds its compiler's lock
        try:
            runtime.rtsys.initialize(target_context)
            return super().load_overload(sig, target_context)
        finally:
            del target_context.refresh

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full home folder need not stop a run
            super().save_overload(sig, data)


def cache_of(function: Callable[..., Any]) -> Any:
    """The cache for one kernel's dispatcher, which keeps nothing if there is nowhere to write."""
    if folder := cache_folder():
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # Numba found no folder
                made = _KernelCache(function)
                if Path(made.cache_path).is_relative_to(folder):  # its next choices are shared between processors
                    return made
        finally:
            numba.config.CACHE_DIR = theirs
    return caching.NullCache()
