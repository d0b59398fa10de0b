import shutil
from functools import cache

import matplotlib
import numpy as np
import oracles
import pandas as pd
import pytest
import reference
from playwright.sync_api import sync_playwright
from reference import codes

import armacheck as ac
from armacheck import terms

matplotlib.use("agg")
NOISE = oracles.simulate(120)
MONTHS = pd.date_range("2005-01-01", periods=120, freq="MS")


@cache
def analysed(name):
    return ac.analyze(ac.datasets.load(name))


def found(result):
    return list(zip(result.outliers["time"], result.outliers["kind"], strict=True))


def test_the_airline_series_gets_the_textbook_model():
    result = analysed("airline")
    assert (result.fit.boxcox, result.fit.order, result.fit.seasonal_order) == (0, (0, 1, 1), (0, 1, 1, 12))
    assert "weekdays" in result.fit.params
    assert result.decisions["step"].tolist()[:6] == "transform season calendar differencing outliers orders".split()  # noqa: SIM905
    assert all(text in str(result) for text in ("Transform: logs", "Verdict", "take the chosen model as given"))


def test_the_nile_gets_its_step():
    result = analysed("nile")
    assert found(result) == [(pd.Timestamp("1899"), "step")]
    assert result.outliers["size"][0] == pytest.approx(-247.78, abs=0.01)
    assert result.check.verdict == "agree"


@pytest.mark.parametrize("name", ["airline", "nile", "presidents"])
def test_the_code_and_a_saved_file_give_the_same_results(name, tmp_path):
    result, scope = analysed(name), {"y": ac.datasets.load(name)}
    exec(result.code, scope)
    pd.testing.assert_series_equal(scope["fit"].params, result.fit.params, rtol=1e-5)
    result.save(tmp_path / "analysis.json")
    for other in (ac.load(tmp_path / "analysis.json"), ac.analyze(scope["y"])):
        for table in ("decisions", "candidates"):
            pd.testing.assert_frame_equal(getattr(other, table), getattr(result, table))
        pd.testing.assert_frame_equal(other.outliers, result.outliers, rtol=1e-5)
        pd.testing.assert_frame_equal(other.forecast(5), result.forecast(5))
        pd.testing.assert_frame_equal(other.forecast_paths(3), result.forecast_paths(3))


@pytest.mark.parametrize(
    ("y", "planted"),
    [
        (NOISE + 9 * (np.arange(120) == 40) - 9 * (np.arange(120) == 41), [(40, "pulse"), (41, "pulse")]),
        (NOISE.cumsum() + 9 * (np.arange(120) >= 70), [(70, "step")]),
        (NOISE + 15 * (np.arange(120) >= 30) * 0.7 ** (np.arange(120.0) - 30), [(30, "decay")]),
    ],
)
def test_planted_outliers_are_found(y, planted):
    assert found(ac.analyze(y)) == planted
    assert found(ac.analyze(y, outliers=False)) == []


def test_a_fixed_season_and_a_trend_are_not_differenced_away():
    y = pd.Series(NOISE + 0.2 * np.arange(120) + np.tile([5, 0, -3, 8, 1, 1, -6, 2, 0, 9, -4, -9], 10), MONTHS)
    result = ac.analyze(y)
    assert (result.fit.order, result.fit.seasonal_order[1]) == ((0, 0, 0), 0)
    assert {"trend", "season_12"} <= set(result.fit.params.index)
    assert "boundary" not in codes(result.fit)


def test_what_is_given_is_kept_in_every_candidate():
    y, x = pd.Series(50 + NOISE, MONTHS), np.cos(np.arange(123.0))
    given = {"order": (2, 1, 0), "seasonal_order": (0, 0, 1, 12), "boxcox": 0.5, "terms": [terms.step("2009-01")]}
    result = ac.analyze(y + 3 * x[:120], x[:120], **given)
    assert (result.fit.order, result.fit.seasonal_order, result.fit.boxcox) == ((2, 1, 0), (0, 0, 1, 12), 0.5)
    assert {"x1", "step_2009_01"} <= set(result.fit.params.index)
    assert result.outliers.empty
    assert result.candidates["model"].str.match(r"ARIMA\(2,1,0\)\(0,0,1\).*lambda 0.5").all()
    assert (result.forecast(3, x[120:] + 1) - result.forecast(3, x[120:]))["median"].between(2.5, 3.5).all()
    assert "lambda" in ac.analyze(y, boxcox="mle").fit.params


def test_paths_follow_the_forecast_distribution():
    result = analysed("airline")
    table, paths = result.forecast(18, level=0.8), result.forecast_paths(18)
    assert result.candidates["weight"].sum() == pytest.approx(1)
    for column, share in (("lower", 0.1), ("median", 0.5), ("upper", 0.9)):
        below = paths.lt(table[column], axis=0).mean(axis=1)
        np.testing.assert_allclose(below, share, atol=4 * np.sqrt(share * (1 - share) / paths.shape[1]))
    pd.testing.assert_frame_equal(result.forecast(4, level=0.8), table[:4])


def test_past_outliers_may_come_again():
    y = NOISE + 12 * np.isin(np.arange(120), [10, 35, 60, 85, 100])
    paths = ac.analyze(y, order=(0, 0, 0)).forecast_paths(40).to_numpy()
    assert np.mean(np.abs(paths) > 6) == pytest.approx(5 / 120, abs=4 * np.sqrt(5 / 120 / paths.size))

    # A model of the last 40 rows has seen two of them.
    assert 4 / 120 < np.mean(np.abs(ac.analyze(y).forecast_paths(40).to_numpy()) > 6) < 2 / 40


@pytest.mark.parametrize(
    "prices", [[10.35, 10.76, 10.89, 11.08, 11.7], [20.5, 21, 23, 23.5, 24, 26], [5, 5.5, 2, 0.25]]
)
def test_a_price_that_is_revised_once_a_year_may_stay_and_may_change(prices):
    result = ac.analyze(pd.Series(np.repeat(prices, 12), MONTHS[: 12 * len(prices)]))
    table = result.forecast(12)
    assert result.outliers.empty
    assert np.isfinite(result.forecast_paths(12)).all(axis=None)
    assert table["lower"].iloc[0] < prices[-1] < table["upper"].iloc[0]
    assert (table["upper"] - table["lower"]).min() > 0.1 * np.abs(np.diff(prices)).mean()


def test_a_jump_in_the_last_row_may_stay_and_may_go():
    y = 100 + NOISE + 20 * (np.arange(120) == 119)
    table = ac.analyze(y).forecast(3, level=0.8)
    assert table["lower"].max() < 100 < y[-1] - 1 < table["upper"].min()


def test_a_working_week_is_a_season():
    days = pd.date_range("2021-01-04", periods=119)
    y = pd.Series(100 + NOISE[:119] + 30 * (days.day_of_week == 5), days)[days.day_of_week < 6]
    np.testing.assert_allclose(ac.analyze(y).forecast(6)["median"], [100] * 5 + [130], atol=1)


def test_the_season_is_judged_again_beside_a_yearly_cycle():
    time = np.arange(1100)
    values = 100 + 10 * np.sin(2 * np.pi * time / 365.25) + 5 * (time % 7 > 4) + oracles.simulate(1100)
    fit = ac.analyze(pd.Series(values, pd.date_range("2021-01-04", periods=1100))).fit
    assert (fit.order, fit.seasonal_order[:3]) == ((0, 0, 0), (0, 0, 0))


def test_a_positive_series_stays_positive_and_nothing_explodes():
    y = np.exp(0.3 * oracles.simulate(25, seed=3).cumsum() + 0.2 * np.arange(25))
    result = ac.analyze(y)
    paths = result.forecast_paths(500).to_numpy()
    assert (result.fit.boxcox, paths.min() > 0) == (0, True)
    assert paths.max() < 1e6 * y.max()


def test_a_burst_of_growth_is_not_compounded():
    y = 100 * np.exp((0.002 * np.arange(25) ** 2 / 2 + 0.01 * NOISE[:25]).cumsum())
    medians = ac.analyze(y, order=(0, 2, 0), boxcox=0, outliers=False).forecast(8)["median"]
    np.testing.assert_allclose(np.diff(medians), y[-1] * np.log(y[-1] / y[-2]), rtol=0.02)


AWKWARD = {
    "three": ([1.0, 3.0, 2.0], {}),
    "a season and a bit": (pd.Series(NOISE[:14], MONTHS[:14]), {}),
    "gaps": (pd.Series(NOISE.cumsum(), MONTHS).mask(np.arange(120) % 7 < 2), {}),
    "mostly zeros": (np.random.default_rng(0).poisson(0.1, 100), {}),
    "one spike": (np.eye(1, 50, 20)[0], {}),
    "flat after five values": (np.r_[7 + NOISE[:5], np.full(60, 7.0)], {}),
    "two levels": (np.repeat([3.0, 8.0], 20), {}),
    "a fractional period": (np.tile(NOISE, 3) + 3 * np.sin(np.arange(360) * 2 * np.pi / 52.18), {"period": 52.18}),
    "hours": (pd.Series(oracles.simulate(500, [0.8]), pd.date_range("2020", periods=500, freq="h")), {}),
    "a long period": (oracles.simulate(700) + np.tile(3 * oracles.simulate(175), 4), {"period": 175}),
    "no Februaries": (ac.datasets.load("airline").mask(np.arange(144) % 12 == 1), {}),
    "all but a polynomial": (np.arange(80.0) ** 4 + 0.01 * NOISE[:80], {"period": 12}),
    "a ramp that ends": (np.minimum(np.arange(80.0), 30), {"period": 12}),
    "steps with rounding errors": (np.repeat([3.0, 4, 9], 20) + 1e-12 * NOISE[:60], {}),
    "huge": (1e40 * NOISE.cumsum(), {}),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_series_get_finite_forecasts(name):
    y, arguments = AWKWARD[name]
    table = (result := ac.analyze(y, **arguments)).forecast(6)
    assert np.isfinite(result.forecast_paths(2)).all(axis=None)
    assert np.isfinite(table).all(axis=None)
    assert (table["se"] > 0).all()
    if name in ("mostly zeros", "one spike"):  # Of the values, 90% and 98% are zero.
        assert (table[["lower", "median"]] == 0).all(axis=None)
    else:
        assert ((table["lower"] < table["median"]) & (table["median"] < table["upper"])).all()


@reference.needed
@pytest.mark.parametrize("name", ["huge_sunspots", "missing_airline", "missing_short", "short_nine", "tiny_trend"])
def test_hard_inputs(name):
    assert np.isfinite(ac.analyze(reference.table(f"hard_inputs/{name}.csv")["y"]).forecast(3)).all(axis=None)


@pytest.mark.parametrize(
    ("y", "arguments", "cause"),
    [
        (np.ones(30), {}, "y is constant: every value is 1"),
        ([1.0, 3.0], {}, "too short"),
        (np.arange(30.0), {}, "exact"),
        (100 * 1.05 ** np.arange(12), {}, "exact"),
        (50 + 9 * np.sin(0.7 * np.arange(60)), {}, "follows exactly"),
        (np.arange(80.0) ** 4, {}, "follows exactly"),
        (NOISE, {"boxcox": 0}, "positive values"),
        (NOISE, {"period": "12"}, "period must be"),
        (NOISE, {"period": 4, "seasonal_order": (0, 1, 1, 12)}, "Give only one"),
        (NOISE, {"order": (1, 1)}, "3 whole numbers"),
    ],
)
def test_what_cannot_be_analysed_gets_a_plain_statement(y, arguments, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.analyze(y, **arguments)


def test_a_batch_and_the_command_give_the_librarys_result(command, tmp_path):
    result, frame = analysed("nile"), ac.datasets.load("nile").to_frame().assign(flat=1.0)
    table = ac.fit_many(frame, analyze=True, steps=2).set_index("unique_id")
    expected = result.forecast(2).iloc[1]
    assert table.loc["nile", ["median_2", "upper_2"]].tolist() == pytest.approx(expected[["median", "upper"]].tolist())
    assert (table.loc["nile", "terms"], "constant" in table.loc["flat", "error"]) == ("terms.step(1899)", True)
    frame.to_csv(tmp_path / "data.csv")
    arguments = ["batch", tmp_path / "data.csv", "--steps", 2, "--out", tmp_path / "out.csv"]
    assert command(*arguments, "--analyze").status == 0
    assert ("Resuming" in command(*arguments, "--analyze").err, command(*arguments).status) == (True, 2)
    fields = command("analyze", "--example", "nile", "--steps", 2, "--json").json
    assert fields["forecast"][1] == pytest.approx({"time": "1972-01-01", **expected})
    assert fields["intervals"]["mean"] == pytest.approx(result.check.intervals.loc["mean", ["lower", "upper"]].tolist())
    assert (fields["outliers"][0]["time"], fields["code"]) == ("1899-01-01", result.code)


def test_a_batch_and_the_command_take_a_fractional_period_or_seasonal_orders_alone(command):
    frame = pd.DataFrame({"wave": NOISE + 5 * np.sin(2 * np.pi * np.arange(120) / 12.5)})
    assert "fourier(12.5" in ac.fit_many(frame, analyze=True, period=12.5)["terms"][0]
    row = ac.fit_many(frame, analyze=True, seasonal_order=(2, 0, 0, 4)).iloc[0]
    assert (row["seasonal_order"], np.isfinite(row["sar2"])) == ((2, 0, 0, 4), True)
    assert "fourier(9.6" in command("analyze", "--example", "lynx", "--period", 9.6, "--order", "0,0,0").out
    assert "whole number" in command("select", "--example", "lynx", "--period", 9.6).err


def test_check_points_to_analyze_only_when_it_chose_a_model_with_faults(command):
    assert "armacheck analyze" in command("check", "--example", "airline").err
    assert "armacheck analyze" not in command("check", "--example", "lh", "--order", "0,1,2").err


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_report_tells_the_story_from_the_top(command, tmp_path):
    printed = command("analyze", "--example", "nile", "--report", tmp_path / "report.html").out
    assert printed.index("Outliers: step at 1899") < printed.index("Verdict") < printed.index("1982-01-01")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(
            viewport={"width": 360, "height": 800}, offline=True
        )
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("h2").all_inner_texts()[:5] == [
            "The series and its outliers",
            "The decisions",
            "The model, and the intervals to report",
            "Verdict: agree",
            "Forecasts",
        ]
