"""The fits of a population, its death rates and its projection."""

from pathlib import Path
from typing import Annotated

import typer

from microsim.cli.fit.options import Folder, Out, Overwrite, write, write_all


def population(
    margins: Annotated[list[Path], typer.Argument(help="Counts of the same people, by different keys.")],
    out: Out,
    pattern: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Counts from another year or place. May be repeated.")
    ] = None,
    life_table: Annotated[Path | None, typer.Option(metavar="FILE", help="Death rates, to spread age bands.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Build a population from its margins."""
    from microsim.fit import fit_population

    write({out: fit_population(margins, patterns=pattern or (), life_table=life_table)}, overwrite)


def improvement(
    table: Annotated[Path, typer.Argument(help="The first year's death rates, by age.")],
    out: Out,
    life_expectancy: Annotated[
        Path, typer.Option(metavar="FILE", help="Projected period life expectancy, by year and age.")
    ],
    overwrite: Overwrite = False,
) -> None:
    """Project death rates to follow projected life expectancy."""
    from microsim.fit import fit_improvement

    write({out: fit_improvement(table, life_expectancy=life_expectancy)}, overwrite)


def projection(
    official: Annotated[Path, typer.Argument(help="Projected counts by year, age band and sex.")],
    out: Folder,
    population: Annotated[Path, typer.Option(metavar="FILE", help="The first year's counts.")],
    life_table: Annotated[Path, typer.Option(metavar="FILE", help="Death rates.")],
    fertility: Annotated[Path, typer.Option(metavar="FILE", help="The first year's births per woman, by age.")],
    male_births: Annotated[float, typer.Option(metavar="SHARE", help="The share of births that are boys.")] = 0.513,
    overwrite: Overwrite = False,
) -> None:
    """Fit fertility and counts by age to an official projection."""
    from microsim.fit import fit_projection

    fitted = fit_projection(
        official, population=population, life_table=life_table, fertility=fertility, male_births=male_births
    )
    write_all(fitted, out, overwrite)
