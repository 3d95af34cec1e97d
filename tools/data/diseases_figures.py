"""Cited and assumed figures behind the bundled diseases. Each disease's YAML file names their sources."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from microsim.epidemiology.arrays import Floats


class Cancer(NamedTuple):
    site: str  # as Public Health Scotland names it
    survival: tuple[tuple[float, ...], tuple[float, ...]]  # per cent at 1, 5 and 10 years: women, men
    english_name: str | None = None  # in workHORSE, where that gives a deprivation gradient


# Only the fall of the hazard after diagnosis is taken from survival; its level is fitted to Scottish deaths.
CANCERS = {
    "lung_cancer": Cancer("Trachea, bronchus and lung", ((41.0, 16.4, 10.6), (34.7, 11.9, 7.0)), "lung cancer"),
    "colorectal_cancer": Cancer("Colorectal cancer", ((73.8, 56.1, 54.8), (77.8, 57.3, 53.6)), "colon cancer"),
    "breast_cancer": Cancer("Breast", ((96.4, 86.7, 77.0), (96.4, 86.7, 77.0)), "breast cancer"),
    "stomach_cancer": Cancer("Stomach", ((42.7, 20.1, 17.7), (44.4, 18.2, 16.2))),
    # Whole numbers are assumed.
    "oesophageal_cancer": Cancer("Oesophagus", ((41.2, 15.5, 12), (45.7, 16.0, 12))),
    "bladder_cancer": Cancer("Bladder", ((60.9, 41.2, 38), (74.8, 53.8, 49.9))),
    "kidney_cancer": Cancer("Kidney", ((78, 63, 52.9), (78, 62, 49.8))),
    "liver_cancer": Cancer("Liver and intrahepatic bile ducts", ((35, 12, 8), (35, 12, 8))),
    "pancreatic_cancer": Cancer("Pancreas", ((24, 7, 5), (24, 7, 5))),
    "oral_cancer": Cancer("Lip, oral cavity and pharynx", ((78, 58, 46), (78, 58, 46))),
}

# Assumed. The first year's hazard is about 7 times later years' for heart disease and 11 times for stroke.
VASCULAR_SURVIVAL = {"chd": (87, 80), "stroke": (80, 74)}
CIRRHOSIS_SURVIVAL = (84, 66)
CIRRHOSIS_CASES_PER_ADULT, CIRRHOSIS_MALE_SHARE = 37.5e-5, 0.579
LIVER_DEATHS_PER_HEAD = (11.0e-5, 22.5e-5)
COPD_PREVALENCE = (0.0198, 0.0183)
DIABETES_PREVALENCE_FROM_25 = (0.053, 0.073)
DIABETES_PER_CENT_BY_QUINTILE = ((7.3, 6.0, 5.8, 3.6, 3.5), (8.4, 7.9, 7.8, 7.0, 5.3))  # most deprived first
DIABETES_MORTALITY_RATIO = (1.49, 1.38)
HYPERTENSION_PREVALENCE_FROM_16 = 0.25

# Assumed shapes, by the first age of each band. Their level is set by the cited totals above.
COPD_PREVALENCE_SHAPE = {30: 1, 40: 7, 50: 25, 60: 60, 70: 95, 80: 110}
DIABETES_INCIDENCE_SHAPE = {15: 1, 20: 3, 30: 15, 40: 40, 50: 65, 60: 80, 70: 70, 80: 50}
HYPERTENSION_INCIDENCE_SHAPE = {16: 2, 25: 4, 35: 8, 45: 14, 55: 22, 65: 26, 75: 22}
CIRRHOSIS_INCIDENCE_SHAPE = {18: 1, 25: 10, 35: 35, 45: 65, 55: 80, 65: 65, 75: 45}

DOSES = np.array([0, 1, 3, 6, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90, 100], dtype=np.float64)
Curve = Callable[[Floats], Floats]


def _log(grams: Floats) -> Floats:
    """The logarithm, in terms that vanish with the dose."""
    return np.log(np.where(grams > 0, grams, 1.0))


def _both(curve: Curve) -> tuple[Curve, Curve]:
    return curve, curve


# Relative risks by grams of alcohol a day: women, men.
ALCOHOL: dict[str, tuple[Curve, Curve]] = {
    "chd": (
        lambda x: np.exp(-0.296842 * x**0.5 + 0.0392805 * x),
        lambda x: np.where(x < 60, np.exp(x**0.5 * (-0.1178113 + 0.0189 * _log(x))), 1.0),
    ),
    "stroke": (
        lambda x: (
            0.85 * np.exp(-0.114287 * x**0.5 + 0.01680936 * x)
            + 0.15 * np.exp(x**0.5 * (-0.340861 + 0.0944208 * _log(x)))
        ),
        lambda x: 0.85 * np.exp(x**0.5 * (-0.132894 + 0.03677422 * _log(x))) + 0.15 * np.exp(0.007695021 * x),
    ),
    "diabetes": (
        lambda x: np.exp(-0.1313991 * x**0.5 + 0.01014239 * x),
        lambda x: np.exp(1.763703e-5 * x**2 - 7.28256e-8 * x**3),
    ),
    "liver_disease": (lambda x: np.exp(0.2351821 * x**0.5), lambda x: np.exp(0.01687111 * x)),
    "colorectal_cancer": _both(lambda x: np.exp(0.006279 * x)),
    "breast_cancer": _both(lambda x: np.exp(0.01018 * x)),
    "pancreatic_cancer": _both(lambda x: np.exp(0.002089 * x)),
    "oral_cancer": _both(lambda x: np.exp(0.02474 * x - 0.00004 * x**2)),
    "oesophageal_cancer": _both(lambda x: 0.65 + 0.35 * np.exp(x * (0.05593 - 0.00789 * _log(x)))),
    "liver_cancer": _both(lambda x: np.exp(0.4100701 * x / 100 + 0.6101417 * ((x + 12) ** 2 - 144) / 100**2)),
}
