"""Text split into cells, by whichever delimiter it was written with."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, zip_longest
from operator import itemgetter

import polars as pl

from microsim.errors import InputError, Place
from microsim.tables import limits
from microsim.tables.cells import FIELDS, LINE
from microsim.tables.keys import band_of, sex_of
from microsim.tables.numbers import is_number

_DELIMITERS = "\t;|,"  # a tie goes to the first: a comma is the likeliest to be part of a cell
_COMMENT = re.compile(r"^#(?![,;\t|]|[A-Z/0]+[!?]|N/A).*|^```\w*$", re.MULTILINE)
_SAMPLE = 150
_CHUNK = 20_000


def split_text(text: str, path: str) -> tuple[pl.DataFrame, str]:
    """Every record as trimmed cells, then `LINE` and `FIELDS`; and the delimiter."""
    if re.match(r"\s*(<[!?a-zA-Z]|[\[{]\s*[\[{\"]|%PDF|version https://git-lfs)", text):
        problem = "The file is a web page, XML, JSON, PDF or a Git LFS pointer, and not a table."
        raise InputError(problem, "Download the table itself, or save it as CSV or xlsx.", Place(path))
    text = _COMMENT.sub("", text) if "#" in text or "`" in text else text
    if declared := re.match(r'"?sep=([\t;|,])"?\n', text):  # Excel's own hint
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = _find_delimiter(text, path)
    if not text.strip():
        raise InputError("The file is empty.", "Give it column names and rows.", Place(path))
    split = _split_records if delimiter == " " or '"' in text else _split_lines
    return split(_with_heading_for_row_names(text, delimiter), delimiter, path), delimiter


def _with_heading_for_row_names(text: str, delimiter: str) -> str:
    """R's `write.table` quotes its row names and gives them no heading, so its first line is a cell short."""
    mark = re.escape(delimiter)
    if found := re.match(rf'("[^"\n]*"(?:{mark}"[^"\n]*")*)\n("[^"\n]*"{mark}.*)', text):
        with suppress(csv.Error):
            names, first = (next(csv.reader([line], delimiter=delimiter)) for line in found.groups())
            # A number with an unquoted decimal comma also makes a cell too many, so only row 1 is sure with commas.
            if len(first) == len(names) + 1 and first[-1] and (delimiter != "," or found[2].startswith('"1","')):
                return f'""{delimiter}{text}'
    return text


def _split_lines(text: str, delimiter: str, path: str) -> pl.DataFrame:
    """With no quotation marks a record is a line, so all can be split at once."""
    limits.check_shape(text.count("\n"), 1, Place(path))
    line = pl.col("line")
    lines = pl.DataFrame({"line": text.split("\n")}).with_row_index(LINE, offset=1).lazy().filter(line != "")
    fields = line.str.count_matches(delimiter, literal=True).cast(pl.Int64) + 1
    counted = lines.with_columns(pl.col(LINE).cast(pl.Int64), fields.alias(FIELDS)).collect()
    width = int(counted[FIELDS].to_numpy().max())
    limits.check_shape(counted.height, width, Place(path))
    cells = line.str.split_exact(delimiter, width - 1).struct.rename_fields([str(i) for i in range(width)])
    return _trimmed(counted.lazy().with_columns(cells).unnest("line"), width)


def _split_records(text: str, delimiter: str, path: str) -> pl.DataFrame:
    records, chunks, rows, width = _records(text, delimiter, path), [], 0, 1
    while chunk := list(islice(records, _CHUNK)):
        lines, cells = zip(*chunk, strict=True)
        fields = list(map(len, cells))
        rows, width = rows + len(chunk), max(width, *fields)
        limits.check_shape(rows, width, Place(path))
        columns = [pl.Series(str(i), column, pl.String) for i, column in enumerate(zip_longest(*cells, fillvalue=""))]
        chunks.append(pl.DataFrame([*columns, pl.Series(LINE, lines, pl.Int64), pl.Series(FIELDS, fields, pl.Int64)]))
    return _trimmed(pl.concat(chunks, how="diagonal").lazy(), width)


def _trimmed(cells: pl.LazyFrame, width: int) -> pl.DataFrame:
    trimmed = pl.col([str(i) for i in range(width)]).fill_null("").str.strip_chars()
    return cells.select(trimmed, LINE, FIELDS).collect().rechunk()


def _records(text: str, delimiter: str, path: str) -> Iterator[tuple[int, list[str]]]:
    """Each record that is not an empty line, with the line that it starts on."""
    if delimiter == " ":
        text = re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text).replace("\t", " ")
    elif '" ' in text:
        text = re.sub(rf'(?m)(?<=[^{delimiter}\n ])" +(?=[{delimiter}]|$)', '"', text)
    lines = map(itemgetter(0), re.finditer(r".+\n?|\n", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for record in reader:
            if reader.line_num > line and _swallows_rows(record, delimiter):
                raise csv.Error
            if record:
                yield line, record
            line = reader.line_num + 1
    except csv.Error:
        problem = "A quotation mark here is never closed, or closes in the middle of a cell."
        raise InputError(problem, 'Remove it, or double it ("") inside a quoted cell.', Place(path, line)) from None


def _swallows_rows(record: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really rows, caught between two stray quotation marks."""
    later = (line.split(delimiter) for cell in record for line in cell.split("\n")[1:])
    return any(len(cells) >= max(len(record), 2) and any(is_number(c.strip()) for c in cells) for cells in later)


def _find_delimiter(text: str, path: str) -> str:
    """The one that cuts the first lines into the most numbers, bands and sexes."""
    start = text[:200_000]

    def score(delimiter: str) -> tuple[int, int]:
        understood = split = 0
        with suppress(InputError):
            for _, record in islice(_records(start, delimiter, path), _SAMPLE):
                if len(record) > 1:
                    split += 1
                    understood += sum(bool(is_number(c.strip()) or sex_of(c) or band_of(c)) for c in record[:30])
        return understood, split

    present = [delimiter for delimiter in _DELIMITERS if delimiter in start]
    if len(present) == 1 and start.count(present[0]) >= start.count("\n") - 1:
        return present[0]
    scores = {delimiter: score(delimiter) for delimiter in present}
    best = max(scores, key=lambda delimiter: scores[delimiter][0], default=",")
    understood, split = scores.get(best, (0, 0))
    # Columns lined up with spaces are the last resort, because spaces also stand inside cells.
    if not understood or split < 2:
        by_spaces, lines = score(" ")
        if by_spaces > max(understood, 1) and lines >= 2 * max(split, 1):
            return " "
    return best
