"""`import_files`: recognise each file's layout, settle its figures, and write them as one folder."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import polars as pl

from microsim.errors import InputError, nearest
from microsim.importers import dynamo, gbd, healthgps, hmd, nrs, ons, phs, surveys, wpp
from microsim.importers.choosing import choosable, has_value
from microsim.importers.deriving import derive
from microsim.importers.figures import Choices, Figures
from microsim.importers.files import Download
from microsim.importers.settling import keys_of, settle
from microsim.importers.writing import file_name, only_year, write_folder
from microsim.tables.keys import column_name, fold
from microsim.tables.sexes import one_sex

# Each reader gives nothing for a file that is not in its layout. Those that need no cells come first.
_READERS: Sequence[Callable[[Download, Choices], list[Figures]]] = (
    dynamo.reference_data,
    hmd.mortality_database,
    ons.life_tables,
    ons.projected_expectancies,
    nrs.estimates,
    nrs.projection,
    nrs.births,
    wpp.bulk_file,
    wpp.package_table,
    gbd.results,
    phs.cancer,
    phs.heart_and_stroke,
    healthgps.disease,
    healthgps.relative_risks,
    surveys.annual_population_survey,
    surveys.statistics_gov_scot,
    surveys.scottish_health_survey,
    surveys.mental_health_indicators,
    surveys.health_survey_for_england,
)
# Files that come with those above, by their column names.
_USELESS = {
    ("time", "male", "female"): (
        "These are parameters of Health-GPS's own cancer model, which has no counterpart here.",
        "Import the disease's table, or derive survival with `microsim fit survival`.",
    ),
    ("disease", "weight"): (
        "These are disability weights, which are not the utilities that a run takes.",
        "Give the disease a `utility`.",
    ),
    ("lambda", "mu", "sigma"): (
        "These are growth curves for children's BMI, which no model here uses.",
        "Give a continuous risk factor a `mean` and an `sd`.",
    ),
    ("code", "name", "alpha2"): ("This is a list of countries, with no figures.", "Leave the file out."),
}


@dataclass(frozen=True)
class Imported:
    tables: list[Path]
    documents: list[Path]
    """The YAML files that name the tables."""
    report: list[str]
    """What was written, dropped and assumed."""


def import_files(
    paths: Sequence[str | PathLike[str]],
    out: str | PathLike[str],
    choices: Choices | None = None,
    overwrite: bool = False,
) -> Imported:
    """Turn publishers' files for one population, disease or risk factor into tables in the folder `out`."""
    files, folder, choices = [Path(path) for path in paths], Path(out), choices or Choices()
    found, report = [], []
    for path in files:
        file = Download(path, choices.sheet)
        found += [(path, figures) for figures in _recognise(file, choices)]
        if unused := [name for name in file.sheets if name not in file.sheets_read]:
            listed = ", ".join(unused[:6]) + (f" and {len(unused) - 6} more" if len(unused) > 6 else "")
            report.append(f"{path.name}: dropped the sheets {listed}.")
        if choices.sheet is not None and not file.sheets:
            raise file.refuse("--sheet is given, but the file is not a workbook.", "Import it by itself.")
    _check_choices([figures for _, figures in found], choices)
    tables: dict[str, Figures] = {}
    for path, figures in found:
        settled = settle(figures, choices)
        settled = replace(settled, source=f"{settled.source} ({path.name})")
        tables[figures.name] = _joined(tables[figures.name], settled) if figures.name in tables else settled
    tables = derive(tables, choices)
    documents = write_folder(tables.values(), folder, files, overwrite)
    for figures in tables.values():
        report += [f"Wrote {folder / file_name(figures)}: {_extent(figures)}", f"  From {figures.source}."]
        report += [f"  {note}" for note in dict.fromkeys(figures.notes)]
    report += [f"Listed their units and sources in {document}" for document in documents]
    return Imported([folder / file_name(figures) for figures in tables.values()], documents, report)


def _recognise(file: Download, choices: Choices) -> list[Figures]:
    for reader in _READERS:
        file.sheets_read.clear()
        if found := reader(file, choices):
            return found
    for names, refusal in _USELESS.items():
        if file.page.header(*names):
            raise file.refuse(*refusal)
    if "smoking habits in great britain" in fold(file.page.title()):
        problem = "This survey's tables have neither limits nor each year's sample sizes."
        raise file.refuse(problem, "Import the Annual Population Survey's 'Smoking habits in the UK'.")
    if len(sheets := [name for name in file.sheets if one_sex([("name", name)])]) == 2:
        table = f"{{file: {file.path.name}, sheet: [{', '.join(sheets)}]}}"
        problem = "This is not a layout that `microsim import` knows, but a sheet for each sex needs no import."
        raise file.refuse(problem, f"Name it in a scenario, as `{table}`.")
    raise file.refuse(
        "This is not a layout that `microsim import` knows.",
        "`microsim import --help` lists them. A table with one line of column names needs no import: "
        "name it in a scenario, with `columns`, `where` and `sheet` as needed.",
    )


def _check_choices(found: Sequence[Figures], choices: Choices) -> None:
    """A choice that applies to nothing is a slip, and would otherwise pass unseen."""
    names = {name for figures in found for name in choosable(figures)}
    for name in choices.where.keys() - names:
        raise InputError(f"--where names '{name}', which no file has.", nearest(name, names))
    for name, asked in choices.where.items():
        absent = [text for text in asked if not any(has_value(figures, name, text) for figures in found)]
        if 0 < len(absent) < len(asked):  # if all are, `choose` lists what there is
            raise InputError(f"No file has {name} '{absent[0]}'.", "Correct that --where, or leave it out.")
    levels = {
        column_name(cell) for each in found if "level" in each.rows.columns for cell in each.rows["level"].unique()
    }
    for level in choices.levels:
        if column_name(level) not in levels:
            raise InputError(f"--level names '{level}', which no file has.", nearest(level, levels))


def _joined(first: Figures, second: Figures) -> Figures:
    """Two files' parts of one table, such as men's and women's, or estimates and projections."""
    keys = keys_of(first.rows, "age", "age_end", "dose")
    alike = keys and keys_of(first.rows) == keys_of(second.rows) and first.bundle == second.bundle
    if not alike or len(first.rows.join(second.rows, on=keys, how="semi")):
        problem = f"This file and {first.page.origin.place.file} both give `{first.name}` for the same people."
        raise second.page.origin.refuse(problem, "Import one of them.")
    return replace(
        first,
        rows=pl.concat([first.rows, second.rows], how="diagonal_relaxed"),
        source=f"{first.source}; {second.source}",
        keys={**second.keys, **first.keys},
        notes=[*first.notes, *second.notes],
    )


def _extent(figures: Figures) -> str:
    rows = figures.rows
    parts = [f"{len(rows):,} rows"]
    if year := only_year(figures):
        parts.append(str(year) if figures.name == "people" else f"{year}, used for every year")
    elif "year" in rows.columns:
        parts.append(" to ".join(map(str, sorted({min(rows["year"]), max(rows["year"])}))))
    if "sex" in rows.columns and rows["sex"].n_unique() == 1:
        parts.append(f"{rows['sex'][0]} only")
    if "level" in rows.columns:
        parts.append(f"levels {', '.join(rows['level'].unique().sort())}")
    if figures.name == "people":
        parts.append(f"{rows['value'].sum():,.0f} people")
    return "; ".join(parts)
