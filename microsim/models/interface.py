"""What a kind of model implements to plug in, under the entry-point group `microsim.models`."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import polars as pl

from microsim.errors import InputError
from microsim.results import Run, Tables
from microsim.scenario import Draws
from microsim.scenario.common import CommonKeys

if TYPE_CHECKING:
    import altair as alt


class Mapper(Protocol):
    """Runs `work(shared, task)` for every task somewhere else, and yields the results in the tasks' order."""

    def __call__(self, work: Callable[[Any, Any], Any], shared: Any, tasks: Iterable[Any]) -> Iterator[Any]: ...


def _ignore(*_: object) -> None:
    return None


@dataclass(frozen=True)
class Runtime:
    """What a run may use and how it speaks. Nothing here may change a result."""

    threads: int = 1
    progress: Callable[[str, int, int], None] = _ignore
    """Called with a stage's name, the steps done and the steps in all, from any thread."""
    warn: Callable[[str], None] = _ignore
    """Shown on screen and kept in the manifest."""
    mapper: Mapper | None = field(default=None)
    """A cluster's workers, when one run is spread over them."""


@dataclass(frozen=True)
class Chart:
    """One figure of a report. The reader's filters keep rows of `data`, and `plot` draws those that are left.

    The filters act on the columns `arm`, `area`, `year`, `sex` and `group`, so a plot must sum, or tell apart, those
    of them that `data` has. Only one area is shown at a time.
    """

    title: str
    data: pl.DataFrame
    plot: "alt.Chart | alt.LayerChart"
    """An Altair chart with no data of its own. `{unit}` in a title stands for the rows' `unit`."""
    note: str = ""
    choose: tuple[str, ...] = ()
    """Columns of which the reader picks one value, from a menu beside the chart. The first row's is the default."""


class Model(CommonKeys):
    """A kind of model. Its fields are the scenario's keys."""

    kept_apart: ClassVar[Mapping[str, Sequence[str]]] = {}
    """By `table.column`, the keys over which an output does not add up; `*` stands for every key, or any name.

    It is needed only where the names and units do not tell, as in `{"weekly.infectious": ["week"]}`.
    """

    @abstractmethod
    def check(self, runtime: Runtime) -> list[str]:
        """Read and validate every input, raising `InputError`, and return lines that say what would run."""

    @abstractmethod
    def run(self, runtime: Runtime) -> Tables:
        """Return the output tables by name, `summary` among them. Bad input is refused before any work."""

    def describe_plan(self) -> list[str]:
        """What `microsim check --plan` prints."""
        raise InputError(f"The model '{self.model}' has no plan to show.", "Leave out --plan.")

    def run_draws(self, draws: Draws, runtime: Runtime) -> Tables | None:
        """Optionally, run many draws of a sweep at once, reading every input that could be uncertain through `draws`.

        Return the tables of `run` with a column `draw` that counts from 0. No draw may depend on the others.
        """
        return None

    def headline(self) -> list[str] | None:
        """The measures of `summary` to print after a run, in order; `None` for all."""
        return None

    def describe(self, tables: Tables) -> str | None:
        """Text to print after a run in place of the table of headline measures; `None` for that table."""
        return None

    @classmethod
    def charts(cls, run: Run) -> Iterable[Chart]:
        """The model's own figures, from a finished run's tables. Import Altair in here, so that runs start quickly."""
        return ()

    @classmethod
    def outcomes(cls, run: Run) -> pl.LazyFrame | None:
        """Measures of `summary` split into parts that add up, for a report's filters; `None` if there are none.

        The columns are `arm`, `measure` and `value`, with any of `area`, `year`, `sex`, `group` and `batch`. Keep
        `draw` too, where a sweep's tables have it.
        """
        return run.scan("batches") if "batches" in run.tables else None
