"""Impulse responses and other functions of the parameters, against formulas worked by hand and SciPy's filter."""

import matplotlib
import numpy as np
import pytest
from scipy import signal, stats

import armacheck as ac
from armacheck.analyses import plots
from tests import oracles

matplotlib.use("agg")
Z = stats.norm.ppf(0.975)


def checked(model, **options):
    return ac.cross_check(model.fit(), model.sample(seed=1, **options))


def hull(estimate, std_error, draws):
    lower, upper = np.quantile(draws, [0.025, 0.975])
    return [min(estimate - Z * std_error, lower), max(estimate + Z * std_error, upper)]


@pytest.fixture(scope="module")
def check(huron):
    return checked(ac.ARIMA(huron, (2, 0, 0)))


def test_a_linear_and_a_nonlinear_quantity(check):
    names = ["ar1", "ar2"]
    total = check.fit.params[names].sum()
    std_error = np.sqrt(check.fit.cov().loc[names, names].to_numpy().sum())
    draws = check.posterior.draws[names].sum(axis=1)

    linear = check.quantity("ar1 + ar2")
    assert linear.index.tolist() == ["estimate", "std_error", "lower", "upper", "method"]
    assert linear.iloc[:4].tolist() == pytest.approx([total, std_error, *hull(total, std_error, draws)])
    assert linear["method"] == "wald+posterior"

    gain = 1 / (1 - total)
    expected = [gain, gain**2 * std_error, *hull(gain, gain**2 * std_error, 1 / (1 - draws))]
    for expression in (" (1 - `ar1` - ar2)^-1", lambda params: 1 / (1 - params["ar1"] - params["ar2"])):
        assert check.quantity(expression).iloc[:4].tolist() == pytest.approx(expected)


def test_the_intercept_and_single_parameters_match_the_fit(check):
    intercept = check.quantity("mean * (1 - ar1 - ar2)")
    assert intercept.iloc[:2].tolist() == pytest.approx([check.fit.intercept, check.fit.intercept_std_error])
    for name, reported in check.intervals.iterrows():
        result = check.quantity(name)
        assert result.drop("std_error").tolist() == reported.tolist()
        assert result["std_error"] == pytest.approx(check.fit.std_errors[name], rel=1e-6)


def test_a_long_ar1_has_wald_intervals_until_its_response_is_skewed():
    check = checked(ac.ARIMA(oracles.simulate(1000, ar=[0.6]), (1, 0, 0), fixed={"mean": 0}))
    ar1 = check.fit.params["ar1"]
    lags = np.arange(13)
    std_errors = lags * ar1 ** (lags - 1.0) * check.fit.std_errors["ar1"]

    table = check.impulse_response(12)
    assert table.columns.tolist() == ["estimate", "lower", "upper"]
    assert table.index.tolist() == lags.tolist()
    assert table["estimate"].to_numpy() == pytest.approx(ar1**lags)
    assert table.loc[0].tolist() == [1, 1, 1]
    assert table.loc[2].tolist() == pytest.approx(ar1**2 + Z * std_errors[2] * np.array([0, -1, 1]))
    assert table.iloc[12, 1:].tolist() == pytest.approx(
        hull(ar1**12, std_errors[12], check.posterior.draws["ar1"] ** 12)
    )
    assert [check.quantity(f"ar1^{lag}")["method"] for lag in (2, 12)] == ["wald", "wald+posterior"]
    assert check.quantity("mean + 2").iloc[:4].tolist() == [2, 0, 2, 2]


def test_the_response_is_that_of_the_undifferenced_series():
    check = checked(ac.ARIMA(ac.datasets.load("airline"), (1, 1, 0), (0, 1, 1, 12), boxcox=0), draws=200)

    def response(params):
        seasonal_lag = np.eye(13)[12]
        one = np.eye(13)[0]
        ar = np.convolve(np.convolve([1, -params["ar1"]], [1, -1]), one - seasonal_lag)
        return signal.lfilter(one + params["sma1"] * seasonal_lag, ar, np.eye(26)[0])

    table = check.impulse_response(25)
    assert table["estimate"].to_numpy() == pytest.approx(response(check.fit.params))
    last = check.quantity(lambda params: response(params)[25])
    assert table.loc[25].tolist() == pytest.approx(last[table.columns].tolist())


def test_a_random_walk_has_a_known_response(huron):
    assert (checked(ac.ARIMA(huron, (0, 1, 0)), draws=200).impulse_response(3) == 1).all(axis=None)


def test_heavy_tails_bring_in_the_sandwich():
    y = signal.lfilter([1], [1, -0.5], np.random.default_rng(0).laplace(size=1000))
    check = checked(ac.ARIMA(y, (1, 0, 0)))
    sigma = check.fit.params["sigma2"] ** 0.5
    robust_error = check.fit.cov("sandwich").loc["sigma2", "sigma2"] ** 0.5 / (2 * sigma)
    result = check.quantity("sqrt(sigma2)")
    assert result["method"] == "sandwich"
    assert [result["lower"], result["upper"]] == pytest.approx([sigma - Z * robust_error, sigma + Z * robust_error])


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("ar3", "The quantity names 'ar3'"),
        ("ar1 = 0", "cannot be read"),
        ("ar1, ar2", "cannot be read"),
        ("", "cannot be read"),
        ("print(ar1)", "cannot be read"),
        ("ar1.real", "cannot be read"),
        (3, "must be a function, or text"),
        ("log(ar2)", "no finite value at the estimates"),
        ("sqrt(ar1 - 1)", r"no finite value in \d\d% of the posterior"),
        (lambda params: params, "one real number"),
        (lambda params: None, "one real number"),
    ],
)
def test_a_bad_quantity_is_refused(check, expression, reason):
    with pytest.raises(ac.ModelError, match=reason):
        check.quantity(expression)


@pytest.mark.parametrize("steps", [0, 1.5, 2001])
def test_bad_steps_are_refused(check, steps):
    with pytest.raises(ac.ModelError, match="steps must be"):
        check.impulse_response(steps)


def test_an_explosive_response_that_overflows_is_refused():
    y = 1.5 ** np.arange(30) + oracles.simulate(30)
    check = checked(ac.ARIMA(y, (1, 0, 0), likelihood="conditional"), draws=100)
    assert check.impulse_response(2).loc[2, "estimate"] == pytest.approx(2.25, abs=1e-3)
    for steps in (1500, 2000):  # At first only the variance overflows, and then the estimate too.
        with pytest.raises(ac.ModelError, match="overflows"):
            check.impulse_response(steps)


def test_the_plot_shows_the_table_and_the_posterior_median(check):
    figure = plots.impulse_response(check, 6)
    (axes,) = figure.axes
    matplotlib.pyplot.close(figure)
    table = check.impulse_response(6)
    lines = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert lines["ML estimate"] == pytest.approx(table["estimate"].to_numpy())
    assert lines["posterior median"][1] == pytest.approx(check.posterior.draws["ar1"].median())
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {*table["lower"], *table["upper"]}
    with pytest.raises(TypeError, match="a CrossCheck or an Analysis"):
        plots.impulse_response(check.fit)
