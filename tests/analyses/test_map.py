import matplotlib
import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytest
from reference import codes

import armacheck as ac

matplotlib.use("agg")
Y = oracles.simulate(400, [0.5])


@pytest.mark.parametrize(("y", "order", "verdict"), [(Y, (1, 0, 0), "agree"), (Y[:60], (0, 1, 2), "disagree")])
def test_under_flat_priors_map_is_the_fit(y, order, verdict):
    model = ac.ARIMA(y, order)
    fit, best, posterior = model.fit(), model.fit_map(), model.sample(seed=1)
    for read in ("cov", "conf_int", lambda each: each.forecast(5), lambda each: each.residuals + each.fitted):
        ours, theirs = (read(each) if callable(read) else getattr(each, read)() for each in (best, fit))
        np.testing.assert_allclose(ours, theirs, rtol=2e-3, atol=1e-4)
    assert [ac.cross_check(each, posterior).verdict for each in (fit, best)] == [verdict] * 2
    assert codes(best) == codes(fit)


def test_under_a_tight_prior_map_matches_the_posterior_and_ml_does_not(tmp_path):
    model, priors = ac.ARIMA(Y, (1, 0, 0)), {"ar1": pm.Normal.dist(0.0, 0.05)}
    best, posterior = model.fit_map(priors), model.sample(seed=1, priors=priors)
    check, by_ml = ac.cross_check(best, posterior), ac.cross_check(model.fit(), posterior)
    assert (check.verdict, check.intervals.loc["ar1", "method"]) == ("agree", "laplace")
    assert abs(check.table.loc["ar1", "shift"]) < 0.1 < 3 < abs(by_ml.table.loc["ar1", "shift"])
    assert "the posterior differs" in by_ml.headline
    pd.testing.assert_series_equal(
        check.intervals.loc["ar1", ["lower", "upper"]], best.conf_int().loc["ar1"], check_dtype=False
    )
    # A function of the parameters has a credible interval under MAP, and under ML one that the priors do not move.
    doubled = check.quantity("2 * ar1")
    assert doubled["method"] == "laplace"
    assert [doubled["lower"], doubled["upper"]] == pytest.approx((2 * best.conf_int().loc["ar1"]).tolist())
    under_flat_priors = ac.cross_check(by_ml.fit, model.sample(seed=1))
    pd.testing.assert_frame_equal(by_ml.impulse_response(8), under_flat_priors.impulse_response(8))
    assert "MAP under ar1 ~ Normal(0, 0.05)" in str(best.summary())
    check.to_html(tmp_path / "map.html")
    assert "model.fit_map(priors)" in (page := (tmp_path / "map.html").read_text())
    assert ("credible intervals" in page, "profile+posterior" in page) == (True, False)
    for others in (None, {"ar1": pm.Normal.dist(0.0, 0.05001)}):
        with pytest.raises(ac.ModelError, match="different priors"):
            ac.cross_check(model.fit_map(others), posterior)


def test_a_vector_prior_is_described_by_its_values():
    priors = {"ar": pm.Normal.dist([1.0, -0.2], [0.5, 0.25])}
    assert ac.ARIMA(Y, (2, 0, 0))._priors(priors).describe() == "ar ~ Normal([1, -0.2], [0.5, 0.25])"
