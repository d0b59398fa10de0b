"""The term for public holidays, and the shift before a Box-Cox transform."""

import numpy as np
import oracles
import pandas as pd
import pytest

import armacheck as ac
from armacheck import terms

DAYS = pd.date_range("2022-10-01", "2023-11-30")
NOISE = pd.Series(oracles.simulate(len(DAYS), [0.5]), DAYS)
# The days of the United States' federal holidays in that time, as the Office of Personnel Management lists them.
CHRISTMAS = ["2022-12-25", "2022-12-26"]
THANKSGIVING = ["2022-11-24", "2023-11-23"]


def test_each_holiday_is_a_dummy_with_its_day_off():
    y = NOISE - 20 * DAYS.isin(pd.to_datetime(CHRISTMAS)) + 10 * DAYS.isin(pd.to_datetime(THANKSGIVING))
    fit = ac.ARIMA(y, order=(1, 0, 0), terms=[terms.holidays("US")]).fit()
    for name, size in (("holiday_christmas_day", -20), ("holiday_thanksgiving_day", 10), ("holiday_labor_day", 0)):
        assert fit.params[name] == pytest.approx(size, abs=3 * fit.std_errors[name])

    future = fit.forecast(400)["mean"] - fit.params["mean"]
    assert future["2023-12-25"] == pytest.approx(fit.params["holiday_christmas_day"], abs=1e-5)
    assert future["2024-11-28"] == pytest.approx(fit.params["holiday_thanksgiving_day"])
    assert future["2023-12-26"] == pytest.approx(0, abs=1e-5)


def test_the_days_before_a_holiday_have_coefficients_unless_they_are_holidays_too(tmp_path):
    y = NOISE + 15 * (DAYS == "2022-12-24") + 10 * DAYS.isin(pd.to_datetime(["2022-11-22", "2023-11-21"]))
    fit = ac.ARIMA(y, order=(1, 0, 0), terms=[terms.holidays("US", days=2)]).fit()
    sizes = {"christmas_day_minus_1": 15, "thanksgiving_day_minus_1": 0, "thanksgiving_day_minus_2": 10}
    for name, size in sizes.items():
        assert fit.params[f"holiday_{name}"] == pytest.approx(size, abs=3 * fit.std_errors[f"holiday_{name}"])

    fit.save(tmp_path / "fit.json")
    future = ac.load(tmp_path / "fit.json").forecast(400)["mean"] - fit.params["mean"]
    assert future["2024-12-24"] == pytest.approx(fit.params["holiday_christmas_day_minus_1"])
    assert future["2024-11-26"] == pytest.approx(fit.params["holiday_thanksgiving_day_minus_2"])

    # The day before Boxing Day is Christmas Day.
    assert (
        "holiday_boxing_day_minus_1"
        not in ac.ARIMA(NOISE, terms=[terms.holidays("GB", days=1)], order=(0, 0, 0)).fit().params
    )
    with pytest.raises(ac.ModelError, match="days"):
        terms.holidays("GB", days=-1)


def test_a_saved_fit_keeps_its_holidays(tmp_path):
    fit = ac.ARIMA(NOISE, order=(1, 0, 0), terms=[terms.holidays("GB-SCT", name="off")]).fit()
    fit.save(tmp_path / "fit.json")
    assert "off_saint_andrews_day" in fit.params
    pd.testing.assert_frame_equal(ac.load(tmp_path / "fit.json").forecast(400), fit.forecast(400))


def test_a_holiday_that_the_series_cannot_show_has_no_coefficient():
    y = NOISE.mask(DAYS.isin(pd.to_datetime(CHRISTMAS)))
    names = ac.ARIMA(y, (0, 0, 0), terms=[terms.holidays("US")]).fit().params.index
    assert ("holiday_christmas_day" in names, "holiday_new_years_day" in names) == (False, True)

    months = pd.Series(NOISE[:48].to_numpy(), pd.period_range("2015-01", periods=48, freq="M"))
    assert "holiday_good_friday" in ac.ARIMA(months, (0, 0, 0), terms=[terms.holidays("GB")]).fit().params


def test_a_backtest_takes_a_holiday_that_has_not_yet_come_as_nothing():
    table = ac.ARIMA(NOISE, order=(1, 0, 0), terms=[terms.holidays("US")]).backtest(2, origins=["2022-12-23"])
    assert table["mean"].abs().max() < 2


def test_a_batch_and_the_command_take_holidays(command, tmp_path):
    expected = ac.ARIMA(NOISE, order=(1, 0, 0), terms=[terms.holidays("US")]).fit().params["holiday_christmas_day"]
    NOISE.rename("sales").rename_axis("date").to_csv(tmp_path / "sales.csv")
    arguments = [tmp_path / "sales.csv", "--order", "1,0,0", "--term", "holidays=US"]
    assert command("fit", *arguments, "--json").json["params"]["holiday_christmas_day"] == pytest.approx(expected)

    assert command("batch", *arguments, "--out", tmp_path / "out.csv").status == 0
    assert pd.read_csv(tmp_path / "out.csv")["holiday_christmas_day"].item() == pytest.approx(expected)
    assert "Resuming" in command("batch", *arguments, "--out", tmp_path / "out.csv").err


@pytest.mark.parametrize(
    ("y", "region", "cause"),
    [
        (NOISE, "XX", "No holidays are known"),
        (NOISE, "GB-XX", "Its regions are ENG"),
        (NOISE, 44, "must be a code"),
        (NOISE.to_numpy(), "GB", "needs dates"),
        (NOISE["2023-07-10":"2023-08-20"], "US", "no effect that y can show"),
    ],
)
def test_holidays_that_cannot_be_used_are_named(y, region, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.ARIMA(y, (0, 0, 0), terms=[terms.holidays(region)])


COUNTS = np.round(np.exp(1 + oracles.simulate(80, [0.5])))


@pytest.mark.parametrize("boxcox", [0, 0.5, "mle"])
def test_a_shift_is_the_model_of_the_shifted_series(boxcox, tmp_path):
    assert COUNTS.min() == 0
    fit = ac.ARIMA(COUNTS, order=(1, 0, 0), boxcox=boxcox, shift=2).fit()
    expected = ac.ARIMA(COUNTS + 2, order=(1, 0, 0), boxcox=boxcox).fit()
    assert (fit.shift, expected.shift, fit.loglik) == (2, 0, pytest.approx(expected.loglik))
    pd.testing.assert_series_equal(fit.std_errors, expected.std_errors, rtol=1e-5)
    pd.testing.assert_frame_equal(fit.forecast(3) + np.array([2, 0, 2, 2, 2]), expected.forecast(3), rtol=1e-5)

    fit.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(ac.load(tmp_path / "fit.json").forecast(3), fit.forecast(3))


def test_the_posterior_and_the_command_take_a_shift(command, tmp_path):
    shifted, plain = (ac.ARIMA(COUNTS + 2 - shift, (1, 0, 0), boxcox=0, shift=shift) for shift in (2, 0))
    np.testing.assert_allclose(
        shifted.sample(seed=1).forecast(2)["median"] + 2, plain.sample(seed=1).forecast(2)["median"]
    )

    pd.Series(COUNTS, name="cases").to_csv(tmp_path / "cases.csv", index=False)
    fields = command("fit", tmp_path / "cases.csv", "--order", "1,0,0", "--boxcox", 0, "--shift", 2, "--json").json
    assert fields["loglik"] == pytest.approx(plain.fit().loglik)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"boxcox": 0}, "shift"), ({"boxcox": 0, "shift": -1}, "positive"), ({"shift": 1}, "boxcox")],
)
def test_a_shift_that_cannot_be_used_is_named(arguments, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.ARIMA(COUNTS, (0, 0, 0), **arguments)
