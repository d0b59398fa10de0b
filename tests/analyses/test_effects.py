"""`Analysis.effects`, `impact` and `impulse_response`, as users meet them."""

import csv
import json
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from oracles import simulate

import armacheck as ac
from armacheck import terms
from armacheck.analyses import plots

TIME = np.arange(60)
STEP = 1.0 * (TIME >= 30)
FORMATS = Path(__file__).parents[1] / "front_door" / "formats"


@pytest.fixture(scope="module")
def belts():
    petrol = np.log(ac.datasets.load("petrol_price"))
    return ac.analyze(ac.datasets.load("seatbelts"), petrol, terms=[terms.step("1983-02", name="law")])


@pytest.fixture(scope="module")
def interrupted():
    y = simulate(60, [0.5], seed=1) + 0.05 * TIME + 6 * STEP - 0.3 * np.maximum(TIME - 29, 0)
    return ac.analyze(pd.Series(y, pd.date_range("2010", periods=60, freq="MS"), name="<b>"), intervention="2012-07")


def codes(result):
    return {finding.code for finding in result.findings}


def test_the_seat_belt_law_has_about_harvey_and_durbins_effect(belts):
    # Their ARIMA estimate is −0.246, with a standard error of 0.048.
    law = belts.effects.loc["law"]
    assert list(belts.effects.index) == ["petrol_price", "law"]
    assert law["estimate"] == pytest.approx(-0.246, abs=0.024)
    assert law["upper"] - law["lower"] == pytest.approx(2 * 1.96 * 0.048, rel=0.2)
    assert law["pvalue"] < 0.001
    assert belts.effects.attrs == {"method": "averaged", "units": "log"}
    assert "natural logs" in str(belts.summary())


def test_the_cross_check_gives_the_same_intervals_and_names_the_method(belts):
    intervals = belts.check.intervals
    columns = ["estimate", "lower", "upper"]
    assert intervals.loc[["petrol_price", "law"], columns].equals(belts.effects[columns])
    assert list(intervals.index[intervals["method"] == "averaged"]) == ["petrol_price", "law"]
    assert list(intervals.index) == list(belts.fit.params.index)


def test_under_logs_the_impact_is_a_share_of_the_series(belts):
    impact, law = belts.impact(), belts.effects.loc["law"]
    actual = ac.datasets.load("seatbelts")["1983-02":]
    assert impact["actual"].equals(actual)
    assert impact["counterfactual"].to_numpy() == pytest.approx(actual * np.exp(-law["estimate"]))
    assert impact["cumulative"].to_numpy() == pytest.approx((actual - impact["counterfactual"]).cumsum())

    # The 2.5% quantile of 10,000 draws has an error of 0.7% of the interval's width.
    for end in ("lower", "upper"):
        implied = -np.log(1 - impact[f"cumulative_{end}"] / actual.cumsum())
        assert implied.to_numpy() == pytest.approx(law[end], abs=0.03 * (law["upper"] - law["lower"]))
    assert (belts.impact(0.5)["lower"] > impact["lower"]).all()


def test_an_intervention_adds_a_trend_a_step_and_a_ramp(interrupted):
    effects = interrupted.effects
    truth = pd.Series({"trend": 0.05, "level_change": 6.0, "slope_change": -0.3})
    assert list(effects.index) == list(truth.index)
    assert ((effects["estimate"] - truth).abs() < effects["upper"] - effects["lower"]).all()

    _, level, slope = effects["estimate"]
    assert interrupted.impact()["effect"].to_numpy() == pytest.approx(level + slope * np.arange(1, 31))


def test_an_estimated_rate_has_a_row_and_shapes_the_impact(tmp_path):
    y = simulate(60, [0.3], seed=9) + 12 * STEP * 0.8 ** (TIME - 30)
    analysis = ac.analyze(y, terms=[terms.decay(30, rate="mle")], outliers=False)
    size, rate = analysis.effects["estimate"]
    assert list(analysis.effects.index) == ["decay_30", "decay_30_rate"]
    assert abs(rate - 0.8) < np.ptp(analysis.effects.loc["decay_30_rate", ["lower", "upper"]]) < 0.3

    impact = analysis.impact()
    assert impact["effect"].to_numpy() == pytest.approx(size * rate ** np.arange(30))
    # Only doubt about the rate can make the limits' ratio grow with time.
    assert impact["upper"][40] / impact["lower"][40] > 2 * impact["upper"][30] / impact["lower"][30]

    analysis.save(tmp_path / "analysis.json")
    assert ac.load(tmp_path / "analysis.json").impact().equals(impact)


def test_a_rate_gains_no_weight_from_making_its_regressor_vanish():
    # With the decay's first rows missing, its regressor is rate³ or less, and any size fits a rate near 0.
    y = simulate(60, seed=10) + 20 * STEP * 0.8 ** (TIME - 30)
    y[30:33] = np.nan
    analysis = ac.analyze(y, terms=[terms.decay(30, rate="mle")], outliers=False)
    shift = (analysis.effects["estimate"] - analysis.fit.params) / analysis.fit.std_errors
    assert (shift[analysis.effects.index].abs() < 1).all()


def test_the_impact_of_a_pulse_is_given_as_a_total():
    analysis = ac.analyze(simulate(60, seed=11) + 200 * (TIME == 9), terms=[terms.pulse(9)], outliers=False)
    stated = re.search(r"Summed from 9 on, y was ([\d.]+) higher", str(analysis.summary()))
    assert float(stated[1]) == pytest.approx(analysis.effects.loc["pulse_9", "estimate"], abs=0.1)


def test_two_given_differences_take_the_place_of_the_interventions_trend():
    drivers = ac.datasets.load("seatbelts")
    orders = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
    analysis = ac.analyze(drivers, intervention="1983-02", outliers=False, calendar=False, **orders)
    assert list(analysis.effects.index) == ["level_change", "slope_change"]


def test_a_date_that_reads_two_ways_follows_day_first_or_gets_a_warning(command):
    arguments = ("fit", "--example", "airline", "--order", "0,1,0", "--json", "--term")
    february = command(*arguments, "step=1955-02").json["loglik"]
    assert command(*arguments, "step=01/02/1955", "--day-first").json["loglik"] == february

    month_first = command(*arguments, "step=02/01/1955")
    assert month_first.json["loglik"] == february
    assert "02/01/1955 is read as 1955-02-01. If its day comes first, write 1955-01-02." in month_first.err


def test_the_cumulative_limits_carry_over_a_long_series_with_gaps():
    y = simulate(520, seed=2) + 1.0 * (np.arange(520) >= 50)
    y[[100, 101, 519]] = np.nan
    analysis = ac.analyze(y, terms=[terms.step(50)], outliers=False)
    impact = analysis.impact()
    assert list(impact.index[[0, -1]]) == [50, 518]
    assert impact["counterfactual"].isna().sum() == 2
    assert impact["cumulative_upper"].to_numpy() == pytest.approx(impact["upper"].cumsum())


@pytest.mark.parametrize(("at", "cause"), [(2, "near the start"), (58, "near the end"), (99, "names no row")])
def test_an_intervention_needs_values_on_both_sides(at, cause):
    with pytest.raises(ac.DataError, match=f"The intervention at {at} .*{cause}"):
        ac.analyze(simulate(60), intervention=at)


def test_without_regressors_there_are_no_effects_but_there_is_an_impulse_response():
    analysis = ac.analyze(np.cumsum(simulate(200, ma=[-0.5], seed=3)), outliers=False)
    assert analysis.effects.empty
    assert list(analysis.effects.columns) == ["estimate", "lower", "upper", "pvalue"]
    with pytest.raises(ac.ModelError, match="no event"):
        analysis.impact()

    response = analysis.impulse_response(12, level=0.999)
    assert response.loc[0].tolist() == [1, 1, 1]
    assert (response["lower"][[1, 4, 12]] < 0.5).all()
    assert (response["upper"][[1, 4, 12]] > 0.5).all()
    assert response["estimate"][4] > 0.25


def test_orders_that_the_user_gives_are_kept():
    # With white noise as the only model of the errors, the effects are those of least squares.
    y = simulate(60, seed=4) + STEP
    analysis = ac.analyze(y, terms=[terms.trend(), terms.step(30)], order=(0, 0, 0), outliers=False)
    x = np.column_stack([np.ones(60), TIME, STEP])
    beta, sum_of_squares, *_ = np.linalg.lstsq(x, y)
    half_width = 2.002465 * np.sqrt(sum_of_squares[0] / 57 * np.linalg.inv(x.T @ x)[2, 2])
    assert analysis.effects.iloc[1, :3].tolist() == pytest.approx(beta[2] + half_width * np.array([0, -1, 1]), rel=1e-5)


@pytest.mark.parametrize(
    "arguments",
    [
        {"exog": pd.DataFrame({"time": TIME, "step": STEP})},
        {"exog": STEP, "order": (1, 2, 0)},
        {"exog": STEP, "boxcox": "mle"},
        {"exog": STEP, "terms": [terms.transfer("x1", rate="mle")]},
        {"terms": [terms.trend(), terms.step(30)], "seasonal_order": (0, 1, 1, 4)},
        {"terms": [terms.step(30), terms.seasons(4)], "period": 4},
        {"terms": [terms.step(30)], "period": 7.5},
    ],
)
def test_every_kind_of_analysis_finds_a_large_step(arguments):
    y = 30 + simulate(60, [0.3], seed=5) + 8 * STEP + 2 * np.sin(np.pi * TIME / 2)
    analysis = ac.analyze(y, **arguments)
    step = analysis.effects.loc[analysis.effects.index.str.contains("step|x1")].iloc[0]
    assert step["estimate"] > 0
    assert step["lower"] < analysis.fit.params[step.name] < step["upper"]


def test_an_outlier_that_takes_the_effect_of_a_misdated_event_is_named():
    y = simulate(60, seed=6) + 8 * STEP
    misdated = ac.analyze(y, terms=[terms.step(24)])
    (finding,) = [each for each in misdated.check.findings if each.code == "outlier_near_effect"]
    assert "step_30" in finding.message

    far_outlier = ac.analyze(y + 8 * (TIME == 5), terms=[terms.step(30)])
    assert 5 in far_outlier.outliers["time"].tolist()
    assert "outlier_near_effect" not in codes(far_outlier.check)


def test_the_cross_check_says_when_other_orders_give_another_interval():
    y = simulate(60, [0.85], seed=7)

    def check(order):
        model = ac.ARIMA(y, order, terms=[terms.step(30)])
        return ac.cross_check(model.fit(), model.sample(seed=1))

    assert "model_sensitive" in codes(check((0, 0, 0)))
    assert "model_sensitive" not in codes(check((1, 0, 0)))
    assert "model_sensitive" in codes(ac.analyze(y, terms=[terms.step(30)], order=(0, 0, 0), outliers=False).check)


def test_saving_and_appending_keep_the_effects(interrupted, tmp_path):
    longer = interrupted.append([1.0, 2.0])
    longer.save(tmp_path / "analysis.json")
    assert json.loads((tmp_path / "analysis.json").read_text())["content"]["error_models"]
    for other in (longer, ac.load(tmp_path / "analysis.json")):
        assert other.effects.equals(interrupted.effects)
        assert other.impact().equals(interrupted.impact())


def test_an_analysis_saved_in_format_2_has_the_effects_of_its_users_terms():
    analysis = ac.load(FORMATS / "version_2_effects_analysis.json")
    again = ac.analyze(ac.datasets.load("nile"), terms=[terms.step(1899)])
    assert analysis.effects.to_numpy() == pytest.approx(again.effects.to_numpy(), rel=1e-4)


def test_the_report_leads_with_the_impact(interrupted, tmp_path):
    interrupted.to_html(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    first_section = page.split("<section")[1]
    assert all(text in first_section for text in ("From 2012-07 to 2014-12, &lt;b&gt;", "<img", "nothing else changed"))

    figure = plots.impact(interrupted)
    assert figure.axes[2].lines[0].get_ydata() == pytest.approx(interrupted.impact()["cumulative"])
    plt.close(figure)

    figure = plots.impulse_response(interrupted, 6)
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    assert any(np.array_equal(values, interrupted.impulse_response(6)["estimate"]) for values in drawn)
    plt.close(figure)


def test_the_command_line_gives_the_same_effects(command):
    result = command("analyze", "--example", "nile", "--intervention", "1899", "--json").json
    analysis = ac.analyze(ac.datasets.load("nile"), intervention=1899)
    step = analysis.effects.loc["level_change"]
    assert result["effects"]["level_change"] == pytest.approx(step.to_dict())
    assert result["intervals"]["level_change"] == pytest.approx([step["lower"], step["upper"]])
    assert result["interval_methods"]["level_change"] == result["effects_method"] == "averaged"
    assert result["impact"][-1]["cumulative"] == pytest.approx(analysis.impact()["cumulative"].iloc[-1])


def test_a_batch_gives_the_same_effects():
    frame = pd.DataFrame({"a": simulate(60, [0.5], seed=8) + STEP})
    row = ac.fit_many(frame, analyze=True, terms=[terms.step(30)], check=True, n_jobs=1, progress=False).iloc[0]
    expected = ac.analyze(frame["a"], terms=[terms.step(30)]).effects.iloc[0]
    assert row[["step_30_effect", "step_30_lower", "step_30_upper", "step_30_pvalue"]].tolist() == expected.tolist()
    assert (row["effects_method"], row["effects_units"]) == ("averaged", "data")


def test_a_batch_begun_without_columns_for_effects_is_finished_without_them(command, tmp_path):
    pd.DataFrame({name: simulate(60, seed=seed) for seed, name in enumerate("ab")}).to_csv(
        tmp_path / "data.csv", index=False
    )
    out = tmp_path / "out.csv"
    arguments = ("batch", tmp_path / "data.csv", "--analyze", "--term", "step=30", "--out", out, "--jobs", "1")
    assert command(*arguments).status == 0
    complete = pd.read_csv(out, dtype=str, keep_default_na=False)
    earlier = complete.loc[:, ~complete.columns.str.contains("effect|_30_lower|_30_upper|pvalue")]
    earlier.head(1).to_csv(out, index=False, quoting=csv.QUOTE_MINIMAL)

    assert command(*arguments).status == 0
    assert pd.read_csv(out, dtype=str, keep_default_na=False).equals(earlier)
