"""A table's rows, read once however many tables, areas or draws ask for them."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from microsim.errors import Place
from microsim.tables import limits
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


def file_rows(paths: tuple[str, ...], options: Reading) -> Rows:
    """Files are read again only if one has changed."""
    named_at = None if options.place() in (Place(), Place(paths[0])) else options.place("file")  # a command's own file
    return _file_rows(paths, _Request(tuple(stamp(path, named_at) for path in paths), _settings(options), options))


def inline_rows(rows: list[dict[Any, Any]], options: Reading) -> Rows:
    return _inline_rows(_Request((repr(rows), options.place()), _settings(options), options, rows))


def _settings(options: Reading, **replaced: object) -> str:
    return repr([replaced.get(key, getattr(options, key)) for key in Reading.model_fields])


@lru_cache(maxsize=512)
def _file_rows(paths: tuple[str, ...], request: _Request) -> Rows:
    options = request.options
    if not options.where:
        return tidy(_parts(paths, options), options)
    whichever_rows = _Request(request.source, _settings(options, where=list(options.where)), options)
    return tidy(_shared_cells(paths, whichever_rows), options)


@lru_cache(maxsize=8)
def _shared_cells(paths: tuple[str, ...], request: _Request) -> list[Cells]:
    """Tables that keep different rows of one file parse it once."""
    return _parts(paths, request.options)


def _parts(paths: tuple[str, ...], options: Reading) -> list[Cells]:
    parts: list[Cells] = []
    for path in paths:
        parts += file_cells(path, options)
        limits.check_shape(sum(part.body.height for part in parts), len(parts[-1].names), Place(path))
    return parts


@lru_cache(maxsize=512)
def _inline_rows(request: _Request) -> Rows:
    return tidy([inline_cells(request.rows, Origin(request.options.place(), inline=True))], request.options)
