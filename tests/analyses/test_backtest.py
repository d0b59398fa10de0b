"""The backtest of an analysis, and the accuracy of any backtest."""

import io
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest

import armacheck as ac
from armacheck import terms

MONTHS = pd.date_range("2010-01-01", periods=72, freq="MS")
NOISE = oracles.simulate(72)
Y = pd.Series(30 + NOISE.cumsum() + 3 * np.sin(np.arange(72) * np.pi / 6), MONTHS)
FORECASTS = ["mean", "lower", "upper", "median"]
FORMATS = Path(__file__).parents[1] / "front_door" / "formats"


def test_a_backtest_repeats_the_analysis_with_its_arguments():
    price = pd.DataFrame({"price": oracles.simulate(72, seed=1)}, MONTHS)
    y = Y + 2 * price["price"]
    arguments = {"bounds": (0, 60), "calendar": False, "seed": 4}
    table = ac.analyze(y, price, **arguments).backtest(3, origins=2, level=0.8)
    assert table.columns.tolist() == ["origin", "step", "actual", *FORECASTS]
    assert table["origin"].unique().tolist() == MONTHS[67:69].tolist()
    np.testing.assert_array_equal(table["actual"][3:], y[69:])

    expected = ac.analyze(y[:69], price[:69], **arguments).forecast(3, price[69:], level=0.8)
    np.testing.assert_allclose(table[FORECASTS][3:], expected[FORECASTS], rtol=1e-12)


COUNTS = pd.Series(np.r_[np.zeros(6), np.random.default_rng(0).poisson(4, 66) + 1], MONTHS)
CHANGES = {
    "a jump": (Y, Y.where(MONTHS[50] >= MONTHS, 50 * Y)),
    "negative values, which lift the bound and rule out logs": (Y, Y.where(MONTHS[50] >= MONTHS, -Y)),
    "zeros, which undo the launch": (COUNTS, COUNTS.where(MONTHS[50] >= MONTHS, 0)),
    "fractions, which end the rounding": (COUNTS, COUNTS.where(MONTHS[50] >= MONTHS, COUNTS + 0.5)),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_backtest_never_sees_a_row_after_its_origin(name):
    first, second = (ac.analyze(y).backtest(4, origins=[MONTHS[50]]) for y in CHANGES[name])
    assert (first["actual"] != second["actual"]).all()
    pd.testing.assert_frame_equal(first[FORECASTS], second[FORECASTS], check_exact=True)
    assert first.attrs == second.attrs


def test_an_event_is_left_out_until_it_has_happened():
    with_event = ac.analyze(Y, intervention="2015-01").backtest(2, origins=["2014-12", "2015-01"])
    without = ac.analyze(Y[:"2014-12"], terms=[terms.trend()]).forecast(2)
    np.testing.assert_allclose(with_event[FORECASTS][:2], without[FORECASTS], rtol=1e-12)
    assert np.isfinite(with_event[FORECASTS]).all(axis=None)

    fading = ac.analyze(Y, terms=[terms.decay("2015-01", rate="mle")], order=(0, 1, 0), outliers=False)
    assert np.isfinite(fading.backtest(origins=["2015-01", "2015-03"])[FORECASTS]).all(axis=None)


def test_a_saved_analysis_has_the_same_backtest(tmp_path):
    result = ac.analyze(COUNTS, period=(4, 12), outliers=False, bounds=(0, 20))
    result.save(tmp_path / "analysis.json")
    pd.testing.assert_frame_equal(ac.load(tmp_path / "analysis.json").backtest(origins=1), result.backtest(origins=1))


@pytest.mark.parametrize("name", ["version_2_analysis.json", "version_2_effects_analysis.json"])
def test_an_analysis_of_version_2_has_a_backtest(name):
    table = ac.load(FORMATS / name).backtest(origins=1)
    assert table["lower"].item() < table["actual"].item() < table["upper"].item()


def test_an_origin_that_is_too_early_is_named():
    with pytest.raises(ac.DataError, match=r"up to 2010-01-01.*later origins"):
        ac.analyze(Y, order=(0, 1, 0), outliers=False).backtest(origins=["2010-01"])


TABLE = pd.DataFrame(
    {
        "origin": [7, 7, 8, 8, 9],
        "step": [1, 2, 1, 2, 1],
        "actual": [10, 20, 20, 2, np.nan],
        "mean": [11, 17, 20, 6, 0],
        "lower": [8, 12, 15, 3, 0],
        "upper": [14, 18, 25, 9, 0],
    }
)


def test_accuracy_agrees_with_a_calculation_by_hand():
    expected = pd.DataFrame(
        {
            "mae": [0.5, 3.5, 2],
            "rmse": np.sqrt([0.5, 12.5, 6.5]),
            "mase": [0.25, 1.75, 1],
            "msis": [(6 + 10) / 4, (6 + 10 * 2 + 6 + 10 * 1) / 4, 58 / 8],
            "coverage": [1, 0, 0.5],
        },
        index=pd.Index([1, 2, "overall"], name="step"),
    )
    pd.testing.assert_frame_equal(ac.accuracy(TABLE, level=0.8, scale=2), expected)
    assert ac.accuracy(TABLE.assign(median=TABLE["actual"]))["mae"].max() == 0


def test_errors_are_scaled_by_the_seasonal_naive_forecast_before_each_origin():
    table = ac.ARIMA(Y, order=(0, 1, 1)).backtest(steps=1, origins=3, level=0.5)
    scales = [Y[:origin].diff(12).abs().mean() for origin in table["origin"]]
    errors = (table["actual"] - table["mean"]).abs()
    assert ac.accuracy(table).loc["overall", "mase"] == pytest.approx((errors / scales).mean())
    assert ac.accuracy(table[-1:]).loc[1, "mase"] == pytest.approx(errors.iloc[-1] / scales[-1])
    pd.testing.assert_frame_equal(ac.accuracy(table), ac.accuracy(table, level=0.5))

    from_file = ac.accuracy(pd.read_csv(io.StringIO(table.to_csv())))
    assert from_file.loc["overall", "mae"] == pytest.approx(errors.mean())
    assert from_file["mase"].isna().all()


@pytest.mark.parametrize(
    ("table", "arguments", "cause"),
    [
        (TABLE.drop(columns="actual"), {}, "lacks actual"),
        ([1, 2], {}, "that a backtest returns"),
        (TABLE[-1:], {}, "no actual value"),
        (TABLE, {"scale": 0}, "positive"),
        (TABLE, {"level": 95}, "level"),
    ],
)
def test_what_cannot_be_scored_is_named(table, arguments, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.accuracy(table, **arguments)
