"""Parquet files that carry their own checksum, since damage inside a page can otherwise read as other numbers.

The checksum is in the file's metadata, and covers every byte but its own digits. Any reader of Parquet ignores it.
"""

import errno
import io
import os
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from microsim.errors import InputError, Place

_MARK = "microsim-crc32:"
_DIGITS = 8
_END = b"PAR1"


def parquet_bytes(table: pl.DataFrame) -> bytes:
    """The content of a table's file."""
    buffer = io.BytesIO()
    table.write_parquet(buffer, metadata={"checksum": _MARK + "0" * _DIGITS})
    content = buffer.getvalue()
    digits = _digits(content)
    assert digits
    buffer.getbuffer()[digits] = _checksum(content, digits)
    return buffer.getvalue()


def _digits(content: bytes) -> slice | None:
    start = content.rfind(_MARK.encode())
    return None if start < 0 else slice(start + len(_MARK), start + len(_MARK) + _DIGITS)


def _checksum(content: bytes, digits: slice) -> bytes:
    view = memoryview(content)
    return b"%08x" % zlib.crc32(view[digits.stop :], zlib.crc32(view[: digits.start]))


def is_damaged(file: Path, *, needs_checksum: bool = False) -> bool:
    """Whether a file has changed since it was written. One with no checksum, as 0.1.0 wrote them, need only decode."""
    try:
        content = file.read_bytes()
    except OSError as error:
        if error.errno in (errno.EIO, errno.ENOENT):
            return True
        raise InputError(
            f"This cannot be read: {error.strerror}.", "Check its permissions.", Place(str(file))
        ) from None
    if digits := _digits(content):
        return content[digits] != _checksum(content, digits)
    if not needs_checksum:
        with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            pl.read_parquet(content)
            return False
    return True


def is_cut_short(file: Path) -> bool:
    """The commonest damage, found without reading the file."""
    with suppress(OSError), file.open("rb") as opened:
        opened.seek(max(opened.seek(0, os.SEEK_END) - len(_END), 0))
        return opened.read() != _END
    return False


def damage(files: Sequence[Path], cure: str) -> InputError:
    """The error that names the first of some damaged files."""
    others = f", like {len(files) - 1:,} more" if len(files) > 1 else ""
    return InputError(f"This file is cut short or damaged{others}.", cure, Place(str(files[0])))
