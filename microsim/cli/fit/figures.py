"""The fits of risk factors and rates: over age, over time and by group."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from microsim.cli.fit.options import (
    Column,
    Denominator,
    Folder,
    Out,
    Overwrite,
    Per,
    Population,
    write,
    write_all,
    year_option,
)
from microsim.errors import InputError


def curve(
    table: Annotated[Path, typer.Argument(help="Figures by age band and any other keys.")],
    out: Out,
    column: Column = "value",
    denominator: Denominator = None,
    per: Per = 1.0,
    scale: Annotated[Literal["log", "logit"], typer.Option(help="log for rates, logit for shares.")] = "log",
    population: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Counts of people, to weight the ages in a band.")
    ] = None,
    smoothing: Annotated[
        float | None, typer.Option(metavar="X", help="From about 10 to 1e6. By default, the best BIC.")
    ] = None,
    below: Annotated[Literal["hold", "zero", "extend"], typer.Option(help="Under the youngest band.")] = "hold",
    infants: Annotated[bool, typer.Option("--infants", help="Let age 0 stand apart from the curve.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Smooth figures in age bands into a curve over age."""
    from microsim.fit import fit_curve

    fitted = fit_curve(
        table,
        column=column,
        denominator=denominator,
        per=per,
        scale=scale,
        population=population,
        smoothing=smoothing,
        below=below,
        infants=infants,
    )
    write({out: fitted}, overwrite)


def trend(
    table: Annotated[Path, typer.Argument(help="Shares by year, level and any other keys, with their errors.")],
    out: Folder,
    origin: Annotated[int, year_option("The year that the intercepts describe.")],
    reference: Annotated[
        str | None, typer.Option(metavar="LEVEL", help="The reference level. By default, the first.")
    ] = None,
    break_year: Annotated[int | None, year_option("The first year of a new survey question or method.")] = None,
    until: Annotated[int | None, year_option("Project the fitted shares to this year.")] = None,
    per: Per = 1.0,
    overwrite: Overwrite = False,
) -> None:
    """Fit logistic trends to shares, with their uncertainty."""
    from microsim.fit import fit_trend

    fitted = fit_trend(table, origin=origin, reference=reference, break_year=break_year, until=until, per=per)
    write_all(fitted, out, overwrite)


def survey(
    table: Annotated[Path, typer.Argument(help="Respondents, or means or shares with their errors, by year.")],
    out: Out,
    kind: Annotated[Literal["mean", "prevalence"], typer.Option(help="Linear or log-binomial regression.")],
    year: Annotated[list[int], year_option("A year to estimate. Give it once for each.")],
    per: Per = 1.0,
    overwrite: Overwrite = False,
) -> None:
    """Smooth a survey over time, and estimate chosen years."""
    from microsim.fit import fit_survey

    write({out: fit_survey(table, kind=kind, years=year, per=per)}, overwrite)


def gradient(
    table: Annotated[Path, typer.Argument(help="The overall figures.")],
    out: Out,
    population: Population,
    observed: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Age-standardised figures, or ratios, by group.")
    ] = None,
    scale: Annotated[Literal["log", "logit"], typer.Option(help="Keep ratios, or odds ratios.")] = "log",
    across: Annotated[str, typer.Option(metavar="KEY", help="The key to split by.")] = "group",
    life_expectancy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By group, if the table has death rates.")
    ] = None,
    pattern: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The extreme groups' death rate ratio, by age.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Split a table by group, keeping its overall figures."""
    from microsim.fit import fit_gradient

    fitted = fit_gradient(
        table,
        population=population,
        observed=observed,
        scale=scale,
        across=across,
        life_expectancy=life_expectancy,
        pattern=pattern,
    )
    write({out: fitted}, overwrite)


def alignment(
    table: Annotated[Path, typer.Argument(help="Shares by age and level, from elsewhere.")],
    out: Out,
    target: Annotated[Path, typer.Option(metavar="FILE", help="Local shares by level, for all ages together.")],
    population: Population,
    overwrite: Overwrite = False,
) -> None:
    """Move a borrowed age pattern of shares to meet local totals."""
    from microsim.fit import fit_alignment

    write({out: fit_alignment(table, target=target, population=population)}, overwrite)


def distribution(
    table: Annotated[Path, typer.Argument(help="Shares by level and any other keys.")],
    out: Out,
    bound: Annotated[
        list[str], typer.Option(metavar="LEVEL=X", help="A level's lower bound, as obese=30. Give one for each level.")
    ],
    shape: Annotated[Literal["normal", "lognormal"], typer.Option(help="Of the distribution.")] = "lognormal",
    pool: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="A key along which the spread is shared.")
    ] = None,
    per: Per = 1.0,
    overwrite: Overwrite = False,
) -> None:
    """Find the mean and spread behind shares in categories."""
    from microsim.fit import fit_distribution

    try:
        bounds = {level: float(number) for level, number in (text.rsplit("=", 1) for text in bound)}
    except ValueError:
        raise InputError("A --bound is not LEVEL=NUMBER.", "Write it like --bound obese=30.") from None
    write({out: fit_distribution(table, bounds=bounds, shape=shape, pool=pool or (), per=per)}, overwrite)
