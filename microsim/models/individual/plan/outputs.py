"""An output is a sum of counted quantities, each times a value by year, age and cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from microsim.engine.arrays import Array
from microsim.processes.transitions.hazards import Staged

DEATHS, PEOPLE = "/deaths", "/people"
"""Among what can change an output: who dies, and who is in the population."""


class Term(NamedTuple):
    quantity: str  # as `Counts` names them
    of: str = ""  # a disease or event
    times: Array | None = None


@dataclass(frozen=True)
class Output:
    name: str
    unit: str
    terms: Sequence[Term]
    causes: Sequence[str] = ()
    """The transitions and attributes that can change it."""
    most: float = 1
    """By how much one person can, or how much in each year if it `lasts`."""
    lasts: bool = False
    discount: Array | None = None
    """By year, for an item of the `economics` table."""
    detail: bool = False
    """It is part of another output, so it is in the summary alone."""


@dataclass(frozen=True)
class Outputs:
    """Whatever an arm tallies as an event is an output too."""

    health: Sequence[Output]
    economic: Sequence[Output]
    events: Sequence[str]
    stages: Mapping[str, Array]
    """By disease, the stage of each duration by which its cases are counted."""
    utilities: Sequence[Staged]
    work_lost: Array
    """By age × step of quality of life. It is zero at ages with no pay, and empty with no economics."""
