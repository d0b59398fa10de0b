"""Counts, zeros, flat stretches, bounds, two periods and holidays in an analysis."""

from functools import cache
from pathlib import Path

import holidays
import numpy as np
import oracles
import pandas as pd
import pytest
from reference import codes

import armacheck as ac
from armacheck import terms

FILES = Path(__file__).parent / "files"
NOISE = oracles.simulate(120)


def read(name):
    return ac.read_series(FILES / f"{name}.csv")


@cache
def analysed(name):
    return ac.analyze(read(name))


def choices(result):
    return dict(zip(result.decisions["step"], result.decisions["choice"], strict=True))


def messages(fit):
    return " ".join(finding.message for finding in fit.findings)


def test_low_counts_get_the_limits_of_their_poisson_distribution():
    """At the mean 0.6, the Poisson distribution's 2.5% and 97.5% quantiles are 0 and 2, and its 98% quantile is 3."""
    result = analysed("low_counts")
    table, paths = result.forecast(26), result.forecast_paths(26).to_numpy()
    assert (table["lower"] == 0).all()
    assert (table["upper"].median(), table["upper"].between(2, 3).all()) == (2, True)
    assert (paths.min(), np.signbit(paths).any(), (paths % 1).any()) == (0, False, False)
    assert "56% of the values are zero" in messages(result.fit)
    assert choices(result)["transform"] == "logs of y + 1"


def test_the_zeros_before_an_epidemic_are_left_out():
    result = analysed("growth_from_zero")
    lower, upper = result.forecast(7)[["lower", "upper"]].iloc[-1]
    assert lower < 64_440 < upper
    assert result.forecast(7)["median"].iloc[-1] == pytest.approx(64_440, rel=0.25)
    assert (result.fit.boxcox, choices(result)["season"], len(result.outliers) <= 1) == (0, "none", True)
    assert choices(result)["launch"] == "8 leading zeros are left out"


def test_one_burst_on_a_flat_baseline_is_an_outlier():
    result = analysed("spike_then_flat")
    table = result.forecast(52)
    assert table["median"].between(2, 4).all()
    assert (table["lower"].min() >= 0, table["upper"].max() <= 15) == (True, True)
    assert pd.Timestamp("2021-03-08") in set(result.outliers["time"])
    assert "analyze" not in str(result)


@pytest.mark.parametrize("name", ["low_counts", "growth_from_zero", "spike_then_flat"])
def test_the_code_and_a_saved_file_keep_the_treatment_of_zeros(name, tmp_path):
    result, scope = analysed(name), {"y": read(name)}
    exec(result.code, scope)
    assert scope["fit"].loglik == pytest.approx(result.fit.loglik, abs=1e-5)

    result.save(tmp_path / "analysis.json")
    loaded = ac.load(tmp_path / "analysis.json")
    pd.testing.assert_frame_equal(loaded.candidates, result.candidates)
    pd.testing.assert_frame_equal(loaded.forecast_paths(3), result.forecast_paths(3))
    assert (loaded.code, loaded.fit.findings) == (result.code, result.fit.findings)


def test_logs_with_a_shift_do_not_win_merely_because_of_a_zero():
    level = np.abs(10 + 3 * NOISE)
    assert ac.analyze(level - level.min()).fit.boxcox is None

    growth = np.round(np.exp(0.05 * np.arange(120) + 0.5 * NOISE))
    growth[5] = 0
    fit = ac.analyze(growth).fit
    assert (fit.boxcox, fit.shift > 0) == (0, True)


@pytest.mark.parametrize(
    "y",
    [np.tile([0, 0, 0, 0, 3, 9, 8, 2], 15) * np.exp(0.1 * NOISE), np.r_[0, 0, np.exp(NOISE)]],
    ids=["nights", "only two"],
)
def test_ordinary_zeros_at_the_start_are_kept(y):
    assert "launch" not in choices(ac.analyze(y, outliers=False))


def test_zeros_before_the_users_event_are_kept():
    y = np.r_[np.zeros(30), 20 + NOISE[:60]]
    effects = ac.analyze(y, terms=[terms.step(30)], boxcox=None).effects
    assert effects["lower"].iloc[0] < 20 < effects["upper"].iloc[0]


@pytest.mark.parametrize("column", [np.arange(90) >= 30, np.arange(90) == 5], ids=["launched", "only before"])
def test_zeros_that_the_users_regressor_needs_are_kept(column):
    y = np.r_[np.zeros(30), 20 + NOISE[:60]]
    result = ac.analyze(y, pd.DataFrame({"x": column * 1e-9}), boxcox=None, outliers=False)
    assert "launch" not in choices(result)


def test_leading_zeros_of_a_series_with_negative_values_are_kept():
    assert "launch" not in choices(ac.analyze(np.r_[np.zeros(10), NOISE], outliers=False))


def test_a_holiday_that_fell_only_before_the_launch_is_left_out():
    y = pd.Series(np.r_[np.zeros(20), 20 + NOISE], pd.date_range("2022-12-20", periods=140))
    result = ac.analyze(y, terms=[terms.holidays("GB")], outliers=False)
    assert choices(result)["launch"] == "20 leading zeros are left out"
    assert "holiday_good_friday" in result.effects.index
    assert "holiday_christmas_day" not in result.effects.index


@pytest.mark.parametrize("form", [list, np.asarray, pd.Series, pd.DataFrame])
def test_the_code_leaves_out_the_zeros_before_a_launch_in_any_form_of_series(form):
    y = form(np.r_[np.zeros(10), 20 + NOISE[:60]])
    result, scope = ac.analyze(y), {"y": y}
    exec(result.code, scope)
    assert (scope["fit"].nobs, scope["fit"].loglik) == (result.fit.nobs, pytest.approx(result.fit.loglik, abs=1e-5))


def test_a_few_equal_values_in_a_short_series_are_no_finding():
    y = [5, 7, 5, 3, 6, 5, 4, 8, 5, 6, 2]
    assert "non_gaussian" not in codes(ac.ARIMA(y, (0, 0, 0)).fit())


def test_no_model_is_seasonal_if_the_period_is_1():
    hours = pd.date_range("2024-01-01", periods=900, freq="h")
    y = pd.Series(np.tile(oracles.simulate(168, seed=3), 6)[:900] + 0.1 * oracles.simulate(900), hours)
    assert not ac.analyze(y, period=1, outliers=False).candidates["model"].str.contains("[168]", regex=False).any()


@pytest.mark.parametrize(
    ("frequency", "arguments", "reason"),
    [
        ("D", {}, "A cycle of 365.25 rows was not tried"),
        ("D", {"period": (7, 30), "terms": [terms.fourier(30, 1)]}, "The cycle of 30 rows has the term that you gave"),
        ("D", {"holidays": "US", "terms": [terms.holidays("GB")]}, "you gave a term for holidays"),
        ("MS", {"holidays": "US", "seasonal_order": (0, 1, 1, 12)}, "cannot be told from the season"),
    ],
)
def test_the_calendar_decision_says_why_an_effect_was_not_tried(frequency, arguments, reason):
    y = pd.Series(NOISE, pd.date_range("2010-01-01", periods=120, freq=frequency))
    decisions = ac.analyze(y, outliers=False, **arguments).decisions.set_index("step")
    assert reason in decisions.loc["calendar", "evidence"]


def test_the_mean_of_small_counts_is_that_of_their_paths():
    result = ac.analyze(np.random.default_rng(0).poisson(0.1, 120))
    paths = result.forecast_paths(20).to_numpy()
    standard_error = paths.mean(axis=0).std() / np.sqrt(paths.shape[1])
    assert result.forecast(20)["mean"].mean() == pytest.approx(paths.mean(), abs=4 * standard_error)


def test_a_series_that_has_stopped_is_forecast_near_zero():
    table = ac.analyze(np.r_[np.exp(2 + 0.3 * NOISE), np.zeros(60)]).forecast(6)
    assert (table["lower"].min(), table["median"].max() < 0.5) == (0, True)


FALLING = 65 - 0.5 * np.arange(120) + NOISE


def test_a_falling_series_crosses_zero_only_if_it_may():
    assert ac.analyze(FALLING).forecast_paths(40).min(axis=None) > 0
    assert ac.analyze(FALLING, bounds=None).forecast(40)["median"].iloc[-1] < 0
    assert ac.analyze(FALLING - 10).forecast(40)["median"].iloc[-1] < -10


def test_forecasts_stay_within_given_bounds_and_are_unchanged_far_from_them(command, tmp_path):
    y = 100 - FALLING
    bounded, free = ac.analyze(y, bounds=(0, 100)), ac.analyze(y, bounds=None)
    assert bounded.forecast_paths(40).max(axis=None) <= 100 < free.forecast(40)["median"].iloc[-1]
    columns = ["lower", "median"]
    np.testing.assert_allclose(bounded.forecast(1)[columns], free.forecast(1)[columns], rtol=1e-12)
    assert choices(bounded)["bounds"] == "no forecast is below 0 or above 100"

    pd.Series(y, name="share").to_csv(tmp_path / "share.csv", index=False)
    fields = command("analyze", tmp_path / "share.csv", "--bounds", "0,100", "--steps", 40, "--json").json
    assert fields["forecast"][-1]["upper"] == pytest.approx(bounded.forecast(40)["upper"].iloc[-1])
    row = ac.fit_many(pd.DataFrame({"share": y}), analyze=True, bounds=(0, 100), steps=40).iloc[0]
    assert row["upper_40"] == pytest.approx(fields["forecast"][-1]["upper"])


def test_appended_values_can_overturn_what_was_assumed():
    y = np.round(5 + NOISE)
    result = ac.analyze(y, boxcox="auto")
    assert result.candidates["model"].str.contains("logs").any() and result.fit.boxcox is None

    longer = result.append(NOISE[:40] - 5)
    assert not longer.candidates["model"].str.contains("logs").any()
    assert longer.forecast_paths(1).min(axis=None) < 0
    assert (longer.forecast_paths(1) % 1).any(axis=None)
    with pytest.raises(ac.DataError, match="outside the bounds"):
        ac.analyze(y, bounds=(0, 10), order=(0, 0, 0)).append([11])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": (0, 1)}, "outside the bounds"),
        ({"bounds": (5, -5)}, "must come first"),
        ({"bounds": (np.nan, 5)}, "must come first"),
        ({"bounds": 0}, "or a pair"),
        ({"bounds": "positive"}, "or a pair"),
        ({"period": (12, 1)}, "period must be"),
        ({"period": ()}, "period must be"),
        ({"period": (4, 12), "seasonal_order": (0, 1, 1, 12)}, "Give only one"),
        ({"holidays": "GB"}, "needs dates"),
        ({"holidays": "Narnia"}, "No holidays are known"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.analyze(NOISE, **arguments)


def test_two_periods_need_no_dates(command, tmp_path):
    time = np.arange(450)
    signal = 50 + 5 * np.sin(2 * np.pi * time / 6) + 4 * np.cos(2 * np.pi * time / 45)
    y = signal[:405] + 0.5 * oracles.simulate(405)
    result = ac.analyze(y, period=(45, 6))
    assert "fourier(45" in choices(result)["calendar"]
    assert np.abs(result.forecast(45)["median"] - signal[405:]).mean() < 0.5

    pd.Series(y, name="load").to_csv(tmp_path / "load.csv", index=False)
    assert command("analyze", tmp_path / "load.csv", "--period", "6,45", "--json").json["code"] == result.code
    assert "fourier(45" in ac.fit_many(pd.DataFrame({"load": y}), analyze=True, period=(6, 45))["terms"][0]


def test_holidays_replace_outliers_and_are_forecast(tmp_path):
    days = pd.date_range("2021-01-01", "2023-12-31")
    calendar = holidays.country_holidays("GB", years=range(2021, 2024))
    is_holiday = np.array([day in calendar for day in days])
    y = pd.Series(100 + oracles.simulate(len(days)) - 30 * is_holiday, days)[:"2023-12-15"]

    result = ac.analyze(y, holidays="gb")
    assert (len(result.outliers), len(ac.analyze(y).outliers) > 15) == (0, True)
    np.testing.assert_allclose(result.forecast(16)["median"], 100 - 30 * is_holiday[-16:], atol=2)

    result.save(tmp_path / "analysis.json")
    pd.testing.assert_frame_equal(ac.load(tmp_path / "analysis.json").forecast(16), result.forecast(16))


def test_the_eves_of_holidays_replace_outliers_and_are_forecast():
    days = pd.date_range("2021-01-01", "2023-12-31")
    is_eve = days.isin(pd.to_datetime(["2021-04-01", "2022-04-14", "2023-04-06"])) | (days.strftime("%m%d") == "1224")
    y = pd.Series(100 + oracles.simulate(len(days)) + 30 * is_eve, days)[:"2023-12-15"]

    result, scope = ac.analyze(y, holidays="GB"), {"y": y}
    assert (choices(result)["calendar"], len(result.outliers)) == ("terms.holidays('GB', days=1)", 0)
    np.testing.assert_allclose(result.forecast(16)["median"], 100 + 30 * is_eve[-16:], atol=2)
    exec(result.code, scope)
    assert scope["fit"].loglik == pytest.approx(result.fit.loglik, abs=1e-5)


def test_no_finding_advises_what_was_just_done():
    y = np.exp(0.5 * np.random.default_rng(3).standard_t(3, 300)) + 3 * np.sin(np.arange(300) * 2 * np.pi / 17) + 5
    by_hand = messages(ac.ARIMA(y, order=(0, 0, 0)).fit())
    assert "let analyze find them" in by_hand and "Try a higher" in by_hand

    chosen = ac.analyze(y).fit
    assert chosen.findings
    assert not any(advice in messages(chosen) for advice in ("analyze", "Try ", "Consider ", "treat them"))
    assert "Try a higher" in messages(ac.analyze(y, order=(0, 0, 0)).fit)

    selected = ac.select_order(oracles.simulate(300, [0.8]), max_p=0, max_q=1, d=0).best
    assert "autocorrelated_residuals" in codes(selected) and "Try a higher" not in messages(selected)
    assert "Try boxcox" not in messages(
        ac.ARIMA(np.random.default_rng(0).gamma(1, size=300), (0, 0, 0), boxcox=1).fit()
    )
