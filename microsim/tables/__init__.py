"""The one reader of users' files, and look-ups by year × age × sex × group."""

from microsim.tables.grid import Axes, Grid
from microsim.tables.keys import AGES, SEXES
from microsim.tables.strata import UNGROUPED, Strata
from microsim.tables.table import Table, read_table
from microsim.tables.text import read_text
from microsim.tables.units import Unit, to_probability, to_rate

__all__ = [
    "AGES",
    "SEXES",
    "UNGROUPED",
    "Axes",
    "Grid",
    "Strata",
    "Table",
    "Unit",
    "read_table",
    "read_text",
    "to_probability",
    "to_rate",
]
