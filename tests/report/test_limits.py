import polars as pl
import pytest

from microsim import Run
from microsim.report.views import views_of

SUMMARY = pl.DataFrame(
    {"arm": ["baseline", "a"], "area": "all", "measure": "deaths", "unit": "people", "value": [50.0, 40.0]}
).with_columns(difference=pl.Series([0.0, -10.0]), difference_se=pl.Series([0.0, 1.0]))


@pytest.mark.parametrize(("batches", "half_width"), [(4, 3.182), (16, 2.131), (0, 1.960)])  # tables of Student's t
def test_an_interval_is_as_wide_as_the_runs_own_batches_make_it(batches, half_width):
    tables = {"summary": SUMMARY}
    if batches:
        tables["batches"] = SUMMARY.join(pl.DataFrame({"batch": range(batches)}), how="cross")
    (view,) = views_of([Run({"model": "not installed"}, tables, None)], print)
    limits = view.summary.filter(arm="a").select("lower", "upper").row(0)
    assert limits == pytest.approx((-10 - half_width, -10 + half_width), abs=1e-3)
    assert ("too narrow" in view.intervals) == (not batches)
