"""Kinds of index, zones, and the labels of future regressors."""

import io
import logging

import numpy as np
import oracles
import pandas as pd
import pyarrow
import pytest

import armacheck as ac

pytestmark = pytest.mark.quick

Y = oracles.simulate(60, [0.5]).cumsum()
X = pd.DataFrame(np.random.default_rng(1).normal(size=(66, 2)) * [1, 5])
MONTHS = pd.date_range("2020-01-01", periods=66, freq="MS")
HOURS = pd.date_range("2021-10-30", periods=66, freq="h", tz="Europe/Berlin")
TRADING = pd.bdate_range("2024-01-01", periods=68).delete([10, 62])


def fitted(index, exog=None, rows=slice(None)):
    return ac.ARIMA(pd.Series(Y, index[:60])[rows], (1, 1, 0), exog=exog).fit()


@pytest.mark.parametrize(
    ("index", "dates"),
    [
        (pd.Index(MONTHS, dtype=pd.ArrowDtype(pyarrow.timestamp("us"))), MONTHS),
        (pd.Index(HOURS, dtype=pd.ArrowDtype(pyarrow.timestamp("s", "Europe/Berlin"))), HOURS),
        (pd.CategoricalIndex(MONTHS), MONTHS),
        (pd.CategoricalIndex(MONTHS.to_period("M")), MONTHS.to_period("M")),
        (pd.Index([pd.Timestamp(str(hour)) for hour in HOURS]), HOURS),
        (pd.Index(HOURS.astype(str)), HOURS),
        (pd.Index(MONTHS.strftime("%b %Y")), MONTHS),
    ],
    ids=["Arrow", "Arrow with a zone", "categories", "categorical periods", "mixed offsets", "as text", "month names"],
)
@pytest.mark.parametrize("step", [1, -1])
def test_every_kind_of_dated_index_is_sorted_continued_and_saved(index, dates, step, tmp_path):
    fit = fitted(index, X[:60].set_axis(index[:60]), slice(None, None, step))
    expected = fitted(dates, X[:60]).forecast(3, X[60:63].to_numpy())
    fit.save(tmp_path / "fit.json")
    for each in (fit, ac.load(tmp_path / "fit.json")):
        table = each.forecast(3, X.set_axis(index)[:59:-1])
        assert list(table.index) == list(dates[60:63])
        np.testing.assert_allclose(table, expected, rtol=1e-12)
    assert fit.append(pd.Series([1.0], index[61:62]), [[0, 0]]).residuals.index[-1] == dates[61]


def test_the_seasonal_period_comes_from_any_kind_of_dates():
    y = np.log(ac.datasets.load("airline"))
    assert ac.select_order(y.set_axis(pd.CategoricalIndex(y.index)), 0, 1).best.seasonal_order[3] == 12


@pytest.mark.parametrize(
    ("zone", "rule", "last"),
    [
        ("America/Santiago", "D", "2022-09-08"),
        ("America/Santiago", "D", "2022-09-11"),
        ("America/Santiago", "W", "2022-09-04"),
        ("America/Asuncion", "MS", "2017-09-01"),
        ("America/Havana", "D", "2022-11-04"),  # Where a midnight comes twice.
    ],
)
def test_days_go_on_over_a_midnight_that_the_clocks_skip(zone, rule, last):
    days = pd.date_range(pd.date_range(end=last, periods=60, freq=rule)[0], periods=66, freq=rule)
    index = days.tz_localize(zone, nonexistent="shift_forward", ambiguous=np.ones(66, bool))
    assert list(fitted(index).forecast(6).index) == list(index[60:])
    assert list(
        ac.ARIMA(pd.Series(X[0].to_numpy(), index).drop(index[59:63]), (1, 0, 0)).fit().residuals.index
    ) == list(index)


def test_a_files_offset_reaches_the_forecast(command, tmp_path):
    index = pd.date_range("2024-01-01 09:00+05:30", periods=61, freq="h")
    pd.Series(Y, index[:60], name="y").to_csv(tmp_path / "data.csv")
    printed = command("forecast", tmp_path / "data.csv", "--order", "1,1,0", "--steps", 1, "--json").json
    assert printed["forecast"][0]["time"] == "2024-01-03 21:00:00+05:30"


@pytest.mark.parametrize("labels", [[0, 1], [7, 3], ["price", 0], [0.5, 1.5], [("a", 1), ("a", 2)]], ids=str)
def test_regressors_are_matched_by_any_label(labels, tmp_path):
    exog = X.set_axis(pd.Index(labels), axis=1)
    fit, swapped = fitted(MONTHS, exog[:60].set_axis(MONTHS[:60])), exog.iloc[60:, ::-1]
    fit.save(tmp_path / "fit.json")
    assert fit.params.index[1] == "x2"
    for each in (fit, ac.load(tmp_path / "fit.json")):
        for future in (swapped, dict(swapped.items())):
            pd.testing.assert_frame_equal(each.forecast(6, future), fit.forecast(6, X[60:].to_numpy()))
    assert fit.append(Y[:6], swapped).loglik == fit.append(Y[:6], X[60:].to_numpy()).loglik
    with pytest.raises(ac.DataError, match="columns 8, 9, but the model's were"):
        fit.forecast(6, swapped.set_axis([8, 9], axis=1))


@pytest.mark.parametrize(
    "index",
    [
        TRADING,
        TRADING.to_period("D"),
        TRADING.tz_localize("Asia/Tokyo"),
        pd.date_range("2020-01-01", periods=66, freq="BME").where(np.arange(66) != 61, pd.Timestamp("2025-02-27")),
    ],
    ids=["days", "periods", "zoned", "last trading days"],
)
def test_future_regressors_that_skip_a_holiday_date_the_forecast(index):
    exog = X.set_axis(index)
    fit = fitted(index, exog[:60])
    table = fit.forecast(6, exog[60:])
    assert list(table.index) == list(index[60:])
    np.testing.assert_array_equal(table, fit.forecast(6, X[60:].to_numpy()))
    assert list(fit.append(Y[:6], exog[60:]).residuals.index) == list(index)
    with pytest.raises(ac.DataError, match="Check its dates"):
        fit.forecast(2, exog[60:].set_axis(index[60:] + pd.Timedelta(days=400)))


def test_the_command_dates_forecasts_by_the_regressors_too(command, tmp_path):
    pd.DataFrame({"y": [*Y, *[np.nan] * 6], "x": X[0].to_numpy()}, TRADING).to_csv(tmp_path / "data.csv")
    printed = command("forecast", tmp_path / "data.csv", "--exog", "x", "--order", "1,1,0", "--steps", 6, "--json").json
    assert [row["time"] for row in printed["forecast"]] == list(TRADING[60:].astype(str))


def test_forecasts_of_trading_days_can_be_joined():
    fit = fitted(TRADING)
    assert len(pd.concat([fit.forecast(3), fit.append([1.0, 2.0, 3.0]).forecast(3)])) == 6


def test_an_infinite_limit_is_explained_and_the_remedy_works(caplog, command, tmp_path):
    y = pd.Series((1 - 0.5 * Y / np.abs(Y).max()) ** -1, name="y")
    with caplog.at_level(logging.WARNING):
        table = ac.ARIMA(y, (0, 2, 0), boxcox=-1).fit().forecast(40)
    step = np.isinf(table["upper"]).to_numpy().argmax() + 1
    assert caplog.messages == [table.attrs["note"]]
    assert f"infinite from step {step}. A negative Box-Cox power" in caplog.text and "boxcox=0" in caplog.text
    assert np.isfinite(ac.ARIMA(y, (0, 2, 0), boxcox=0).fit().forecast(40)).all(axis=None)
    assert ac.fit_many(y.to_frame(), (0, 2, 0), boxcox=-1, steps=40)["findings"][0].endswith("infinite_limit")
    y.to_csv(tmp_path / "y.csv")
    outcome = command("forecast", tmp_path / "y.csv", "--order", "0,2,0", "--boxcox", -1, "--steps", 40, "--json")
    assert outcome.json["note"] in " ".join(outcome.err.split())


def test_the_refusal_of_zeros_names_a_remedy_that_works():
    y = ac.read_series(io.StringIO("y\n" + "3\n0\n5\n-2\n1\n4\n" * 5))
    with pytest.raises(ac.DataError, match="such as shift=3 "):
        ac.ARIMA(y, (1, 0, 0), boxcox=0)
    assert ac.ARIMA(y, (1, 0, 0), boxcox=0, shift=3).fit().converged


@pytest.mark.parametrize("scale", [1, 1e-9])
def test_a_profile_that_levels_off_is_unbounded(scale):
    fit = ac.ARIMA(ac.datasets.load("www_usage") * scale, (1, 0, 0), likelihood="conditional").fit()
    assert fit.conf_int(method="profile").loc["mean"].tolist() == [-np.inf, np.inf]
    assert np.isfinite(fit.conf_int(method="profile").drop("mean")).all(axis=None)
