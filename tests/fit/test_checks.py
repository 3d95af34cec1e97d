import polars as pl
import pytest

from microsim import InputError, fit

COUNTS = pl.DataFrame({"age": ["0-49", "50+"], "value": [1, 5], "people": [100, 100]})


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (fit.fit_curve, {"scale": "Log"}, "Did you mean 'log'"),
        (fit.fit_curve, {"below": "zeros"}, "Did you mean 'zero'"),
        (fit.fit_curve, {"per": float("nan")}, "`per` is nan"),
        (fit.fit_curve, {"per": 1000, "denominator": "people"}, "only to rates"),
        (fit.fit_gradient, {"scale": "odds", "observed": COUNTS, "population": COUNTS}, "log, logit"),
        (fit.fit_distribution, {"shape": "log-normal", "bounds": {}}, "Did you mean 'lognormal'"),
    ],
)
def test_an_option_that_would_be_ignored_or_misread_is_refused(function, options, message):
    with pytest.raises(InputError, match=message):
        function(COUNTS, **options)
