"""Estimates of a model's inputs from published tables. Each takes paths or frames, and returns tidy polars frames."""

from microsim.fit.curve import fit_curve
from microsim.fit.decay import fit_decay
from microsim.fit.disease import fit_incidence, fit_prevalence, fit_survival
from microsim.fit.distribution import fit_distribution
from microsim.fit.gradient import fit_alignment, fit_gradient
from microsim.fit.mortality import fit_improvement
from microsim.fit.population import fit_population
from microsim.fit.projection import fit_projection
from microsim.fit.rates import fit_rates
from microsim.fit.survey import fit_survey
from microsim.fit.trend import fit_trend

__all__ = [
    "fit_alignment",
    "fit_curve",
    "fit_decay",
    "fit_distribution",
    "fit_gradient",
    "fit_improvement",
    "fit_incidence",
    "fit_population",
    "fit_prevalence",
    "fit_projection",
    "fit_rates",
    "fit_survey",
    "fit_survival",
    "fit_trend",
]
