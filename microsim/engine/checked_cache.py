"""Numba's cache with checksums, loading without readying the compiler. It reaches into Numba, so it may fail to load.

Numba's own is an index that numbers the data files. Processes that write at once give one number to different code,
and nothing checks a file before its machine code runs. So here each file is named after what it holds.
"""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching, runtime, serialize

_CHECKSUM = hashlib.sha256().digest_size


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


class CheckedCache(caching.FunctionCache):  # type: ignore[misc]
    """If Numba has changed so that loading or saving fails, it goes back to Numba's own way."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem, self._numbas = Path(self.cache_path, self._impl.filename_base), self._cache_file  # type: ignore[has-type]
        self._cache_file = _Files(stem, self._impl.locator.get_source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would ready its whole compiler, and import SciPy. Kernels need only its runtime."""
        target_context.refresh = lambda: None  # safe, since Numba holds its compiler's lock
        try:
            runtime.rtsys.initialize(target_context)
            return super().load_overload(sig, target_context)
        except Exception:
            self._cache_file = self._numbas
        finally:
            del target_context.refresh
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:  # a full home folder need not stop a run
            pass
        except Exception:
            self._cache_file = self._numbas
