"""What processes note as they run, for warnings that only the whole of a run can justify."""

from collections import Counter
from typing import NamedTuple

PLACES, ELIGIBLE, CHOSEN = "places", "eligible", "chosen"
"""Of a quota, in simulated people."""
CHANGED = "changed"
"""A risk factor, column or hazard that a user's process set or multiplied."""
NO_AGES = "no ages"


class Note(NamedTuple):
    kind: str
    process: str
    subject: str
    year: int


Notes = Counter[tuple[str, str, str, int]]
"""Amounts by `Note`, which add up over shards."""
