"""Where compiled kernels are kept between runs."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding

_PACKAGE = Path(__file__).parents[1]
SWITCHED_OFF = sorted({"turns", "cache"} & set(os.environ.get("MICROSIM_PLAIN_NUMBA", "").split(",")))
"""Which of the two things that reach into Numba are not to."""


def _features() -> str:
    try:
        return str(binding.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot tell on some systems
        return ""


def _folder_name() -> str:
    """A hash of the processor, the compiler and the files that kernels compile in: Numba watches only their own."""
    settings = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, numba.config.ENABLE_AVX, SWITCHED_OFF)
    processor = (binding.get_process_triple(), binding.get_host_cpu_name(), _features())
    versions = (numba.__version__, llvmlite.__version__, sys.version_info[:2])
    digest = hashlib.sha256(repr((processor, settings, versions)).encode())
    for path in sorted([*_PACKAGE.glob("engine/*.py"), *_PACKAGE.glob("processes/*/*.py")]):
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


def keep(kernel: Any) -> None:
    """Cache a kernel in that folder: with checksums if this Numba allows it, and otherwise in Numba's own way."""
    if not (folder := cache_folder()):
        return
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        if not _keep_checked(kernel, folder):
            with suppress(RuntimeError):  # Numba found no folder
                kernel.enable_caching()
    finally:
        numba.config.CACHE_DIR = theirs


def _keep_checked(kernel: Any, folder: Path) -> bool:
    with suppress(Exception):
        from microsim.engine.checked_cache import CheckedCache

        if "cache" not in SWITCHED_OFF and hasattr(kernel, "_cache"):
            made = CheckedCache(kernel.py_func)
            if Path(made.cache_path).is_relative_to(folder):  # Numba's next choices are shared between processors
                kernel._cache = made
            return True
    return False
