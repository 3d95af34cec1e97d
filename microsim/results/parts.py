"""The parts of a sweep's tables: `<table>.parquet/<first run>-<last run>.<tag>.parquet`.

A task's part of `runs` is moved in last, and its tag is the number of other parts that the task wrote: so a task counts
only when it is whole. The tag of any other part stands for its columns.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from microsim.errors import InputError, Place
from microsim.results.checksums import damage, is_damaged

LEDGER = "runs"
VARIANTS = "variants.parquet"
FAILURES = "failures"
RESUME = "Give the sweep's command again, which redoes only what is damaged; or restore the file from a copy."
_NAME = re.compile(r"(\d{8})-(\d{8})\.(\w+)\.parquet")


def part_name(runs: range, tag: object) -> str:
    return f"{runs.start:08}-{runs[-1]:08}.{tag}.parquet"


class _Tables(Mapping[str, list[tuple[str, str]]]):
    """Refuses a table that has a damaged part. Each is checked when first asked for, since that reads all of it."""

    def __init__(self, parts: dict[str, list[tuple[str, str]]]) -> None:
        self._parts, self._unchecked = parts, set(parts)

    def __getitem__(self, name: str) -> list[tuple[str, str]]:
        if name in self._unchecked:
            if damaged := list(filter(is_damaged, (Path(file) for _, file in self._parts[name]))):
                raise damage(damaged, RESUME)
            self._unchecked.discard(name)
        return self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)


@dataclass(frozen=True)
class Parts:
    """What a sweep's folder holds."""

    finished: list[range]
    tables: Mapping[str, list[tuple[str, str]]]
    """Each table's tags and files, in the order of the runs."""
    strays: list[str]
    """The files of tasks that are not whole."""


def part_files(folder: Path) -> list[Path]:
    """Every part, whether or not its task is whole."""
    return sorted(file for file in folder.glob("*.parquet/*") if _NAME.fullmatch(file.name))


def list_parts(folder: Path) -> Parts:
    found = {
        table.stem: [
            (range(int(match[1]), int(match[2]) + 1), match[3], f"{table}/{name}")
            for name in sorted(entry.name for entry in table.iterdir())
            if (match := _NAME.fullmatch(name))
        ]
        # `runs` is listed first, since a running sweep may add parts meanwhile.
        for table in sorted(folder.glob("*.parquet"), key=lambda table: (table.stem != LEDGER, table.stem))
        if table.is_dir()
    }
    counts = Counter(runs for name, parts in found.items() if name != LEDGER for runs, _, _ in parts)
    whole = {runs: None for runs, tag, _ in found.get(LEDGER, ()) if tag == str(counts[runs])}
    for earlier, later in pairwise(whole):
        if later.start < earlier.stop:
            problem = f"Run {later.start} is here twice, as if two sweeps had been copied into one folder."
            raise InputError(problem, "Copy the sweep into an empty folder, or run it again.", Place(str(folder)))
    tables = {
        name: [("" if name == LEDGER else tag, file) for runs, tag, file in parts if runs in whole]
        for name, parts in found.items()
    }
    strays = [file for parts in found.values() for runs, _, file in parts if runs not in whole]
    return Parts(list(whole), _Tables({name: parts for name, parts in sorted(tables.items()) if parts}), strays)
