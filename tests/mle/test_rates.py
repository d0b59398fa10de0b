"""Estimated rates and transfer functions, against dense formulas and published fits."""

import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytest
import reference
from reference import codes
from scipy import optimize, special

import armacheck as ac
from armacheck import terms

N = 60
PRICE = 20 + oracles.simulate(N + 4, [0.6], seed=1)
OTHER = oracles.simulate(N + 4, seed=2)
EXOG = pd.DataFrame({"price": PRICE, "other": OTHER})
TERMS = [terms.decay(4, "mle"), terms.step(30, rate="mle"), terms.transfer("price", 1, 1, "mle")]
TRUTH = {"other": 0.5, "decay_4": 9.0, "step_30": 3.0, "price_lag1": 2.0, "price_lag2": -0.5}
TRUTH |= {"decay_4_rate": 0.8, "step_30_rate": 0.4, "price_rate": -0.3}


def regression(params, size=N):
    """The model's regression, written as explicit sums of powers of the rates."""
    t = np.arange(size)
    decay = np.where(t >= 4, params["decay_4_rate"] ** (t - 4).clip(0), 0)
    step = np.where(t >= 30, params["step_30_rate"] ** (t - 30).clip(0), 0).cumsum()
    lags = np.arange(400)

    def carried(delay):
        return PRICE[(t[:, None] - delay - lags).clip(0)] @ params["price_rate"] ** lags

    events = params["decay_4"] * decay + params["step_30"] * step
    return (
        params["other"] * OTHER[:size] + events + params["price_lag1"] * carried(1) + params["price_lag2"] * carried(2)
    )


Y = 30 + regression(TRUTH) + oracles.simulate(N, [0.5], seed=3)
FEW_GAPS = np.where(np.isin(np.arange(N), [0, 4, 31]), np.nan, Y)
MANY_GAPS = np.where(np.arange(N) % 5 == 1, np.nan, Y)


def model_of(y, order=(1, 0, 0), seasonal=(0, 0, 0, 0), **arguments):
    return ac.ARIMA(y, order, seasonal, EXOG[: len(y)], terms=TERMS, **arguments)


def params_of(model):
    values = TRUTH | {"mean": 29.0, "ar1": 0.4, "ma1": -0.3, "sma1": -0.5, "sar1": 0.2, "sigma2": 1.3, "lambda": 0.9}
    return {name: values[name] for name in model._design.specification.free_names}


def differences(function, params, step=1e-5):
    def at(name, change):
        return np.asarray(function(params | {name: params[name] + change}))

    return np.array([(at(name, step) - at(name, -step)) / (2 * step) for name in params])


@pytest.mark.parametrize(
    ("y", "order", "seasonal", "arguments"),
    [
        (Y, (1, 0, 1), (0, 0, 0, 0), {}),
        (FEW_GAPS, (1, 1, 0), (0, 1, 1, 6), {}),
        (MANY_GAPS, (1, 0, 0), (1, 0, 0, 2), {"fixed": {"step_30_rate": 0.2, "price_lag2": -0.4}}),
        (Y, (0, 1, 1), (0, 0, 0, 0), {"boxcox": "mle"}),
        (Y, (1, 0, 1), (0, 0, 0, 0), {"likelihood": "conditional"}),
    ],
)
def test_the_likelihood_and_its_derivatives_match_dense_formulas(y, order, seasonal, arguments):
    def dense(free):
        params = free | arguments.get("fixed", {})
        if "likelihood" in arguments:
            errors = y - regression(params) - params["mean"]
            return oracles.conditional_terms(errors, *oracles.polynomials(params, order), params["sigma2"], 1).sum()
        if "boxcox" in arguments:
            power = params["lambda"]
            jacobian = (power - 1) * np.log(y[1:]).sum()
            return oracles.dense_loglik((y**power - 1) / power, params, order, seasonal, regression(params)) + jacobian
        return oracles.dense_loglik(y, params, order, seasonal, regression(params))

    model = model_of(y, order, seasonal, **arguments)
    params = params_of(model)
    assert model.loglik(params) == pytest.approx(dense(params), rel=1e-10)
    np.testing.assert_allclose(model.score(params), differences(dense, params), rtol=1e-5, atol=1e-5)
    hessian = differences(model.score, params)
    np.testing.assert_allclose(model.hessian(params), hessian, rtol=1e-4, atol=1e-7 * np.abs(hessian).max())
    assert model.loglik(params | {"price_rate": 1.0}) == model.loglik(params | {"decay_4_rate": -1.5}) == -np.inf


@pytest.fixture(scope="module")
def fit():
    return model_of(FEW_GAPS).fit()


def test_the_fit_is_a_maximum_with_the_hessians_errors(fit):
    model = model_of(FEW_GAPS)
    assert np.abs(model.score(fit.params) * fit.std_errors).max() < 1e-5
    np.testing.assert_allclose(fit.cov(), np.linalg.inv(-model.hessian(fit.params)), rtol=1e-4, atol=1e-8)
    assert (np.abs(fit.params[list(TRUTH)] - pd.Series(TRUTH)) < 3 * fit.std_errors[list(TRUTH)]).all()
    assert model.fit(optimizer="newton").loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert "unidentified_rate" not in codes(fit)


@pytest.mark.parametrize("kind", ["hessian", "opg", "sandwich"])
def test_the_origin_of_an_input_changes_only_the_mean(fit, kind):
    shifted = ac.ARIMA(FEW_GAPS, (1, 0, 0), exog=EXOG[:N] + np.array([1000, 0]), terms=TERMS).fit()
    np.testing.assert_allclose(shifted.params[1:], fit.params[1:], atol=1e-5)
    np.testing.assert_allclose(np.diag(shifted.cov(kind))[1:], np.diag(fit.cov(kind))[1:], rtol=1e-2)


def test_predictions_use_the_estimated_rates_and_survive_saving(fit, tmp_path):
    params = dict(fit.params)
    mean, covariance = oracles.dense_forecast(FEW_GAPS, 4, params, (1, 0, 0), regression=regression(params, N + 4))
    fit.save(tmp_path / "fit.json")
    for result in (fit, ac.load(tmp_path / "fit.json"), ac.ARIMA.from_fit(fit).fit()):
        forecast = result.forecast(4, exog=EXOG[N:][["other", "price"]])
        np.testing.assert_allclose(forecast[["mean", "se"]].T, [mean, np.sqrt(np.diag(covariance))])
        np.testing.assert_allclose(result.std_errors, fit.std_errors, rtol=1e-5)

    # Given the model's own forecast as the next value, the later forecasts stay as they were.
    appended = fit.append(mean[:1], exog=EXOG[N : N + 1])
    np.testing.assert_allclose(appended.forecast(3, exog=EXOG[N + 1 :])["mean"], mean[1:])

    earlier, _ = oracles.dense_forecast(FEW_GAPS[:57], 7, params, (1, 0, 0), regression=regression(params, N + 4))
    np.testing.assert_allclose(fit.forecast(7, exog=EXOG[57:], origin=56)["mean"], earlier)
    np.testing.assert_allclose(fit.forecast(2, origin=56)["mean"], earlier[:2])
    dearer = fit.forecast(2, exog=EXOG[57:59] + np.array([1, 0]), origin=56)["mean"]
    np.testing.assert_allclose(dearer - earlier[:2], [0, params["price_lag1"]], atol=1e-9)

    given = [term.at_rate(params[term.rate_name]) for term in TERMS]
    same = ac.ARIMA(FEW_GAPS, (1, 0, 0), exog=EXOG[:N], terms=given).fit()
    assert same.loglik == pytest.approx(fit.loglik)
    np.testing.assert_allclose(same.interpolate(), fit.interpolate(), rtol=1e-5)
    np.testing.assert_allclose(same.residuals, fit.residuals, atol=1e-4)


def decaying(size, seed, rate=0.7):
    t = np.arange(80)
    return oracles.simulate(80, [0.4], seed=seed) + size * np.where(t >= 40, rate ** (t - 40).clip(0), 0)


def at_given_rate(y, rate):
    return ac.ARIMA(y, (1, 0, 0), terms=[terms.decay(40, rate)]).fit()


def at_free_rate(y, **arguments):
    return ac.ARIMA(y, (1, 0, 0), terms=[terms.decay(40, "mle")], **arguments)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_the_best_rate_for_a_weak_effect(seed):
    y = decaying(1, seed)
    best_on_grid = max(at_given_rate(y, rate).loglik for rate in np.sin(np.linspace(-1.56, 1.56, 31)))
    assert at_free_rate(y).fit().loglik > best_on_grid - 1e-6


def test_profiles_and_tests_agree_with_fits_at_given_rates():
    y = decaying(8, 0)
    fit = at_free_rate(y).fit()
    profile = fit.profile("decay_40_rate")
    for end in (profile.lower, profile.upper):
        given = at_given_rate(y, end)
        assert 2 * (fit.loglik - given.loglik) == pytest.approx(3.8415, abs=1e-3)
        assert fit.lr_test(given).pvalue == pytest.approx(0.05, abs=1e-4)
        assert fit.lr_test(f"decay_40_rate = {end}").pvalue == pytest.approx(0.05, abs=1e-4)
    with pytest.raises(ac.ModelError, match="restriction of the other"):
        fit.lr_test(ac.ARIMA(y, (1, 0, 0), terms=[terms.step(40, "decay_40")]).fit())

    upper = fit.profile("decay_40").upper

    def loss(rate):
        return -at_free_rate(y, fixed={"decay_40": upper, "decay_40_rate": rate}).fit().loglik

    assert 2 * (fit.loglik + optimize.minimize_scalar(loss, bounds=(0, 0.99)).fun) == pytest.approx(3.8415, abs=1e-3)

    # Without the effect, the rate is unidentified.
    without = ac.ARIMA(y, (1, 0, 0)).fit()
    for test in (
        fit.wald_test("decay_40 = 0"),
        fit.lr_test("decay_40 = 0", bootstrap=0),
        fit.lr_test(without, bootstrap=0),
    ):
        assert "decay_40_rate is unidentified" in test.findings[0].message
    assert not fit.wald_test("decay_40 = 5").findings


def test_the_cross_check_says_when_a_rate_is_not_identified():
    for size, is_identified in ((0, False), (12, True)):
        model = at_free_rate(decaying(size, 1))
        check = ac.cross_check(model.fit(), model.sample(draws=500, seed=1))
        assert ("unidentified_rate" not in codes(check)) == is_identified
        assert is_identified or check.verdict == "disagree"


def test_the_posterior_of_a_rate_matches_quadrature():
    y = decaying(4, 3)
    rates = np.linspace(-1, 1, 801)[1:-1]
    log_weights = []
    for rate in rates:
        # Under flat priors, integrating a white-noise regression's coefficients and sigma2 out leaves this.
        x = np.column_stack([np.ones(80), np.where(np.arange(80) >= 40, rate ** (np.arange(80) - 40).clip(0), 0)])
        _, (squares,), *_ = np.linalg.lstsq(x, y)
        log_weights.append(-np.linalg.slogdet(x.T @ x)[1] / 2 - ((80 - 2) / 2 - 1) * np.log(squares))
    weights = special.softmax(log_weights)
    mean = weights @ rates
    sd = np.sqrt(weights @ (rates - mean) ** 2)

    model = ac.ARIMA(y, (0, 0, 0), terms=[terms.decay(40, "mle")])
    row = ac.cross_check(model.fit(), model.sample(seed=0)).table.loc["decay_40_rate"]
    assert row["mean"] == pytest.approx(mean, abs=4 * sd / np.sqrt(row["ess_bulk"]))


def test_map_takes_a_prior_on_a_rate():
    model = at_free_rate(decaying(4, 3))
    params = dict(model.fit_map({"decay_40_rate": pm.Beta.dist(20, 20)}).params)
    rate = params["decay_40_rate"]
    assert model.score(params)["decay_40_rate"] == pytest.approx(19 / (1 - rate) - 19 / rate, abs=1e-3)
    with pytest.raises(ac.ModelError, match="beyond -1 or 1"):
        model.fit_map({"decay_40_rate": pm.Normal.dist(0.5, 0.1)})


def test_a_rate_at_the_end_of_its_range_is_reported():
    growing = decaying(10, 0, rate=1.01)
    assert "use terms.step" in str(at_free_rate(growing).fit().findings)


def test_a_backtest_passes_over_the_event():
    y = decaying(8, 0)
    table = at_free_rate(y).backtest(1, origins=[38, 40, 60])
    early = ac.ARIMA(y[:39], (1, 0, 0)).fit()
    expected = [early, at_given_rate(y[:41], 0.7), at_free_rate(y[:61]).fit()]
    np.testing.assert_allclose(table["mean"], [fit.forecast(1)["mean"].iloc[0] for fit in expected], atol=1e-5)


def test_an_input_starts_from_zero_unless_that_would_be_a_jump():
    def column(x, **arguments):
        model = ac.ARIMA(Y, (0, 0, 0), exog={"x": x[:N]}, terms=[terms.transfer("x", 1, rate=0.5, **arguments)])
        return model._design.observations.exog[:2, 0]

    np.testing.assert_allclose(column(OTHER), [0, OTHER[0]])
    np.testing.assert_allclose(column(PRICE), [2 * PRICE[0]] * 2)
    np.testing.assert_allclose(column(PRICE, before=3), [6, 3 + PRICE[0]])


def test_a_delay_needs_no_future_values_until_it_has_passed():
    fit = ac.ARIMA(Y, (1, 0, 0), exog=EXOG["price"][:N], terms=[terms.transfer("price", 2, rate="mle")]).fit()
    pd.testing.assert_frame_equal(fit.forecast(2), fit.forecast(2, exog=[0.0, 0.0]))
    with pytest.raises(ac.DataError, match="must give price"):
        fit.forecast(3)
    with pytest.raises(ac.DataError, match="'price_lag2' is missing at step 3"):
        fit.forecast(3, exog=[np.nan] * 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: model_of(Y, likelihood="restricted"), "each rate gives other contrasts"),
        (lambda: model_of(Y, fixed={"price_rate": 1}), "between -1 and 1"),
        (lambda: model_of(Y).estimate("yule-walker"), "cannot estimate decay_4_rate"),
        (lambda: model_of(Y[:31]), r"No value of y follows terms.step\(30"),
        (lambda: ac.ARIMA(Y, (0, 0, 0), terms=TERMS), "needs a column 'price' in exog. Give"),
        (lambda: ac.ARIMA(Y, (0, 0, 0), exog=PRICE[:N], terms=TERMS), "Its columns are x1"),
        (lambda: ac.ARIMA(FEW_GAPS, (0, 0, 0), exog={"price": FEW_GAPS}, terms=TERMS), "missing at position 4"),
        (lambda: ac.ARIMA(Y, (0, 0, 0), exog={"decay_4_rate": OTHER[:N]}, terms=TERMS[:1]), "another parameter's"),
        (lambda: terms.decay(3, "MLE"), "or 'mle'"),
        (lambda: terms.transfer(0), "name of a column"),
        (lambda: terms.transfer("x", delay=-1), "delay"),
        (lambda: terms.transfer("x", before=np.nan), "finite"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ac.ModelError, ac.DataError), match=message):
        call()


def test_reml_takes_a_rate_that_is_fixed():
    y = decaying(8, 0)
    fixed = at_free_rate(y, likelihood="restricted", fixed={"decay_40_rate": 0.6}).fit()
    given = ac.ARIMA(y, (1, 0, 0), likelihood="restricted", terms=[terms.decay(40, 0.6)]).fit()
    assert fixed.loglik == pytest.approx(given.loglik)
    np.testing.assert_allclose(fixed.std_errors[:-1], given.std_errors, rtol=1e-5)


def test_selection_analyses_batches_and_commands_estimate_the_rate(command, tmp_path):
    y = pd.Series(decaying(12, 2), pd.period_range("2000-01", periods=80, freq="M", name="date"), name="y")
    term = terms.decay("2003-05", "mle")
    name = "decay_2003_05_rate"
    expected = ac.ARIMA(y, (1, 0, 0), terms=[term]).fit().params[name]
    assert ac.fit_many(y.to_frame(), (1, 0, 0), terms=[term])[name].iloc[0] == pytest.approx(expected)
    y.to_csv(tmp_path / "y.csv")
    outcome = command("fit", tmp_path / "y.csv", "--order", "1,0,0", "--term", "decay=2003-05,mle", "--json")
    assert outcome.json["params"][name] == pytest.approx(expected)
    EXOG[:N].assign(y=Y).to_csv(tmp_path / "x.csv", index=False)
    arguments = ["--column", "y", "--exog", "price", "--order", "1,0,0", "--term", "transfer=price,1,1,mle", "--json"]
    assert {"price_lag1", "price_lag2", "price_rate"} < set(
        command("fit", tmp_path / "x.csv", *arguments).json["params"]
    )

    selected = ac.select_order(y, period=0, terms=[term], max_p=1, max_q=1).best
    assert selected.params[name] == pytest.approx(expected, abs=0.03)
    result = ac.analyze(y, period=1, terms=[term])
    assert result.fit.params[name] == pytest.approx(expected, abs=0.03)
    result.save(tmp_path / "analysis.json")
    pd.testing.assert_frame_equal(ac.load(tmp_path / "analysis.json").forecast(3), result.forecast(3))


def published(name):
    return pd.read_csv(reference.FOLDER / "interventions" / f"{name}.csv", index_col=0)


def assert_quoted(values, quoted):
    """Each figure must round to the quoted one, but for one unit in its last digit."""
    for name, text in quoted.items():
        assert values[name] == pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2])), name


AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


@reference.needed
class TestAgainstR:
    """The figures are from R 4.5.3's arima, with each estimated rate found by profiling."""

    def test_schaffer_dobbins_and_pearsons_quetiapine(self):
        events = [terms.step("2014-01", "step"), terms.ramp("2014-01", "ramp")]
        fit = ac.ARIMA(published("quetiapine")["dispensings"], (2, 1, 0), (0, 1, 1, 12), terms=events).fit()
        assert fit.loglik == pytest.approx(-284.446, abs=1e-3)
        # R's five digits here are finer than its optimiser's tolerance, so the measure is the standard error.
        deviations = (fit.params[["step", "ramp"]] - [-3284.8, -1396.7]) / fit.std_errors[["step", "ramp"]]
        assert deviations.abs().max() < 1e-3
        np.testing.assert_allclose(fit.std_errors[["step", "ramp"]], [602.3, 106.6], rtol=1e-3)

    def test_cryer_and_chans_air_miles(self):
        pulses = [terms.pulse(month) for month in ("1996-12", "1997-01", "2002-12", "2001-09")]
        logs = np.log(published("airmiles")["airmiles"])
        fit = ac.ARIMA(logs, **AIRLINE, terms=[*pulses, terms.decay("2001-09", "mle", "decay")]).fit()
        assert_quoted(fit.params, {"pulse_2001_09": "-0.0949", "decay": "-0.2715", "decay_rate": "0.8139"})
        assert_quoted({**fit.std_errors, "loglik": fit.loglik}, {"decay_rate": "0.098", "loglik": "219.99"})

    def test_box_and_tiaos_ozone(self):
        data = published("la_ozone")
        fit = ac.ARIMA(data.pop("ozone"), (0, 0, 1), (0, 1, 1, 12), data).fit()
        quoted = {"step1960": "-1.3306", "summer": "-0.2394", "winter": "-0.0802", "loglik": "-245.885"}
        assert_quoted({**fit.params, "loglik": fit.loglik}, quoted)

    def test_box_and_jenkins_gas_furnace(self):
        data = published("gas_furnace")
        y = data["co2"].where(data.index >= 6)
        transfer = terms.transfer("gas", delay=3, lags=2, rate="mle")
        fit = ac.ARIMA(y, (2, 0, 0), exog={"gas": data["gas_rate"]}, terms=[transfer]).fit()
        assert_quoted(
            fit.params, {"gas_lag3": "-0.531", "gas_lag4": "-0.380", "gas_lag5": "-0.518", "gas_rate": "0.549"}
        )
        assert_quoted(fit.std_errors, {"gas_rate": "0.039"})

    def test_box_and_jenkins_sales_from_levels_or_differences(self):
        levels = published("bj_sales")
        for data, d in ((levels, 1), (levels.diff()[1:], 0)):
            y = data["sales"].where(np.arange(len(data)) >= 3)
            transfer = terms.transfer("lead", delay=3, rate="mle")
            fit = ac.ARIMA(y, (0, d, 1), exog=data["lead"], constant=True, terms=[transfer]).fit()
            assert_quoted(fit.params, {"lead_lag3": "4.69", "lead_rate": "0.726"})

    def test_harvey_and_durbins_seat_belts(self):
        data = published("seatbelts")
        exog = {"law": data["law"], "petrol": np.log(data["PetrolPrice"])}
        fit = ac.ARIMA(np.log(data["drivers"]), **AIRLINE, exog=exog).fit()
        assert_quoted({**fit.params, "se": fit.std_errors["law"]}, {"law": "-0.2461", "se": "0.0478"})
