"""`microsim fit`: each command is the function of that name in `microsim.fit`, and its flags are the arguments."""

import typer

from microsim.cli.fit import cohort, demography, disease, figures

app = typer.Typer(help="Estimate a model's inputs from published tables.", no_args_is_help=True)

for _command in (
    *(figures.curve, figures.trend, figures.survey, figures.gradient, figures.alignment, figures.distribution),
    *(demography.population, demography.improvement, demography.projection),
    *(disease.survival, disease.prevalence, disease.incidence),
    *(cohort.rates, cohort.decay),
):
    app.command()(_command)
