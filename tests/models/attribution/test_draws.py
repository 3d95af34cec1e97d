import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import microsim
from microsim.models import Runtime, load
from microsim.scenario import Draws, Sampler
from tests.models.attribution.cases import by_year, patients, scenario


def beta(cases, others):
    return {"distribution": "beta", "alpha": cases, "beta": others}


def test_the_aspirin_examples_distributions_give_the_mean_and_spread_of_their_product(tmp_path):
    aspirin = {
        "uptake": {"rows": by_year(beta(247, 169), beta(440, 147))},
        "compliance": beta(308, 132),
        "relative_risk_reduction": {"distribution": "lognormal", "mean": 0.15, "log_se": 0.139},
    }
    group = patients({"distribution": "poisson", "mean": 12226}, beta(358, 4990), aspirin=aspirin)
    count = 4000
    sweep = microsim.run_sweep(scenario(patient_groups={"mi": group}), draws=count, workers=1, out=tmp_path / "s")
    drawn = sweep.summary.filter(measure="explained_deaths_prevented")["value"].to_numpy()

    def moments(cases, others):
        mean = cases / (cases + others)
        return np.array([mean, mean * (1 - mean) / (cases + others + 1)])

    change = moments(440, 147) + moments(247, 169) * [-1, 1]
    reduction = 0.15, 0.15**2 * np.expm1(0.139**2)
    means, variances = np.array([(12226, 12226), change, moments(308, 132), reduction, moments(358, 4990)]).T
    mean, sd = means.prod(), np.sqrt((variances + means**2).prod() - means.prod() ** 2)
    assert drawn.mean() == pytest.approx(mean, abs=4 * sd / count**0.5)
    assert drawn.std() == pytest.approx(sd, rel=4 / count**0.5)
    assert sweep.manifest["warnings"] == []


@pytest.fixture(scope="module")
def scotland():
    sampler = Sampler(load("impact-scotland", {"arms": {"salt": {"risk_factors": {"blood_pressure": {"change": -2}}}}}))
    return sampler, sampler.sample(np.random.default_rng(1).random((3, len(sampler.streams))), {})


def test_draws_made_together_equal_those_made_one_at_a_time(scotland):
    sampler, sample = scotland
    draws = Draws._of(sampler, sample, 3, None)
    together, alone = sampler.model.run_draws(draws, Runtime()), sampler.build(sample, 2, 1).run(Runtime())
    assert not draws._unread
    for name, table in alone.items():
        assert_frame_equal(together[name].filter(pl.col("draw") == 2).drop("draw"), table, rel_tol=1e-9)


def test_outside_evidence_is_drawn_once_for_all_quintiles_and_counts_once_for_each(scotland):
    streams = [name.replace(".uncertainty", "") for name in scotland[0].streams]
    # Fourteen ages and sexes for each of 11 case fatalities and 3 relative risks, and for 3 levels in two years.
    counts = {"fatality[": 11 * 14, "relative_risk[": 3 * 14, "coefficient[": 35, ".mean[": 84, ".prevalence[": 84}
    for shared, count in counts.items():
        own = [name for name in streams if shared in name]
        assert len(own) == count
        assert not any("group=" in name.replace("patient_group=", "") for name in own)
    assert sum(name.startswith("expected_deaths") for name in streams) == 70
    assert sum(".uptake[" in name for name in streams) == 43 * 5 * 2 + 2 * 70 * 2
    assert sum("stemi.patients" in name for name in streams) == 70
    # Seven patient groups give aspirin, on the evidence of two sets of trials and one of aspirin with heparin.
    assert sum("aspirin" in name and "relative_risk_reduction" in name for name in streams) == 3
