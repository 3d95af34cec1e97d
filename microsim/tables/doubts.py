"""Tables that could be read as they stand, but that show signs of meaning something else."""

import re
from typing import Self

import numpy as np

from microsim.tables.grid import Floats, Layout
from microsim.tables.keys import AGES, column_name
from microsim.tables.rows import Rows

_STATED_PER = re.compile(r"(?:^|_)(?:per_?(1(?:_?0)+|100k|cent|thousand|million)|percentage|pct)(?:_|$)")
_WORDS = {None: 100, "cent": 100, "thousand": 1000, "100k": 100_000, "million": 1_000_000}
_HIGHEST_RATE = 50  # a year: a wait of a week


class Doubts(list[str]):
    """A table's warnings. Its copies, such as each shard's of a plug-in, add to the same list."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def check_per(rows: Rows, name: str, per: float | None, unit: str | None) -> None:
    """Refuse values that seem to be out of something other than `per`, which is `None` if the user left it out."""
    numbers = rows.numbers(name)
    if numbers.percent.any():
        return
    largest = np.nanmax(numbers.values, initial=0)
    heading = rows.headings.get(name, name)
    stated = _stated_per(heading)
    shown_as_percent = rows.origin.workbook and stated == 100 and per == 1 and largest <= 1
    if stated and stated != (per or 1) and (per is None or column_name(heading) == name) and not shown_as_percent:
        raise rows.origin.refuse(
            f"Column '{heading}' says that it is per {stated:,}, but `per` is {per or 1:g}.",
            f'Add `per: {stated}`, or if the name misleads, give `per` and `columns: {{"{heading}": value}}`.',
        )
    if per is None and unit is not None and (stated := _stated_per(rows.titles)):
        cure = f"Add `per: {stated}`, or `per: 1` if that is not true of these values."
        raise rows.origin.refuse(f"The table's title says per {stated:,}, but `per` is not given.", cure)
    if per is None and unit == "rate" and largest > _HIGHEST_RATE:
        raise rows.refuse(
            int(np.nanargmax(numbers.values)),
            f"A rate of {largest:g} would be that many events for each person in a year.",
            "Say what it is out of, as in `per: 100000`, or add `per: 1` if it is meant.",
        )
    if per == 100 and rows.origin.workbook and 0 < largest <= 1:
        raise rows.origin.refuse(
            f"`per` is 100, but no value in column '{heading}' is above 1. Excel stores a cell shown as 12% as 0.12.",
            "If the cells show a per cent sign, use `per: 1`. If they are below 1%, use `per: 1` and `scale: 0.01`.",
        )


def _stated_per(text: str) -> int | None:
    if not (found := _STATED_PER.search(column_name(text))):
        return None
    return _WORDS.get(found[1]) or int(found[1].replace("_", ""))


def check_unnamed_total(rows: Rows, values: Floats, layout: Layout) -> None:
    """A total under a name of its own, such as the country's, gives itself away by being the sum of the others."""
    by_group = np.moveaxis(np.append(values, [0.0, 0.0])[layout.row], layout.keys.index("group"), 0)
    by_group = by_group.reshape(len(by_group), -1)
    largest = int(by_group.sum(axis=1).argmax())
    if len(by_group) < 3 or np.unique(by_group[largest]).size < 3:  # too few figures to tell a total from chance
        return
    if np.allclose(2 * by_group[largest], by_group.sum(axis=0), rtol=1e-4, atol=0):
        row = int(layout.row.take(largest, axis=layout.keys.index("group")).max())
        label = rows.text["group"][row]
        cure = f'If it is their total, add `recode: {{group: {{"{label}": total}}}}`.'
        raise rows.refuse(row, f"Group '{label}' is the sum of the other groups throughout.", cure)


def check_oldest_counted(rows: Rows, values: Floats) -> None:
    """No model has ages beyond the oldest, so counts there would be lost."""
    first = rows.bands("age")[0]
    if (lost := (first >= AGES) & (values > 0)).any():
        row, oldest = int(np.argmax(lost)), AGES - 1
        cure = f"Add the older counts into one open band, such as {oldest}+, or remove their rows."
        raise rows.refuse(row, f"This row counts people aged {first[row]}, but the oldest age is {oldest}.", cure)
