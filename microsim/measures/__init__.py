"""The public pure functions: life tables, standardised rates, inequality, economics and value of information.

Groups, age bands or options lie along the last axis. Leading axes (areas, years, draws) are worked out together, and
a single case gives a float. See docs/measures.md.
"""

from microsim.decisions.choice import acceptability, evpi, net_benefit
from microsim.decisions.icers import icer_table
from microsim.decisions.sensitivity import ancova_shares, evppi
from microsim.decisions.welfare import ede_health, inequality_impact, net_health_benefit
from microsim.epidemiology.costs import discount_factors, practice_savings, productivity
from microsim.epidemiology.impact import potential_impact_fraction
from microsim.epidemiology.inequality import (
    absolute_gap,
    concentration_index,
    relative_gap,
    relative_index,
    relative_index_ratio,
    slope_index,
)
from microsim.epidemiology.inequality_intervals import (
    relative_index_interval,
    relative_index_ratio_interval,
    slope_index_interval,
)
from microsim.epidemiology.jackknife import jackknife_se
from microsim.epidemiology.life_tables import healthy_life_expectancy, life_expectancy, life_expectancy_interval
from microsim.epidemiology.standardisation import ESP_2013, standardised_rate, standardised_rate_interval

__all__ = [
    "ESP_2013",
    "absolute_gap",
    "acceptability",
    "ancova_shares",
    "concentration_index",
    "discount_factors",
    "ede_health",
    "evpi",
    "evppi",
    "healthy_life_expectancy",
    "icer_table",
    "inequality_impact",
    "jackknife_se",
    "life_expectancy",
    "life_expectancy_interval",
    "net_benefit",
    "net_health_benefit",
    "potential_impact_fraction",
    "practice_savings",
    "productivity",
    "relative_gap",
    "relative_index",
    "relative_index_interval",
    "relative_index_ratio",
    "relative_index_ratio_interval",
    "slope_index",
    "slope_index_interval",
    "standardised_rate",
    "standardised_rate_interval",
]
