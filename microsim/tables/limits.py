"""Limits far above real use, so that a wrong or hostile file is refused before it fills memory."""

from microsim.errors import InputError, Place

MAX_BYTES = 500_000_000
"""For a file, and for what it unpacks to."""
MAX_CELLS = 50_000_000
MAX_COLUMNS = 5_000
MAX_PARTS = 1_000
"""Sheets, or files, in one table."""

_CURE = "Save only the rows and columns that you need."


def check_bytes(size: int, place: Place, unpacked: bool = False) -> None:
    if size > MAX_BYTES:
        verb = "unpacks to" if unpacked else "holds"
        raise InputError(f"The file {verb} more than the limit of {MAX_BYTES / 1e6:g} MB.", _CURE, place)


def check_shape(rows: int, columns: int, place: Place) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"The table has more than the limit of {MAX_COLUMNS:,} columns.", _CURE, place)
    if rows * columns > MAX_CELLS:
        raise InputError(f"The table has more than the limit of {MAX_CELLS:,} cells.", _CURE, place)
