"""The fits of the cohort model's curves."""

from pathlib import Path
from typing import Annotated

import typer

from microsim.cli.fit.options import Column, Denominator, Out, Overwrite, Per, write

# The coefficient of year is multiplied by about 2,000, so five digits would not do.
_DIGITS = 12


def rates(
    table: Annotated[Path, typer.Argument(help="Counts or rates by age, and by any of year, sex and group.")],
    out: Out,
    column: Column = "value",
    denominator: Denominator = None,
    per: Per = 1.0,
    youngest: Annotated[int, typer.Option(metavar="AGE", help="Leave out bands whose mean age is below this.")] = 16,
    oldest: Annotated[
        int, typer.Option(metavar="AGE", help="Leave out bands whose mean age is beyond this year of age.")
    ] = 79,
    overwrite: Overwrite = False,
) -> None:
    """Fit the cohort model's rates of death or hospital stays."""
    from microsim.fit import fit_rates

    fitted = fit_rates(table, column=column, denominator=denominator, per=per, youngest=youngest, oldest=oldest)
    write({out: fitted}, overwrite, _DIGITS)


def decay(
    table: Annotated[Path, typer.Argument(help="Rate ratios by year of follow-up, from 1, and by any other keys.")],
    out: Out,
    column: Column = "value",
    harmful: Annotated[bool, typer.Option("--harmful", help="The ratios are above 1.")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit the sigmoid along which an effect fades."""
    from microsim.fit import fit_decay

    write({out: fit_decay(table, column=column, harmful=harmful)}, overwrite, _DIGITS)
