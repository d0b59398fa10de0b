import numpy as np
import oracles
import pandas as pd
import pytest
from dateutil.easter import easter

import armacheck as ac
from armacheck import terms
from armacheck.cli.parsing import parse_terms
from armacheck.models.data import as_observations

pytestmark = pytest.mark.quick

MONTHS = pd.date_range("2015-03-01", periods=66, freq="MS")
Y = pd.Series(20 + oracles.simulate(66, [0.5]), MONTHS)
DAILY = pd.Series(np.resize(Y, 2500), pd.date_range("2020", periods=2500))
ALL = [
    terms.pulse("2016-05"),
    terms.step(2018),
    terms.decay(50, rate=0.5, name="strike"),
    terms.trend(),
    terms.seasons(3),
    terms.fourier(7.5, 2),
    terms.weekdays(),
    terms.easter(8),
]


def by_hand():
    t, days = np.arange(66), pd.date_range("2015-03-01", "2020-08-31")
    eves = [pd.Timestamp(easter(year)) - pd.Timedelta(days=day) for year in range(2015, 2021) for day in range(1, 9)]
    daily = pd.DataFrame({"weekdays": np.where(days.day_of_week < 5, 1, -2.5), "easter": days.isin(eves) / 8}, days)
    columns = {"pulse_2016_05": t == 14, "step_2018": t >= 34, "strike": (t >= 50) * 0.5 ** (t - 50.0), "trend": t + 1}
    columns |= {"season_2": t % 3 == 1, "season_3": t % 3 == 2}
    for k in (1, 2):
        columns |= {f"fourier_7_5_{f.__name__}{k}": f(2 * np.pi * k * (t + 1) / 7.5) for f in (np.sin, np.cos)}
    return pd.DataFrame(columns, MONTHS, dtype=float).join(daily.resample("MS").sum())


@pytest.mark.parametrize(
    "index",
    [MONTHS, MONTHS.to_period(), MONTHS + pd.offsets.MonthEnd(), MONTHS.strftime("%Y-%m"), MONTHS.tz_localize("CET")],
    ids=["starts", "periods", "ends", "text", "zoned"],
)
def test_terms_are_the_regressors_built_by_hand_in_the_past_and_the_future(index, tmp_path):
    y, x, exog = Y.set_axis(index), np.sin(np.arange(66.0)), by_hand()
    exog.insert(0, "x1", x)
    fit = ac.ARIMA(y[:60], (1, 0, 0), exog=x[:60], terms=ALL).fit()
    expected = ac.ARIMA(Y[:60], (1, 0, 0), exog=exog[:60]).fit()
    pd.testing.assert_series_equal(fit.params, expected.params, rtol=1e-6)
    np.testing.assert_allclose(fit.forecast(6, x[60:]), expected.forecast(6, exog[60:]), rtol=1e-7)
    fit.append(y[60:63], x[60:63]).save(tmp_path / "fit.json")
    later = expected.append(Y[60:63], exog[60:63]).forecast(3, exog[63:])
    np.testing.assert_allclose(ac.load(tmp_path / "fit.json").forecast(3, x[63:]), later, rtol=1e-7)


def test_a_posterior_with_terms_forecasts_and_is_saved(tmp_path):
    posterior = ac.ARIMA(Y, (1, 0, 0), terms=ALL[:4]).sample(200, seed=1)
    expected = ac.ARIMA(Y, (1, 0, 0), exog=by_hand().iloc[:, :4]).sample(200, seed=1)
    posterior.save(tmp_path / "posterior.nc")
    future = np.array([[0, 1, 0.5**16, 67]])
    np.testing.assert_allclose(ac.load(tmp_path / "posterior.nc").forecast(1), expected.forecast(1, future))


@pytest.mark.parametrize(
    ("index", "at", "row"),
    [
        (pd.RangeIndex(40), 7, 7),
        (pd.RangeIndex(1890, 1930), 1899, 9),
        (pd.RangeIndex(1890, 1930), "1899", 9),
        (pd.RangeIndex(1890, 1930), 3, 3),
        (pd.period_range("2001Q1", periods=40, freq="Q"), "2002Q3", 6),
        (pd.period_range("2001Q1", periods=40, freq="Q"), pd.Timestamp("2002-08-15"), 6),
        (pd.date_range("2001-03-31", periods=40, freq="QE"), "2002-07", 6),
        (pd.date_range("2020-01-01", periods=40, freq="h", tz="Asia/Kolkata"), "2020-01-02 03:00", 27),
        (pd.bdate_range("2020-01-01", periods=40), np.datetime64("2020-01-06"), 3),
        (pd.Index([f"run {n}" for n in range(40)]), "run 5", 5),
    ],
)
def test_an_event_is_placed_by_a_date_a_label_or_a_position(index, at, row):
    observations = as_observations(pd.Series(Y.to_numpy()[:40], index), None, [terms.pulse(at)])
    assert np.flatnonzero(observations.exog).tolist() == [row]


@pytest.mark.parametrize(
    ("term", "text", "values"),
    [
        (terms.ramp(62), "ramp=62", [1, 2, 3, 4]),
        (terms.step(62, rate=0.5), "step=62,0.5", [1, 1.5, 1.75, 1.875]),
        (terms.step(62, "law", rate=-0.5), "step=62,law,rate=-0.5", [1, 0.5, 0.75, 0.625]),
        (terms.step(62, rate=0), "step=62,0", [1, 1, 1, 1]),
        (terms.decay(62, rate=-0.5), "decay=62,-0.5", [1, -0.5, 0.25, -0.125]),
        (terms.decay(62, rate=0), "decay(62, rate=0)", [1, 0, 0, 0]),
    ],
)
def test_ramps_and_given_rates_have_their_values(term, text, values):
    assert as_observations(Y, None, [term]).exog[:, 0].tolist() == [0] * 62 + values
    assert parse_terms([text]) == [term]


def test_seasons_follow_the_calendar_and_quarters_count_their_own_days():
    assert as_observations(Y, None, [terms.seasons(12)]).exog[:, 0].tolist() == (MONTHS.month == 2).tolist()
    monthly = by_hand()["weekdays"]["2015-04":"2020-06"].resample("QS").sum()
    for offset in (pd.Timedelta(0), pd.offsets.QuarterEnd(), pd.DateOffset(months=2), pd.DateOffset(months=1, days=14)):
        y = pd.Series(Y.to_numpy()[:21], monthly.index + offset)
        assert as_observations(y, None, [terms.weekdays()]).exog[:, 0].tolist() == monthly.tolist()


@pytest.mark.parametrize(
    ("y", "order", "make", "cause"),
    [
        (Y, (0, 0, 0), lambda: terms.pulse("1999-01"), "no row of the sample: y runs from 2015-03 to 2020-08"),
        (Y, (0, 0, 0), lambda: terms.step(66), "no row of the sample"),
        (
            DAILY,
            (0, 0, 0),
            lambda: terms.step(2019),
            "row",
        ),
        (Y.mask(MONTHS == "2016-05"), (0, 1, 0), lambda: terms.pulse("2016-05"), "zero wherever y is observed"),
        (Y, (0, 0, 0), lambda: terms.pulse(2016), "spans 12 rows"),
        (Y.to_numpy(), (0, 0, 0), lambda: terms.pulse("2016-05"), "needs dates"),
        (Y.to_numpy(), (0, 0, 0), terms.easter, "needs dates"),
        (Y, (0, 2, 0), terms.trend, "'trend' vanishes under differencing"),
        (Y, (0, 0, 0), lambda: terms.step(0), "collinear with mean"),
        (Y, (0, 0, 0), lambda: terms.trend(name="mean"), "also another parameter's"),
        (Y, (0, 0, 0), lambda: terms.trend, "must be called"),
        (Y, (0, 0, 0), lambda: terms.decay(3, rate=1), "between -1 and 1"),
        (Y, (0, 0, 0), lambda: terms.fourier(4, 3), "pairs"),
        (Y, (0, 0, 0), lambda: terms.pulse(1.5), "a date, a year or a position"),
    ],
)
def test_a_term_that_the_data_cannot_carry_is_refused(y, order, make, cause):
    with pytest.raises((ac.DataError, ac.ModelError), match=cause):
        ac.ARIMA(y, order, terms=[make()])


def test_selection_batches_and_commands_take_terms(command, tmp_path):
    curved = pd.Series(oracles.simulate(66).cumsum().cumsum(), MONTHS)
    assert ac.select_order(curved, 0, 0, period=1).best.order[1] == 2
    assert ac.select_order(curved, 0, 0, period=1, terms=[terms.trend()]).best.order[1] == 1
    fit = ac.ARIMA(Y, (1, 0, 0), terms=ALL[:3]).fit()
    row = ac.fit_many(Y.to_frame("a"), (1, 0, 0), terms=ALL[:3], steps=1).iloc[0]
    assert (row["strike"], row["forecast_1"]) == pytest.approx((fit.params["strike"], fit.forecast(1)["mean"].iloc[0]))
    Y.rename_axis("month").to_csv(tmp_path / "y.csv")
    given = ["--order", "1,0,0", "--term", "pulse=2016-05", "--term", "step=2018", "--term", "decay=50,0.5,strike"]
    assert command("fit", tmp_path / "y.csv", *given, "--json").json["params"] == pytest.approx(fit.params.to_dict())
    assert command("batch", tmp_path / "y.csv", *given, "--out", tmp_path / "out.csv").status == 0
    assert pd.read_csv(tmp_path / "out.csv")["strike"][0] == pytest.approx(row["strike"])
    for text, cause in (("pulse", "at, name"), ("wave=3", "fourier")):
        assert cause in command("fit", tmp_path / "y.csv", "--term", text).err
