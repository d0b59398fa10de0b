"""The simple models of the forecast mixture, and the recent errors by which they are weighted."""

import numpy as np
import oracles
import pytest
from scipy import stats

import armacheck as ac
from armacheck.analyses.candidates import AnalysisOptions, Fitter, prepare_problem
from armacheck.analyses.mixture.recent_errors import recent_forecast_error
from armacheck.mle.selection import ModelStructure, Orders
from armacheck.models.data import as_observations

NOISE = oracles.simulate(240)


@pytest.mark.parametrize("boxcox", [None, 0.0, 0.5])
def test_the_recent_error_is_that_of_real_forecasts_from_earlier_origins(boxcox):
    y = 50 + oracles.simulate(240, [0.6]).cumsum() / 2
    options = AnalysisOptions(1, None, None, boxcox, False, False, seed=1)
    fitter = Fitter(prepare_problem(as_observations(y), options), lambda _: None)
    candidate = fitter.fit(ModelStructure(boxcox, d=1, constant=True), Orders(p=1))

    fixed = dict(zip(candidate.specification.names, candidate.params, strict=True))
    model = ac.ARIMA(y, order=(1, 1, 0), constant=True, boxcox=boxcox, fixed=fixed)
    table = model.backtest(steps=6, origins=range(222, 239), refit=False)
    table = table[table["origin"] + table["step"] >= 240 - 12]
    errors = (table["actual"] - table.get("median", table["mean"])).abs()
    assert errors.size == 12 * 6
    assert recent_forecast_error(candidate, 1) == pytest.approx(np.sqrt((errors**2).mean() / (1 - 3 / 239)), rel=1e-8)


@pytest.mark.parametrize("recent_scale", [0.3, 1, 3])
def test_with_one_model_the_forecast_is_students_t_at_the_discounted_variance(recent_scale):
    y = NOISE * np.where(np.arange(240) < 190, 1, recent_scale)
    table = ac.analyze(y, order=(0, 0, 0), outliers=False).forecast(2)

    discounts = 0.5 ** (np.arange(240)[::-1] / 18)
    degrees_of_freedom = 2 + discounts.sum()
    variance = (2 * y.var() + discounts @ (y - y.mean()) ** 2) / degrees_of_freedom
    half_width = stats.t.ppf(0.975, degrees_of_freedom) * np.sqrt(variance + y.var() / 240)
    np.testing.assert_allclose(table[["mean", "median"]], y.mean(), atol=0.02)
    np.testing.assert_allclose(table["upper"] - table["lower"], 2 * half_width, rtol=0.04)


def test_a_season_with_larger_errors_gets_wider_intervals():
    result = ac.analyze(NOISE * np.where(np.arange(240) % 4 == 1, 4, 1), period=4, outliers=False)
    table, paths = result.forecast(4), result.forecast_paths(4)
    widths = (table["upper"] - table["lower"]).to_numpy()
    assert widths[1] > 2 * np.delete(widths, 1).max()
    np.testing.assert_allclose(paths.std(axis=1), table["se"], rtol=4 / np.sqrt(paths.shape[1]))
    assert result.append([0.0]).forecast(4)["se"].argmax() == 0


def test_a_season_that_has_changed_is_taken_from_the_recent_past():
    time = np.arange(252)
    signal = 100 + 8 * np.sin(2 * np.pi * time / 12) * np.where(time < 90, 1, -1)
    result = ac.analyze(signal[:240] + NOISE, period=12)
    weights = result.candidates.set_index("model")["weight"]
    assert weights[weights.index.str.endswith("from 96 on")].sum() > 0.5
    assert np.abs(result.forecast(12)["median"] - signal[240:]).mean() < 1


def test_the_users_regressors_act_in_every_model():
    price = np.r_[oracles.simulate(150, seed=5), np.zeros(90)]  # It has not varied in the recent past.
    result = ac.analyze(NOISE + 4 * price, price)
    assert result.candidates["model"].str.endswith(" on").any()
    change = result.forecast_paths(2, [1, 1]) - result.forecast_paths(2, [0, 0])
    np.testing.assert_allclose(change, 4, atol=0.5)


def test_a_decay_is_not_expected_to_come_again():
    y = NOISE + 40 * (np.arange(240) >= 30) * 0.7 ** np.maximum(np.arange(240) - 30, 0)
    result = ac.analyze(y, order=(0, 0, 0))
    assert result.outliers["kind"].tolist() == ["decay"]
    assert result.forecast_paths(20).abs().max(axis=None) < 10


def test_appending_keeps_the_rows_of_the_recent_models(tmp_path):
    result = ac.analyze(NOISE[:230]).append(NOISE[230:])
    assert result.candidates["model"].str.endswith("from 190 on").any()
    result.save(tmp_path / "analysis.json")
    np.testing.assert_array_equal(ac.load(tmp_path / "analysis.json").forecast(3), result.forecast(3))
