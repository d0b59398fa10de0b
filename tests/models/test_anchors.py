"""Events and calendar terms fall in the rows that pandas' own periods give them, whichever end a date marks."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter

import armacheck as ac
from armacheck import terms
from armacheck.models.data import as_observations, build_design
from armacheck.models.prediction import forecaster
from armacheck.models.process import specify

pytestmark = pytest.mark.quick

FORMATS = Path(__file__).parents[1] / "front_door" / "formats"
SAVED = json.loads((FORMATS / "version_2_dated_figures.json").read_text())
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
# Each frequency of dates, with that of the periods for which they stand. A period is named after its last month.
PERIODS = {f"W-{day}": f"W-{day}" for day in ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")}
for number, month in enumerate(MONTHS):
    for unit in "QY":
        PERIODS |= dict.fromkeys([f"{unit}E-{month}", f"B{unit}E-{month}"], f"{unit}-{month}")
        PERIODS |= dict.fromkeys([f"{unit}S-{month}", f"B{unit}S-{month}"], f"{unit}-{MONTHS[number - 1]}")


def easter_eves(days, n_days=1):
    """Return whether each day is one of the `n_days` before Easter Sunday."""
    years = range(days[0].year, days[-1].year + 1)
    return days.isin([pd.Timestamp(easter(year)) - pd.Timedelta(days=n + 1) for year in years for n in range(n_days)])


@pytest.mark.parametrize("frequency", PERIODS)
def test_terms_fall_in_pandas_periods_under_every_anchor(frequency):
    generator = np.random.default_rng(list(PERIODS).index(frequency))
    n_rows, n_future = (70, 55) if frequency[0] == "W" else (16, 4)
    start = pd.Timestamp("1950") + pd.Timedelta(days=generator.integers(15_000))
    dates = pd.date_range(start, periods=n_rows + n_future, freq=frequency)
    periods = pd.PeriodIndex([pd.Period(date, PERIODS[frequency]) for date in dates])
    days = pd.date_range(periods[0].start_time, periods[-1].end_time)
    rows = periods.get_indexer(days.to_period(periods.freq))

    # Events fall on the first and the last day of the sample, and on days drawn at random.
    sample_days = np.flatnonzero(rows < n_rows)
    event_days = [0, sample_days[-1], *generator.choice(sample_days, 6)]
    chosen = [terms.weekdays(), terms.easter(30)]
    chosen += [terms.pulse(days[day], f"event{number}") for number, day in enumerate(event_days)]
    by_day = [np.where(days.day_of_week < 5, 1, -2.5), easter_eves(days, 30) / 30]
    by_day += [days == days[day] for day in event_days]
    expected = np.column_stack([np.bincount(rows, values) for values in by_day])

    y = pd.Series(generator.normal(size=n_rows), dates[:n_rows])
    for given in (y, y[::-1], y.set_axis(periods[:n_rows])):
        observations = as_observations(given, None, chosen)
        np.testing.assert_allclose(observations.exog, expected[:n_rows], atol=1e-12)
        assert not observations.remarks

    names = observations.regressors
    observations = as_observations(y, None, chosen)
    design = build_design(specify((0, 0, 0), regressors=names, fixed=dict.fromkeys(names, 0)), observations)
    predictor, _ = forecaster(design, n_future, None)
    np.testing.assert_allclose(predictor.future_exog, expected[n_rows:], atol=1e-12)


@pytest.fixture(scope="module")
def weekly():
    """Weekly totals, dated by their Sundays, of days whose value is 70 higher on the eve of Easter."""
    days = pd.date_range("2012-01-02", "2020-03-29")
    return (
        pd.Series(np.random.default_rng(1).normal(100, 1, len(days)) + 70 * easter_eves(days), days).resample("W").sum()
    )


def easter_effect(y):
    return ac.ARIMA(y, (0, 0, 0), terms=[terms.easter()]).fit().params["easter"]


def test_an_easter_effect_survives_resampling_saving_and_batches(weekly, tmp_path, caplog):
    fit = ac.ARIMA(weekly, (0, 0, 0), terms=[terms.easter()]).fit()
    assert fit.params["easter"] == pytest.approx(70, abs=3)
    fit.save(tmp_path / "fit.json")
    for result in (fit, ac.load(tmp_path / "fit.json"), fit.append([700])):
        assert result.forecast(4)["mean"].idxmax() == pd.Timestamp("2020-04-12")
    row = ac.fit_many(weekly.to_frame("a"), (0, 0, 0), terms=[terms.easter()]).iloc[0]
    assert (row["easter"], "dates_assumed" in row["findings"]) == (pytest.approx(fit.params["easter"]), False)
    assert fit.forecast(1, origin="2019-05-08").index[0] == pd.Timestamp("2019-05-19")
    assert "assumed" not in caplog.text + str(fit.summary())


def test_an_assumption_is_told_only_where_it_matters_and_can_be_changed(weekly, caplog):
    y = weekly.set_axis(pd.DatetimeIndex(weekly.index, freq=None))
    fit = ac.ARIMA(y, (0, 0, 0), terms=[terms.trend(), terms.step("2015-01-04")]).fit()
    assert "assumed" not in caplog.text + str(fit.summary())
    fit.forecast(1, origin="2019-05-08")
    assert "matters for the origin" in caplog.text

    fit = ac.ARIMA(y, (0, 0, 0), terms=[terms.trend(), terms.easter()]).fit()
    for text in (caplog.text, " ".join(str(fit.summary()).split())):
        assert "assumed to mark the start of its week, which matters for terms.easter(days=1). If" in text
    with pytest.raises(ac.DataError, match=r"no row of the sample.*dated_by"):
        ac.ARIMA(y, (0, 0, 0), terms=[terms.pulse("2012-01-03")])

    y.attrs["dated_by"] = "end"
    assert easter_effect(y) == easter_effect(weekly)
    mondays = weekly.set_axis(pd.date_range("2012-01-02", periods=len(weekly), freq="W-MON"))
    mondays.attrs["dated_by"] = "start"
    assert easter_effect(mondays) == easter_effect(weekly)

    # The statement about the weeks does not pass on to quarters.
    assert as_observations(y.resample("QS").sum(), None, [terms.step("2013-02-01")]).terms[0].row == 4
    y.attrs["dated_by"] = "middle"
    with pytest.raises(ac.DataError, match="dated_by"):
        easter_effect(y)


@pytest.mark.parametrize("skipped", [[], [5]])
def test_quarters_in_a_file_that_may_be_either_are_said_to_be_assumed(skipped):
    dates = pd.date_range("2001-03-01", periods=20, freq="QS-DEC", name="date").delete(skipped)
    y = ac.read_series(io.StringIO(pd.Series(np.sin(np.arange(len(dates))), dates, name="y").to_csv()))
    assert "the end of its quarter" in as_observations(y, None, [terms.step("2003-01-15")]).remarks


@pytest.mark.parametrize(("spelling", "across"), [("%G-W%V", False), ("%G%V", False), ("%G-W%V", True)])
def test_numbered_weeks_start_on_their_dates(weekly, spelling, across, caplog):
    numbered = weekly.drop(weekly.index[5]).rename("y")
    numbered.index = numbered.index.strftime(spelling).rename("week")
    table = numbered.to_frame().T.rename_axis("name") if across else numbered
    y = ac.read_series(io.StringIO(table.to_csv()))
    expected = easter_effect(weekly.mask(weekly.index == weekly.index[5]))
    for given in (y, y.asfreq("W-MON"), numbered):
        assert easter_effect(given) == pytest.approx(expected)
        assert as_observations(given, None, [terms.pulse("2012-01-15")]).terms[0].row == 1
    assert "assumed" not in caplog.text


def test_commands_tell_of_the_assumption_and_take_the_other(weekly, command, tmp_path):
    weekly.rename("y").rename_axis("date").to_csv(tmp_path / "y.csv")
    model = [tmp_path / "y.csv", "--order", "0,0,0", "--term", "easter"]
    assert "--dated-by end" in " ".join(command("fit", *model, "--json").err.split())
    assert command("fit", *model, "--json", "--dated-by", "end").json["params"]["easter"] == pytest.approx(70, abs=3)
    command("batch", *model, "--out", tmp_path / "assumed.csv")
    assert "dates_assumed" in pd.read_csv(tmp_path / "assumed.csv")["findings"][0]
    command("batch", *model, "--out", tmp_path / "told.csv", "--dated-by", "end")
    assert pd.read_csv(tmp_path / "told.csv")["easter"][0] == pytest.approx(70, abs=3)


@pytest.mark.parametrize("name", SAVED)
def test_a_model_of_version_2_keeps_the_rows_that_it_was_saved_with(name, tmp_path):
    ac.load(FORMATS / name).save(tmp_path / "again.json")
    for fit in (ac.load(FORMATS / name), ac.load(tmp_path / "again.json")):
        np.testing.assert_allclose(fit.residuals, SAVED[name]["residuals"], atol=1e-8)
        np.testing.assert_allclose(fit.forecast(8)["mean"], SAVED[name]["forecast"])
        np.testing.assert_allclose(fit.append([50.0, 51.0]).forecast(8)["mean"], SAVED[name]["appended"])
        assert ac.ARIMA.from_fit(fit).fit().loglik == pytest.approx(SAVED[name]["loglik"])
