"""The restricted likelihood (REML), against R's nlme and against the dense density of the contrasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import armacheck as ac
from tests import oracles

NO_SEASON = (0, 0, 0, 0)
N_ROWS = 44


def restricted(y, order, *arguments, **options):
    return ac.ARIMA(y, order, *arguments, likelihood="restricted", **options)


@pytest.fixture(scope="module")
def trend_fit(huron):
    return restricted(huron, (2, 0, 0), terms=[ac.terms.trend()]).fit()


# By gls() of R's nlme 3.1-170, whose standard errors take the ARMA coefficients as known.
@pytest.mark.parametrize(
    ("name", "order", "coefficients", "slope", "std_error", "loglik"),
    [
        ("lake_huron", (2, 0, 0), [1.020342, -0.274125], -0.0211138, 0.0090923, -105.51399),
        ("lake_huron", (1, 0, 1), [0.697101, 0.339344], -0.0206106, 0.0099969, -105.31321),
        ("nile", (1, 0, 0), [0.183012], -249.3313, 34.0194, -616.47843),
    ],
)
def test_fits_match_nlme(name, order, coefficients, slope, std_error, loglik):
    term = ac.terms.step("1899") if name == "nile" else ac.terms.trend()
    fit = restricted(ac.datasets.load(name), order, terms=[term]).fit()
    assert fit.params.iloc[2:-1].tolist() == pytest.approx(coefficients, abs=2e-6)
    assert fit.params.iloc[1] == pytest.approx(slope, rel=1e-5)
    assert fit.cov("asymptotic").iloc[1, 1] ** 0.5 == pytest.approx(std_error, rel=1e-5)
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)
    # The default allows for the error in the ARMA coefficients.
    assert std_error < fit.std_errors.iloc[1] < 1.02 * std_error


CASES = {
    "plain": ((1, 0, 1), NO_SEASON, True, [], {}, None),
    "one gap": ((1, 0, 1), (1, 0, 0, 4), True, [9], {}, None),
    "many gaps": ((2, 0, 0), NO_SEASON, True, [3, 4, 9, 15, 16, 17, 30, 38], {}, None),
    "drift": ((1, 1, 1), NO_SEASON, True, [], {}, None),
    "seasonal differences and gaps": ((0, 1, 1), (0, 1, 1, 4), False, [2, 11, 12], {}, None),
    "fixed slope and coefficient": ((2, 0, 1), NO_SEASON, True, [7], {"x2": 0.3, "ar2": -0.2}, None),
    "fixed variance": ((1, 0, 0), NO_SEASON, True, [], {"sigma2": 1.3}, None),
    "logs": ((1, 1, 0), NO_SEASON, False, [20], {}, 0.0),
    "estimated power": ((1, 0, 0), NO_SEASON, True, [20], {}, "mle"),
}


def model_and_dense_loglik(order, seasonal_order, constant, gaps, fixed, boxcox):
    x = np.column_stack([np.arange(N_ROWS) >= 25, 5 * np.random.default_rng(1).normal(size=N_ROWS)])
    y = 8 + oracles.simulate(N_ROWS, ar=[0.5], ma=[0.3]) + x @ [2.0, 0.1]
    y[gaps] = np.nan
    model = restricted(y, order, seasonal_order, x, constant, fixed=fixed, boxcox=boxcox)
    free_x = x[:, :1] if "x2" in fixed else x
    offset = fixed.get("x2", 0.0) * x[:, 1]

    def dense(params):
        params = {**params, **fixed}
        power = params.get("lambda", boxcox)
        transformed = y if power is None else np.log(y) if power == 0 else (y**power - 1) / power
        value = oracles.dense_restricted_loglik(transformed, free_x, params, order, seasonal_order, constant, offset)
        if power is None:
            return value
        rows = oracles.law_given_start(y, params, order, seasonal_order)[2]
        return value + (len(rows) - free_x.shape[1] - constant) * (power - 1) * np.log(y[rows]).mean()

    return model, dense


def differences(function, params, names, step=1e-5):
    def moved(name, change):
        return function({**params, name: params[name] + change})

    return np.array([(moved(name, step) - moved(name, -step)) / (2 * step) for name in names])


@pytest.mark.parametrize("case", CASES)
def test_value_and_derivatives_match_the_density_of_the_contrasts(case):
    model, dense = model_and_dense_loglik(*CASES[case])
    fit = model.fit()
    names = list(model.score(fit.params).index)
    values = {"ar1": 0.4, "ar2": 0.1, "ma1": -0.3, "sar1": 0.3, "sma1": -0.5, "sigma2": 0.8, "lambda": 0.7}
    # The regression coefficients are far from their estimates.
    params = {name: values.get(name, 1.5) for name in names}

    assert model.loglik(params) == pytest.approx(dense(params), abs=1e-8)
    assert model.score(params).to_numpy() == pytest.approx(differences(dense, params, names), rel=1e-6, abs=1e-6)
    if case in ("plain", "estimated power"):
        expected = differences(model.score, params, names)
        assert model.hessian(params).to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-4)

    assert fit.loglik == pytest.approx(dense(fit.params), abs=1e-8)
    assert differences(dense, dict(fit.params), names, 1e-7) * fit.std_errors[names].to_numpy() == pytest.approx(
        0, abs=1e-4
    )
    assert fit.trace["loglik"].iloc[-1] == pytest.approx(fit.loglik, abs=1e-6)


def test_white_noise_gives_the_textbook_regression(huron):
    fit = restricted(huron, (0, 0, 0), terms=[ac.terms.trend()]).fit()
    line = stats.linregress(np.arange(1, 99), huron)
    assert fit.params["trend"] == pytest.approx(line.slope)
    assert fit.std_errors[["mean", "trend"]].tolist() == pytest.approx([line.intercept_stderr, line.stderr])
    assert fit.bic == pytest.approx(-2 * fit.loglik + np.log(96))


def test_without_regressors_it_is_the_exact_likelihood(huron):
    fit = restricted(huron, (1, 1, 1)).fit()
    exact = ac.ARIMA(huron, (1, 1, 1)).fit()
    assert fit.loglik == pytest.approx(exact.loglik, abs=1e-9)
    assert fit.params.to_numpy() == pytest.approx(exact.params.to_numpy(), abs=1e-6)


def test_the_power_does_not_depend_on_the_units():
    y = ac.datasets.load("lynx")
    powers = [restricted(y * unit, (2, 0, 0), boxcox="mle").fit().boxcox for unit in (1, 1e-3)]
    assert powers[0] == pytest.approx(powers[1], abs=1e-6)


def test_standard_errors_and_profiles_are_those_of_the_dense_likelihood():
    model, dense = model_and_dense_loglik((1, 0, 0), NO_SEASON, True, [], {}, None)
    fit = model.fit()
    names = ["ar1", "sigma2"]
    hessian = differences(lambda at: differences(dense, at, names, 1e-4), dict(fit.params), names, 1e-4)
    assert fit.cov().loc[names, names].to_numpy() == pytest.approx(np.linalg.inv(-hessian), rel=1e-4)

    intervals = fit.conf_int(method="profile")
    for end in intervals.loc["ar1"]:
        best = optimize.minimize_scalar(lambda v, ar1=end: -dense({"ar1": ar1, "sigma2": v}), bounds=(0.3, 4))
        assert 2 * (fit.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)
    assert intervals.loc["x1"].tolist() == fit.conf_int().loc["x1"].tolist()
    assert "does not depend on mean, x1, x2" in intervals.attrs["notes"][0]


def test_at_a_unit_root_the_other_errors_are_those_of_the_differenced_model(tmp_path):
    step = [ac.terms.step(20)]
    n_unit_roots = 0
    for seed in range(15):
        y = np.random.default_rng(seed).normal(size=40).cumsum()
        fit = restricted(y, (1, 0, 0), terms=step).fit()
        if fit.params["ar1"] > 0.9999:
            n_unit_roots += 1
            # The step fits one difference exactly, and the other 38 estimate the variance.
            sigma2 = np.mean(np.delete(np.diff(y), 19) ** 2)
            expected = [np.sqrt(sigma2), sigma2 * np.sqrt(2 / 38)]
            assert fit.std_errors[["step_20", "sigma2"]].tolist() == pytest.approx(expected, rel=1e-3)
            assert np.isnan(fit.std_errors["ar1"])
            assert "highest at an AR unit root" in fit.findings[0].message
            fit.save(tmp_path / "fit.json")
            pd.testing.assert_series_equal(ac.load(tmp_path / "fit.json").std_errors, fit.std_errors, rtol=1e-3)
    assert n_unit_roots >= 3


def test_predictions_are_those_of_the_exact_model_at_the_same_parameters(huron, trend_fit):
    fixed = trend_fit.params.drop("mean")
    exact = ac.ARIMA(huron, (2, 0, 0), terms=[ac.terms.trend()], fixed=fixed).fit()
    pd.testing.assert_frame_equal(trend_fit.forecast(5), exact.forecast(5))
    pd.testing.assert_frame_equal(trend_fit.simulate(2, seed=1), exact.simulate(2, seed=1))
    pd.testing.assert_series_equal(trend_fit.residuals, exact.residuals, atol=1e-6)


def test_saving_and_appending(huron, trend_fit, tmp_path):
    trend_fit.save(tmp_path / "fit.json")
    assert repr(ac.load(tmp_path / "fit.json").summary()) == repr(trend_fit.summary())

    appended = restricted(huron[:70], (1, 0, 0)).fit().append(huron[70:])
    expected = oracles.dense_restricted_loglik(huron, np.empty((98, 0)), appended.params, (1, 0, 0), constant=True)
    assert appended.loglik == pytest.approx(expected)


@pytest.mark.parametrize("optimizer", ["newton", "bhhh", "grid"])
def test_other_optimisers_reach_the_same_maximum(huron, trend_fit, optimizer):
    fit = restricted(huron, (2, 0, 0), terms=[ac.terms.trend()]).fit(optimizer=optimizer)
    assert fit.loglik == pytest.approx(trend_fit.loglik, abs=1e-6)


def test_tests_of_the_errors_compare_restricted_likelihoods(huron, trend_fit):
    smaller = restricted(huron, (1, 0, 0), terms=[ac.terms.trend()]).fit()
    statistic = 2 * (trend_fit.loglik - smaller.loglik)
    assert trend_fit.lr_test(smaller).statistic == pytest.approx(statistic)
    assert trend_fit.lr_test("ar2 = 0").statistic == pytest.approx(statistic)
    assert trend_fit.lm_test("ar2 = 0").statistic == pytest.approx(statistic, rel=0.1)

    tied = trend_fit.lr_test("ar1 + ar2 = 0.6", bootstrap=0)

    def loss(ar1):
        fixed = {"ar1": ar1, "ar2": 0.6 - ar1}
        return trend_fit.loglik - restricted(huron, (2, 0, 0), terms=[ac.terms.trend()], fixed=fixed).fit().loglik

    assert tied.statistic == pytest.approx(2 * optimize.minimize_scalar(loss, bounds=(0.7, 1.3)).fun, abs=1e-5)


def test_comparisons_that_reml_does_not_allow_are_refused(huron, trend_fit):
    trend = [ac.terms.trend()]
    other_values = pd.DataFrame({"trend": np.arange(98.0) ** 2}, huron.index)
    refusals = {
        "different contrasts": [
            lambda: trend_fit.lr_test(restricted(huron, (2, 0, 0)).fit()),
            lambda: trend_fit.lr_test(restricted(huron, (2, 0, 0), terms=trend, fixed={"trend": 0}).fit()),
            lambda: trend_fit.lr_test(restricted(huron, (1, 0, 0), exog=other_values).fit()),
        ],
        "difference the series differently": [lambda: trend_fit.lr_test(restricted(huron, (1, 1, 0)).fit())],
        "same likelihood": [lambda: trend_fit.lr_test(ac.ARIMA(huron, (1, 0, 0), terms=trend).fit())],
        "free of trend": [
            lambda: trend_fit.lr_test("trend = 0"),
            lambda: trend_fit.lr_test("trend = ar2"),
            lambda: trend_fit.lm_test("trend = 0"),
            lambda: trend_fit.profile("trend"),
            lambda: trend_fit.conf_region(["trend", "ar1"], method="profile"),
        ],
    }
    for reason, calls in refusals.items():
        for call in calls:
            with pytest.raises(ac.ModelError, match=reason):
                call()
    assert trend_fit.wald_test("trend = 0").pvalue == pytest.approx(trend_fit.pvalues["trend"])


def test_the_posterior_is_that_of_the_exact_likelihood(huron):
    model = restricted(huron, (1, 0, 0))
    posterior = model.sample(200, seed=1)
    pd.testing.assert_frame_equal(posterior.draws, ac.ARIMA(huron, (1, 0, 0)).sample(200, seed=1).draws)
    with pytest.raises(ac.ModelError, match="Check the fit with likelihood='exact'"):
        ac.cross_check(model.fit(), posterior)


def test_the_command_line(command, huron, tmp_path):
    path = tmp_path / "huron.csv"
    huron.to_csv(path)
    options = ["--likelihood", "restricted"]
    result = command("fit", path, "--order", "2,0,0", "--term", "trend", *options, "--json")
    assert result.json["loglik"] == pytest.approx(-105.51399, abs=1e-5)
    assert "exact likelihood" in command("select", path, *options).err
    assert "exact" in command("check", path, "--order", "2,0,0", *options).err


def test_a_batch(huron):
    frame = huron.to_frame()
    rows = ac.fit_many(frame, (2, 0, 0), n_jobs=1, likelihood="restricted")
    assert rows["loglik"].iloc[0] == pytest.approx(restricted(huron, (2, 0, 0)).fit().loglik)
    with pytest.raises(ac.ModelError, match="cross-check"):
        ac.fit_many(frame, (2, 0, 0), n_jobs=1, check=True, likelihood="restricted")
