"""The fits that complete a disease from the figures that are known."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from microsim.cli.fit.options import Folder, Out, Overwrite, write, write_all
from microsim.errors import InputError

Unit = Annotated[Literal["rate", "probability"] | None, typer.Option(help="What incidence and mortality are.")]
OutOf = Annotated[float, typer.Option(metavar="N", help="What incidence and mortality are out of, such as 100000.")]
Percent = Annotated[bool, typer.Option("--percent", help="Survival and prevalence are in per cent.")]
Mortality = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Deaths from the disease per head of the whole population.")
]
Remission = Annotated[Path | None, typer.Option(metavar="FILE", help="Yearly probabilities of remission.")]
Among = Annotated[Literal["at_risk", "everyone"], typer.Option(help="Whom incidence is out of.")]


def survival(
    out: Out,
    survival: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Net survival: survival_1, survival_5, survival_10.")
    ] = None,
    prevalence: Annotated[Path | None, typer.Option(metavar="FILE", help="The share who have the disease.")] = None,
    incidence: Annotated[Path | None, typer.Option(metavar="FILE", help="New cases per head.")] = None,
    mortality: Mortality = None,
    model: Annotated[
        int | None, typer.Option(metavar="0|1|2", help="0, 1 or 2. By default the highest --survival allows, or 0.")
    ] = None,
    knots: Annotated[
        str, typer.Option(metavar="A,B,C", help="Ages between which fatality may change, such as 50,70,90.")
    ] = "",
    remission: Remission = None,
    population: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The people behind the mortality, as weights.")
    ] = None,
    incidence_among: Among = "at_risk",
    unit: Unit = None,
    per: OutOf = 1.0,
    percent: Percent = False,
    overwrite: Overwrite = False,
) -> None:
    """Find a disease's case fatality.

    Give --survival; or --prevalence and --mortality; or --incidence and --mortality, with or without --survival.
    """
    from microsim.fit import fit_survival

    ages = knots.split(",") if knots else []
    if not all(age.strip().isdecimal() for age in ages):
        raise InputError(f"--knots {knots} is not a list of whole ages.", "Write, say, 50,70,90.")
    fitted = fit_survival(
        survival=survival,
        prevalence=prevalence,
        incidence=incidence,
        mortality=mortality,
        model=model,
        knots=[int(age) for age in ages],
        remission=remission,
        population=population,
        incidence_among=incidence_among,
        unit=unit,
        per=per,
        percent=percent,
    )
    write({out: fitted}, overwrite)


def prevalence(
    incidence: Annotated[Path, typer.Argument(help="New cases per head, by age.")],
    out: Folder,
    unit: Annotated[Literal["rate", "probability"], typer.Option(help="What incidence is.")],
    case_fatality: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Yearly probabilities, as from `fit survival`.")
    ] = None,
    remission: Remission = None,
    incidence_among: Among = "at_risk",
    per: OutOf = 1.0,
    overwrite: Overwrite = False,
) -> None:
    """Find the prevalence and mortality that incidence implies."""
    from microsim.fit import fit_prevalence

    fitted = fit_prevalence(
        incidence, unit=unit, case_fatality=case_fatality, remission=remission, incidence_among=incidence_among, per=per
    )
    write_all(fitted, out, overwrite)


def incidence(
    prevalence: Annotated[Path, typer.Argument(help="The share who have the disease, smooth by single age.")],
    out: Out,
    mortality: Mortality = None,
    remission: Remission = None,
    unit: Unit = None,
    per: OutOf = 1.0,
    percent: Percent = False,
    overwrite: Overwrite = False,
) -> None:
    """Find the incidence that keeps a prevalence steady."""
    from microsim.fit import fit_incidence

    fitted = fit_incidence(prevalence, mortality=mortality, remission=remission, unit=unit, per=per, percent=percent)
    write({out: fitted}, overwrite)
