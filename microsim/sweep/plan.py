"""What a sweep runs. Runs are numbered by draw and then by variant, so more draws only add numbers."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from microsim.errors import InputError, nearest
from microsim.scenario.overrides import Override
from microsim.sweep import designs
from microsim.tables.grid import Floats

MAX_RUNS = 10_000_000
MAX_VARIANTS = 1_000_000
MAX_BASES = 1_000
DESIGNS = ("random", "lhs", "sobol")
QUANTILES = {"low": 0.025, "high": 0.975}

Axis = dict[str, list[Any]]
"""Keys that move together, each with its values."""


@dataclass(frozen=True)
class Request:
    """A sweep as it was asked for."""

    draws: int = 0
    design: str = "random"
    block: int | None = None
    grid: Mapping[str, Iterable[Any]] = field(default_factory=dict)
    lists: Mapping[str, Iterable[Any]] = field(default_factory=dict)
    seeds: int | Iterable[int] | None = None
    one_way: bool = False
    low_high: Mapping[str, Sequence[float]] = field(default_factory=dict)
    keep: Sequence[str] | None = None

    def axes(self, seed: int) -> list[Axis]:
        """The crossed axes, the last changing fastest."""
        axes = [{key: _values(key, values)} for key, values in self.grid.items()]
        if self.lists:
            axes.append({key: _values(key, values) for key, values in self.lists.items()})
            if len({len(values) for values in axes[-1].values()}) > 1:
                sizes = ", ".join(f"{key} has {len(values)}" for key, values in axes[-1].items())
                raise InputError(f"The lists differ in length: {sizes}.", "Make them equal, or cross them with --grid.")
        if self.seeds is not None:
            seeds = range(seed, seed + self.seeds) if isinstance(self.seeds, int) else self.seeds
            axes.append({"seed": _values("seed", seeds)})
        check_size(prod(map(axis_size, axes)), self.draws)
        keys = [key for axis in axes for key in axis] + list(self.low_high)
        for key in keys:
            if keys.count(key) > 1:
                raise InputError(f"'{key}' is swept twice.", "Give all its values once.")
        for axis in axes:
            if _frame(axis).is_duplicated().any():  # as the results will show them, where 1 is 1.0
                raise InputError(f"A value of '{', '.join(axis)}' is given twice.", "Give each once.")
            if not all(type(value) is int and 0 <= value < 2**63 for value in axis.get("seed", ())):
                raise InputError("A seed is a whole number, from 0.", "Correct the seeds.")
            if "seed" in axis and len(axis) > 1:
                raise InputError("Seeds cannot move together with other keys.", "Give them with --seeds.")
        for key, ends in self.low_high.items():
            if len(ends := _values(key, ends)) != 2 or not all(map(is_number, ends)):
                raise InputError(f"'{key}' needs a low and a high number.", f"Write --low-high {key}=LOW,HIGH.")
        numbers = [key for axis in axes for key in axis if any(map(is_number, axis[key]))] + list(self.low_high)
        others = [key for axis in axes for key in axis if not all(map(is_number, axis[key]))]
        for outer, inner in product(numbers, others):
            if inner.startswith(f"{outer}."):
                raise InputError(f"A number for '{outer}' would replace '{inner}'.", f"Sweep {outer}.value instead.")
        return axes


def _values(key: str, given: Iterable[Any]) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"The values of '{key}' are not a list.", "Give a list, even of one.")
    if isinstance(given, range):
        check_size((given.stop - given.start) // given.step, 0)
    if len(listed := list(islice(given, MAX_VARIANTS + 1))) > MAX_VARIANTS:  # an iterator may never end
        raise InputError(f"'{key}' has more values than the limit of {MAX_VARIANTS:,}.", "Ask for fewer.")
    try:
        values: list[Any] = json.loads(json.dumps(listed, default=_plain, allow_nan=False))
    except (TypeError, ValueError):
        cure = "Sweep over finite numbers, text, lists and mappings; save a frame as a file."
        raise InputError(f"A value of '{key}' cannot be stored.", cure) from None
    if not values:
        raise InputError(f"'{key}' is given no values.", "Give at least one.")
    return values


def _plain(value: Any) -> Any:
    return value.tolist() if type(value).__module__ == "numpy" else os.fspath(value)


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def axis_size(axis: Axis) -> int:
    return len(next(iter(axis.values())))


def check_size(variants: int, draws: int) -> None:
    runs = variants * max(draws, 1)
    for size, limit, what in ((variants, MAX_VARIANTS, "variants"), (runs, MAX_RUNS, "runs")):
        if size > limit:
            raise InputError(f"The sweep has {size:,} {what}, and the limit is {limit:,}.", "Ask for fewer.")


class Side(NamedTuple):
    """One run of a one-way analysis. With no `value`, what is `varied` is an uncertain value, held at a quantile."""

    varied: str | None
    side: str
    value: float | None = None


@dataclass(frozen=True)
class Variant:
    """One combination of the swept keys."""

    settings: dict[str, Any]
    pinned: dict[str, float]

    @property
    def base(self) -> str:
        """Its settings that are not numbers. They may name files, so each such set has its own copy of the inputs."""
        return json.dumps({key: value for key, value in self.settings.items() if not is_number(value)})

    def overrides(self, numbers_only: bool = False) -> list[Override]:
        """Numbers come last, since they may lie within what the others replace."""
        ordered = sorted(self.settings.items(), key=lambda setting: (is_number(setting[1]), setting[0].count(".")))
        return [
            Override(key, value, "the sweep")
            for key, value in ordered
            if key != "seed" and (is_number(value) or not numbers_only)
        ]


def base_folder(folder: Path, base: int) -> Path:
    """Where a sweep keeps the scenario and inputs of one of its bases."""
    return folder / "bases" / str(base) if base else folder


@dataclass(frozen=True)
class Plan:
    """All that a worker needs to know, beside the copied inputs."""

    seed: int
    axes: list[Axis]
    sides: list[Side]
    draws: int = 0
    design: str = "random"
    block: int = 1
    keep: list[str] | None = None
    bases: list[str] = field(default_factory=list)
    dimensions: list[str] = field(default_factory=list)
    """Of a Sobol design."""

    def check(self) -> None:
        if self.design not in DESIGNS:
            raise InputError(f"There is no design '{self.design}'.", nearest(self.design, DESIGNS))
        if self.draws < 0 or self.block < 1:
            raise InputError("The numbers of draws, and of draws in a block, must be above 0.", "Correct them.")
        check_size(self.variants, self.draws)
        if self.design != "random" and not self.draws:
            raise InputError(f"The design '{self.design}' needs draws.", "Add --draws N.")
        if self.design == "sobol" and self.block & (self.block - 1):
            cure = f"Ask for {1 << self.block.bit_length()} draws, or give a smaller power of two as --block."
            raise InputError(f"A Sobol block is a power of two, and {self.block} is not.", cure)
        if self.draws % self.block:
            cure = f"Ask for {(self.draws // self.block + 1) * self.block} draws."
            raise InputError(f"This design grows in whole blocks of {self.block} draws.", cure)

    def in_blocks(self, block: int | None) -> "Plan":
        """The checked plan with its size of block: by default all its draws."""
        if self.design == "random" and block not in (None, 1):
            raise InputError("Random draws have no blocks.", "Remove --block, or add --design lhs or sobol.")
        plan = replace(self, block=1 if self.design == "random" else self.draws if block is None else block)
        plan.check()
        return plan

    @property
    def variants(self) -> int:
        return prod(map(axis_size, self.axes)) * max(len(self.sides), 1)

    @property
    def runs(self) -> int:
        return self.variants * max(self.draws, 1)

    def variant(self, number: int) -> Variant:
        number, position = divmod(number, max(len(self.sides), 1))
        settings: dict[str, Any] = {}
        for axis in reversed(self.axes):
            number, level = divmod(number, axis_size(axis))
            settings = {key: values[level] for key, values in axis.items()} | settings
        varied, side, value = self.sides[position] if self.sides else Side(None, "central")
        if varied is None:
            return Variant(settings, {})
        return (
            Variant(settings, {varied: QUANTILES[side]}) if value is None else Variant(settings | {varied: value}, {})
        )

    def draws_of(self, runs: range) -> range:
        """The draws of some runs of one variant. Without draws there is only draw 0, the central values."""
        first = runs.start // self.variants + bool(self.draws)
        return range(first, first + len(runs))

    def uniforms(self, streams: Sequence[str], draws: range) -> Floats | None:
        if not self.draws:
            return None
        if self.design == "sobol" and streams:
            return designs.sobol(self.seed, streams, draws, self.dimensions)
        if self.design == "lhs":
            return designs.latin_hypercube(self.seed, streams, draws, self.block)
        return designs.random(self.seed, streams, draws)

    def columns(self) -> pl.DataFrame:
        """The swept keys' values, with a row for each variant; no columns where nothing is swept."""
        frames = [_frame(axis) for axis in self.axes]
        if self.sides:
            sides = [(side.varied or "", side.side) for side in self.sides]
            frames.append(pl.DataFrame(sides, ["varied", "side"], orient="row"))
        crossed = frames[0] if frames else pl.DataFrame()
        for frame in frames[1:]:
            crossed = crossed.join(frame, how="cross", maintain_order="left_right")
        return crossed


def _frame(axis: Axis) -> pl.DataFrame:
    return pl.DataFrame([_column(key, values) for key, values in axis.items()])


def _column(key: str, values: list[Any]) -> pl.Series:
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float} or (kinds == {int} and any(abs(value or 0) >= 2**63 for value in values)):
        return pl.Series(key, [None if value is None else float(value) for value in values])
    if kinds in ({int}, {float}, {bool}):
        return pl.Series(key, values)
    return pl.Series(key, [each if isinstance(each, str) else json.dumps(each) for each in values])
