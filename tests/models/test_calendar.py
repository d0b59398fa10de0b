import numpy as np
import oracles
import pandas as pd
import pytest

import armacheck as ac

pytestmark = pytest.mark.quick

Y = oracles.simulate(60, [0.5])
INDEXES = {
    **{
        step: pd.date_range("2020-01-01", periods=63, freq=step)
        for step in ("MS", "ME", "QS", "QE", "YS", "YE", "W", "D", "h", "15min", "4W")
    },
    "mid-month": pd.date_range("2020-01-01", periods=63, freq="MS") + pd.Timedelta(days=14),
    "days over a clock change": pd.date_range("2021-03-01", periods=63, tz="Europe/Berlin"),
    "hours over a clock change": pd.date_range("2021-10-30", periods=63, freq="h", tz="Europe/Berlin"),
    "quarter periods": pd.period_range("2001Q2", periods=63, freq="Q"),
    "day periods": pd.period_range("2001-01-01", periods=63, freq="D"),
}


@pytest.mark.parametrize("name", INDEXES)
def test_skipped_periods_are_gaps_and_forecasts_continue_the_dates(name):
    index, kept = INDEXES[name], np.setdiff1d(np.arange(60), [1, 20, 21, 58])
    fit = ac.ARIMA(pd.Series(Y, index[:60]).iloc[kept[::-1]], (1, 0, 0)).fit()
    assert fit.params.equals(ac.ARIMA(np.where(np.isin(np.arange(60), kept), Y, np.nan), (1, 0, 0)).fit().params)
    assert list(fit.residuals.index) == list(index[:60])
    assert list(fit.forecast(3).index) == list(index[60:])
    assert "(4) are gaps" in str(fit.summary())


def test_trading_days_are_consecutive_and_the_summary_says_so():
    days = pd.bdate_range("2024-01-01", periods=65).delete([10, 33])
    fit = ac.ARIMA(pd.Series(Y, days[:60]), (1, 0, 0)).fit()
    assert fit.params.equals(ac.ARIMA(Y, (1, 0, 0)).fit().params)
    assert list(fit.forecast(3).index) == list(days[60:])
    assert "trading days; rows are taken as consecutive" in str(fit.summary())


@pytest.mark.parametrize(
    ("index", "following"),
    [(None, [60, 61]), (range(1900, 2200, 5), [2200, 2205]), ([f"r{i}" for i in range(60)], [60, 61])],
)
def test_undated_forecasts_count_on(index, following):
    assert list(ac.ARIMA(pd.Series(Y, index), (1, 0, 0)).fit().forecast(2).index) == following


def test_a_repeated_date_is_refused():
    with pytest.raises(ac.DataError, match=r"2020-02-01 .* twice"):
        ac.ARIMA(pd.Series(Y, INDEXES["MS"][[0, 1, 1, *range(2, 59)]]), (1, 0, 0))


@pytest.mark.parametrize(
    "labels",
    [INDEXES["QS"].astype(str), INDEXES["D"].date, np.arange(1900, 1963), INDEXES["MS"].strftime("%Y%m").astype(int)],
    ids=["ISO text", "date objects", "years", "202001"],
)
def test_labels_that_spell_dates_are_read_as_dates(labels):
    series = pd.Series(Y, labels[:60])
    assert ac.ARIMA(series, (1, 0, 0)).fit().residuals.index.equals(series.index)
    found, expected = (
        ac.ARIMA(y, (1, 0, 0)).fit() for y in (series.drop(labels[7])[::-1], series.mask(np.arange(60) == 7))
    )
    np.testing.assert_array_equal(found.forecast(2), expected.forecast(2))


@pytest.mark.parametrize("rule", ["bh", "SMS", "BME"])
def test_a_rule_of_pandas_is_followed(rule):
    index = pd.date_range("2020-01-01", periods=63, freq=rule)
    fit = ac.ARIMA(pd.Series(Y, index[:60]), (1, 0, 0)).fit()
    assert len(fit.residuals) == 60
    assert list(fit.forecast(3).index) == list(index[60:])
    assert fit.append([1.0]).forecast(1).index[0] == index[61]


def test_append_refuses_another_spacing():
    fit = ac.ARIMA(pd.Series(Y, INDEXES["QS"][:60]), (1, 0, 0)).fit()
    with pytest.raises(ac.DataError, match="spacing"):
        fit.append(pd.Series([1.0, 2.0], pd.date_range("2034-11-01", periods=2, freq="MS")))
