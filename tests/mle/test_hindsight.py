"""Gaps filled in, forecasts from an earlier origin, and backtests."""

import numpy as np
import oracles
import pandas as pd
import pytest

import armacheck as ac

MONTHS = pd.date_range("2001-01-01", periods=60, freq="MS")
Y, X = pd.Series(30 + oracles.simulate(60, [0.6]).cumsum() / 3, MONTHS), np.sin(np.arange(64.0))
ORDERS = [((1, 0, 1), (0, 0, 0, 0)), ((0, 1, 1), (0, 1, 1, 4)), ((2, 1, 0), (1, 0, 0, 3))]


@pytest.mark.parametrize("orders", ORDERS, ids=str)
@pytest.mark.parametrize("boxcox", [None, 0])
def test_interpolation_is_the_dense_conditional_law(orders, boxcox):
    gaps = [0, 2, 17, 18, 19, 40, 59]
    y = Y.mask(np.isin(np.arange(60), gaps))
    fit, scale = ac.ARIMA(y, *orders, X[:60], boxcox=boxcox).fit(), np.asarray if boxcox is None else np.log
    values = scale(y.to_numpy())
    mean, factor, rows = oracles.law_given_start(values, fit.params, *orders, fit.params["x1"] * X[:60])
    covariance = factor @ factor.T
    gain = np.linalg.solve(covariance[np.ix_(rows, rows)], covariance[np.ix_(rows, gaps)]).T
    centre = mean[gaps] + gain @ (values - mean)[rows]
    sd = np.sqrt(np.diag(covariance[np.ix_(gaps, gaps)] - gain @ covariance[np.ix_(rows, gaps)]))
    table = fit.interpolate(0.9)
    assert table.index.equals(MONTHS[gaps])
    np.testing.assert_allclose(
        scale(table[["lower", "upper"]]), centre[:, None] + np.outer(sd, [-1.6448536, 1.6448536])
    )


def test_what_the_data_do_not_determine_is_not_filled_in():
    assert ac.ARIMA(Y, (1, 0, 0)).fit().interpolate().empty
    table = (
        ac.ARIMA(Y.mask((np.arange(60) % 4 == 1) | (np.arange(60) == 30)), (0, 0, 0), (0, 1, 0, 4)).fit().interpolate()
    )
    assert table.dropna().index.tolist() == [MONTHS[30]]
    assert table.dropna()["mean"].iloc[0] == pytest.approx(Y.iloc[[26, 34]].mean())


@pytest.mark.parametrize("orders", ORDERS, ids=str)
@pytest.mark.parametrize(("origin", "row"), [("2003-04", 27), (2002, 23), (57, 57), (MONTHS[20], 20)])
def test_a_forecast_from_an_earlier_origin_is_the_dense_one(orders, origin, row):
    y = Y.mask(np.isin(np.arange(60), [9, 20]))
    fit = ac.ARIMA(y, *orders, X[:60], terms=[ac.terms.step(25)]).fit()
    regression = (fit.params["x1"] * X + fit.params["step_25"] * (np.arange(64) >= 25))[: row + 6]
    mean, covariance = oracles.dense_forecast(y.iloc[: row + 1], 5, fit.params, *orders, regression)
    table = fit.forecast(5, X[58:63] if row == 57 else None, origin=origin)
    assert table.index.equals(pd.date_range(MONTHS[row + 1], periods=5, freq="MS"))
    np.testing.assert_allclose(table[["mean", "se"]].T, [mean, np.sqrt(np.diag(covariance))])


@pytest.mark.parametrize(("origin", "cause"), [("1990-01", "no row"), (1, "too early"), (58, "exog must give")])
def test_an_origin_that_will_not_do_is_refused(origin, cause):
    with pytest.raises(ac.DataError, match=cause):
        ac.ARIMA(Y, *ORDERS[1], X[:60]).fit().forecast(3, origin=origin)


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_never_sees_a_row_after_its_origin(refit):
    def run(y):
        return ac.ARIMA(y, (1, 1, 0), boxcox="mle", terms=[ac.terms.pulse(55)]).backtest(2, 6, refit)

    table, changed = run(Y), run(Y.where(np.arange(60) <= 54, 3 * Y))
    assert table.columns.tolist()[:6] == ["origin", "step", "actual", "mean", "lower", "upper"]
    assert table["origin"].tolist() == MONTHS[52:58].repeat(2).tolist()
    assert table["actual"].tolist()[-2:] == Y.tolist()[-2:]
    before = table["origin"] <= MONTHS[54]
    np.testing.assert_allclose(table[before].iloc[:, 3:], changed[before].iloc[:, 3:], rtol=1e-12)
    assert not np.isclose(table["median"][~before], changed["median"][~before]).any()


def test_a_backtest_is_the_forecasts_of_shorter_series():
    model, first = ac.ARIMA(Y, (1, 0, 0), exog=X[:60]), ac.ARIMA(Y[:40], (1, 0, 0), exog=X[:40]).fit()
    later = {True: ac.ARIMA(Y[:50], (1, 0, 0), exog=X[:50]).fit(), False: first.append(Y[40:50], X[40:50])}
    for refit, fit in later.items():
        expected = pd.concat([first.forecast(3, X[40:43]), fit.forecast(3, X[50:53])])
        np.testing.assert_allclose(model.backtest(3, [39, "2005-02"], refit)["upper"], expected["upper"])
    with pytest.raises(ac.DataError, match="use later origins"):
        model.backtest(1, 58)
