"""Parquet files, measured before they are unpacked: a few kilobytes can stand for gigabytes."""

import struct
from io import BytesIO
from typing import Any

import polars as pl

from microsim.errors import InputError, Place
from microsim.tables import limits
from microsim.tables.workbook import refusing_damage

PARQUET = b"PAR1"
_PANDAS_INDEX = "__index_level_0__"
# Field numbers in the format's FileMetaData, RowGroup, ColumnChunk and ColumnMetaData.
_ROW_GROUPS, _COLUMNS, _METADATA, _UNCOMPRESSED_SIZE = 4, 1, 3, 6
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def read_parquet(data: bytes, path: str) -> pl.DataFrame:
    place = Place(path)
    with refusing_damage("Parquet file", path):
        limits.check_bytes(_unpacked_size(data), place, unpacked=True)
        scan = pl.scan_parquet(BytesIO(data))
        schema = scan.collect_schema()
        limits.check_shape(scan.select(pl.len()).collect().item(), len(schema), place)
        for name, kind in schema.items():
            if kind.is_nested() or kind == pl.Binary:
                raise InputError(f"Column '{name}' holds {kind}.", "Keep only numbers and text.", place)
        if _PANDAS_INDEX in schema:  # first and with no name, as in a CSV file
            scan = scan.select(pl.col(_PANDAS_INDEX).alias(" "), pl.exclude(_PANDAS_INDEX))
        frame = scan.collect()
        # A text that is stored once may be every row's, and is shared until the cells are trimmed.
        texts = frame.select(pl.selectors.by_dtype(pl.String, pl.Categorical, pl.Enum).cast(pl.String))
        limits.check_bytes(sum(int(text.str.len_bytes().cast(pl.Int64).sum()) for text in texts), place, unpacked=True)
        return frame


def _unpacked_size(data: bytes) -> int:
    """What the footer says that the columns unpack to. Polars does not show it."""
    length = int.from_bytes(data[-8:-4], "little")
    footer = _thrift(BytesIO(data[-8 - length : -8]), _STRUCT)
    return sum(abs(c[_METADATA][_UNCOMPRESSED_SIZE]) for group in footer[_ROW_GROUPS] for c in group[_COLUMNS])


def _varint(stream: BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        (byte,) = stream.read(1)
        number |= (byte & 127) << shift
        if byte < 128:
            return number
    raise ValueError("endless number")


def _thrift(stream: BytesIO, kind: int) -> Any:
    """One value in Thrift's compact protocol. A struct is a dict by field number."""
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind in (_TRUE, _FALSE, _BYTE):
        return stream.read(1)[0]
    if kind == _BINARY:
        return stream.read(_varint(stream))
    if kind == _DOUBLE:
        return struct.unpack("<d", stream.read(8))[0]
    if kind in (_LIST, _SET):
        size, item = divmod(stream.read(1)[0], 16)
        return [_thrift(stream, item) for _ in range(_varint(stream) if size == 15 else size)]
    if kind != _STRUCT:
        raise ValueError("a type that Parquet does not use")
    fields, number = {}, 0
    while header := stream.read(1)[0]:
        step, item = divmod(header, 16)
        number = number + step if step else _thrift(stream, _I16)
        fields[number] = item == _TRUE if item in (_TRUE, _FALSE) else _thrift(stream, item)
    return fields
