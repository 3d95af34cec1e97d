"""Rewrite its tables in docs/validation.md: `python -m tools.validation.york_smoking`."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import microsim
from tools.validation.page import markdown, rewrite

MEASURES = ("net_health_benefit", "ede_health", "inequality_impact")
HEADING = ("Net health benefit", "EDE health", "Inequality impact")
PAIRS = (("varenicline", "baseline"), ("e_cigarette", "baseline"), ("varenicline", "e_cigarette"))
# Research paper 184: Tables 15, 16, 17, S4 and 9.
BASE = ((123_749, 106_553, -17_196), (80_782, 70_002, -10_780), (42_968, 36_551, -6_417))
VARIANTS = {
    ("base", None): (123_749, -17_196),
    ("ignore", "all"): (123_489, 0),
    ("ignore", "baseline_health"): (123_749, -2),
    ("ignore", "opportunity_costs"): (123_749, -18_318),
    ("ignore", "prevalence"): (131_255, -25_811),
    ("ignore", "mortality"): (121_820, -14_829),
    ("ignore", "comorbidities"): (126_312, -18_429),
    ("ignore", "quality_of_life"): (123_511, -16_874),
    ("ignore", "effectiveness"): (118_470, -12_006),
    ("ignore", "uptake"): (123_258, 1_523),
    ("level_up", "effectiveness"): (134_837, -13_504),
    ("level_up", "uptake"): (168_033, 2_076),
}
PROBABILITIES = ((100, 100, 0), (100, 100, 0), (74.9, 74.2, 19.8))
EVPI = (142_617_861, 94_657_996)
EVPPI = {
    "quit_rate_varenicline": (116_647_056, 77_425_155),
    "quit_rate_e_cigarette": (24_472_449, 17_188_784),
    "prevalence": (0, 7_344),
    "mortality": (0, 0),
    "comorbidities": (0, 0),
    "quality_of_life": (429_714, 390_824),
    "effectiveness": (1_750_667, 1_394_317),
    "uptake": (0, 0),
}
CONCENTRATION = {
    "baseline_health": 0.03,
    "opportunity_costs": -0.12,
    "prevalence": -0.08,
    "mortality": -0.08,
    "comorbidities": -0.02,
    "effectiveness": 0.04,
    "uptake": 0.17,
}


def _beside(ours: Iterable[float], theirs: Iterable[float], form: str = "z,.0f") -> list[str]:
    return [f"{one:{form}} / {other:{form}}" for one, other in zip(ours, theirs, strict=True)]


def _deterministic() -> dict[str, str]:
    found = microsim.gradients("york-smoking", against=["baseline", "e_cigarette"])
    base = [
        [f"{arm} against {other}", *_beside(rows.select(MEASURES).row(0), theirs)]
        for (arm, other), theirs in zip(PAIRS, BASE, strict=True)
        for rows in [found["variants"].filter(variant="base", arm=arm, against=other)]
    ]
    own = found["variants"].filter(arm="varenicline", against="baseline")
    ours = {row[:2]: row[2:] for row in own.select("variant", "input", MEASURES[0], MEASURES[2]).rows()}
    (our_net, our_impact), (their_net, their_impact) = ours["base", None], VARIANTS["base", None]
    variants = []
    for key, (net, impact) in VARIANTS.items():
        change = _beside([ours[key][0] / our_net - 1], [net / their_net - 1], "+z.1%")
        agrees = "yes" if (ours[key][1] > our_impact) == (impact > their_impact) else "**no**"
        name = " ".join(filter(None, key)).replace("_", " ")
        variants.append([name, *change, *_beside([ours[key][1]], [impact]), agrees if key[1] else ""])
    indices = dict(found["concentration"].select("input", "concentration_index").rows())
    return {
        "base": markdown(["", *HEADING], base),
        "variants": markdown(["", "Change in net benefit", HEADING[2], "Impact moves the same way"], variants),
        "concentration": markdown(
            ["", "Concentration index"],
            ([name.replace("_", " "), f"{indices[name]:.3f} / {it:.2f}"] for name, it in CONCENTRATION.items()),
        ),
    }


def _probabilistic() -> dict[str, str]:
    with TemporaryDirectory() as folder:
        sweep = microsim.run_sweep("york-smoking", draws=1000, keep=["evaluation"], workers=1, out=Path(folder, "s"))
        found = microsim.value_of_information(sweep, thresholds=[])
    probabilities = [
        [f"{arm} against {other}", *_beside(100 * rows["probability"], theirs, ".1f")]
        for (arm, other), theirs in zip(PAIRS, PROBABILITIES, strict=True)
        for rows in [found["probabilities"].filter(arm=arm, against=other)]
    ]
    valued = pl.col("measure").is_in(MEASURES[:2])
    millions = _beside(found["evpi"].filter(valued)["evpi_money"] / 1e6, [each / 1e6 for each in EVPI], ".1f")
    worth = [["EVPI, £ million", *millions]]
    for name, theirs in EVPPI.items():
        ours = found["evppi"].filter(valued, kind="set", input=name)["share_of_evpi"]
        shares = [part / whole for part, whole in zip(theirs, EVPI, strict=True)]
        worth.append([f"share of {name.replace('_', ' ')}", *_beside(ours, shares, ".0%")])
    return {
        "probabilities": markdown(["Per cent of draws above 0", *HEADING], probabilities),
        "information": markdown(["", *HEADING[:2]], worth),
    }


def main() -> None:
    rewrite("york-smoking", _deterministic() | _probabilistic())


if __name__ == "__main__":
    main()
