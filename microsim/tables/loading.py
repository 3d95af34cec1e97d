"""A table's rows, read once however many tables, areas or draws ask for them."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from microsim.errors import Place
from microsim.tables.cells import Cells, Origin
from microsim.tables.options import Reading
from microsim.tables.rows import Rows
from microsim.tables.sources import file_cells, inline_cells
from microsim.tables.text import stamp
from microsim.tables.tidy import tidy


@dataclass(frozen=True)
class _Request:
    """Equal to any other request that would give the same rows."""

    source: tuple[object, ...]
    settings: str
    options: Reading = field(compare=False)
    rows: list[dict[Any, Any]] = field(compare=False, default_factory=list)


def file_rows(path: str, options: Reading) -> Rows:
    """A file is read again only if it has changed."""
    named_at = None if options.place() in (Place(), Place(path)) else options.place("file")  # a command's own file
    return _file_rows(path, _Request(stamp(path, named_at), _settings(options), options))


def inline_rows(rows: list[dict[Any, Any]], options: Reading) -> Rows:
    return _inline_rows(_Request((repr(rows), options.place()), _settings(options), options, rows))


def _settings(options: Reading, **replaced: object) -> str:
    return repr([replaced.get(key, getattr(options, key)) for key in Reading.model_fields])


@lru_cache(maxsize=512)
def _file_rows(path: str, request: _Request) -> Rows:
    options = request.options
    if not options.where:
        return tidy(file_cells(path, options), options)
    whichever_rows = _Request(request.source, _settings(options, where=list(options.where)), options)
    return tidy(_shared_cells(path, whichever_rows), options)


@lru_cache(maxsize=8)
def _shared_cells(path: str, request: _Request) -> Cells:
    """Tables that keep different rows of one file parse it once."""
    return file_cells(path, request.options)


@lru_cache(maxsize=512)
def _inline_rows(request: _Request) -> Rows:
    return tidy(inline_cells(request.rows, Origin(request.options.place(), inline=True)), request.options)
