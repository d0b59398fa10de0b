import numpy as np
import oracles
import pandas as pd
import pytest
import reference
from scipy import optimize, stats

import armacheck as ac


@pytest.fixture(scope="module")
def fit(huron):
    return ac.ARIMA(huron, (2, 0, 1)).fit()


@reference.cases("stata/stata.json", lambda case: "opg" in case["se"])
def test_statas_outer_product_and_sandwich_errors(case):
    model, ours = reference.stata_model(case)
    fit = model.fit()
    for theirs, kind, factor in (("opg", "opg", 1), ("robust", "sandwich", fit.nobs / (fit.nobs - 1))):
        for name, error in ours(case["se"].get(theirs, {}), errors=True).items():
            assert np.sqrt(factor * fit.cov(kind).loc[name, name]) == pytest.approx(error, rel=2e-3)


def test_the_asymptotic_covariance_of_an_arma11(huron):
    fit = ac.ARIMA(huron, (1, 0, 1)).fit()
    _, a, m, sigma2 = fit.params
    cross, factor = -(1 - a**2) * (1 - m**2), (1 + a * m) / (a + m) ** 2
    expected = np.diag([sigma2 * ((1 + m) / (1 - a)) ** 2, 0, 0, 2 * sigma2**2])
    expected[1:3, 1:3] = factor * np.array([[(1 - a**2) * (1 + a * m), cross], [cross, (1 - m**2) * (1 + a * m)]])
    np.testing.assert_allclose(fit.cov("asymptotic"), expected / 98, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("kind", ["opg", "sandwich", "asymptotic"])
def test_all_covariances_agree_on_a_long_gaussian_series(kind):
    x = oracles.simulate(20_000, [0.3], seed=1)
    y = oracles.simulate(20_000, [0.5, 0, 0, 0.4, -0.2], [0.3]) + 2 * x
    fit = ac.ARIMA(y, (1, 0, 2), (1, 0, 0, 4), x, fixed={"ma2": 0}).fit()
    np.testing.assert_allclose(np.sqrt(np.diag(fit.cov(kind))), fit.std_errors, rtol=0.03)


def test_profiles_of_white_noise_have_closed_forms():
    y = oracles.simulate(30)
    table, cut = ac.ARIMA(y, (0, 0, 0)).fit().conf_int(0.9, "profile"), stats.chi2.ppf(0.9, 1)
    assert table.loc["mean"].tolist() == pytest.approx(
        y.mean() + y.std() * np.sqrt(np.expm1(cut / 30)) * np.array([-1, 1]), abs=1e-5
    )
    ratios = y.var() / table.loc["sigma2"]
    np.testing.assert_allclose(30 * (ratios - np.log(ratios) - 1), cut, rtol=1e-4)


@pytest.mark.parametrize(
    "arguments",
    [
        {"y": ac.datasets.load("presidents"), "order": (2, 0, 0), "exog": np.arange(120)},
        {"y": ac.datasets.load("airline"), "order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12), "boxcox": "mle"},
        {"y": ac.datasets.load("lh"), "order": (0, 0, 2), "likelihood": "conditional"},
    ],
)
def test_a_likelihood_ratio_test_rejects_just_at_a_profile_intervals_ends(arguments):
    fit = ac.ARIMA(**arguments).fit()
    for name, ends in fit.conf_int(method="profile").iterrows():
        assert ends["lower"] < fit.params[name] < ends["upper"]
        assert fit.profile(name).curve.max() == pytest.approx(fit.loglik)
        for end in ends:
            assert fit.lr_test(f"{name} = {end}", bootstrap=0).pvalue == pytest.approx(0.05, abs=1e-4)


def test_a_profile_interval_stops_at_the_boundary():
    assert ac.ARIMA(oracles.simulate(100), (0, 1, 1)).fit().conf_int(method="profile").loc["ma1", "lower"] == -1


def test_a_profile_set_in_pieces_gives_its_hull_and_says_so():
    fits = (ac.ARIMA(oracles.simulate(100, seed=seed), (1, 0, 1)).fit() for seed in range(100))
    fit = next(each for each in fits if len(each.profile("ar1").pieces) > 1)
    (lower, end), (start, _), *_ = fit.profile("ar1").pieces
    table = fit.conf_int(method="profile")
    assert table.loc["ar1"].tolist() == [lower, fit.profile("ar1").pieces[-1][1]]
    assert "pieces" in table.attrs["notes"][0]
    assert fit.lr_test(f"ar1 = {(end + start) / 2}", bootstrap=0).pvalue < 0.05


@reference.needed
def test_michigan_huron_profile_holds_zero():
    fit = ac.ARIMA(reference.table("arima2/mihuron.csv")["y"], (2, 0, 1)).fit()
    assert (fit.params["ma1"], fit.std_errors["ma1"]) == pytest.approx((1, 0.024), abs=1e-3)
    assert any(low < 0 < high for low, high in fit.profile("ma1").pieces)


def test_wald_tests_follow_from_the_covariance(fit):
    assert fit.wald_test("ar2 = 0").statistic == pytest.approx((fit.params["ar2"] / fit.std_errors["ar2"]) ** 2)
    matrix = np.array([[0, 0, 1, 0, 0], [0, -1, 0, 1, 0]])
    values = matrix @ fit.params - [0, 1]
    statistic = values @ np.linalg.solve(matrix @ fit.cov("opg").to_numpy() @ matrix.T, values)
    result = fit.wald_test("ar2 = 0, ma1 = ar1 + 1", kind="opg")
    assert (result.statistic, result.df, result.pvalue) == pytest.approx((statistic, 2, stats.chi2.sf(statistic, 2)))


def test_nonlinear_wald_tests_by_text_and_by_function(fit):
    slope = np.array([0, fit.params["ma1"], 0, fit.params["ar1"], 0])
    expected = (fit.params["ar1"] * fit.params["ma1"] - 0.1) ** 2 / (slope @ fit.cov() @ slope)
    assert fit.wald_test("ar1 * ma1 = 1e-1").statistic == pytest.approx(expected)
    assert fit.wald_test(lambda p: p["ar1"] * p["ma1"] - 0.1).statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ar9 = 0", "names 'ar9'"),
        ("ar1", "cannot be read"),
        ("", "cannot be read"),
        ("ar1 > 0", "cannot be read"),
        ("print(1) = 0", "cannot be read"),
        ("ar1.real = 0", "cannot be read"),
        ("ar1 = 9**9**9**9", "not finite|not linear"),
        ("ar1 = 0, 2*ar1 = 1", "contradict"),
        ("1 = 1", "no free parameter"),
        ("ar1 * ma1 = 0", "not linear"),
        ("ar2 = 3", "No stationary"),
    ],
)
def test_a_bad_restriction_is_refused(fit, text, cause):
    with pytest.raises(ac.ModelError, match=cause):
        fit.lr_test(text)


def test_odd_names_go_between_backticks(huron):
    fit = ac.ARIMA(huron, (1, 0, 0), exog={"t (years)": np.arange(98)}).fit()
    assert fit.wald_test("`t (years)` = 0").statistic == pytest.approx(
        (fit.params.iloc[1] / fit.std_errors.iloc[1]) ** 2
    )


def test_lr_of_a_general_restriction_matches_substitution(huron, fit):
    model = ac.ARIMA(huron, (2, 0, 1))
    best = optimize.minimize(
        lambda x: -model.loglik(pd.Series([579 + x[0], x[1], x[2], x[1] - 0.2, 0.5 + x[2]], fit.params.index)),
        [0, 0.6, 0], method="Nelder-Mead", tol=1e-10,
    )  # fmt: skip
    assert fit.lr_test("ma1 = ar1 - 0.2, sigma2 = 0.5 + ar2").statistic == pytest.approx(
        2 * (fit.loglik + best.fun), abs=1e-6
    )


def test_lr_between_nested_fits_is_the_test_of_their_restriction(huron, fit):
    small, by_text = ac.ARIMA(huron, (1, 0, 0)).fit(), fit.lr_test("ar2 = ma1 = 0")
    assert fit.lr_test(small) == small.lr_test(fit)
    assert (fit.lr_test(small).statistic, by_text.df) == pytest.approx((by_text.statistic, 2))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"y": ac.datasets.load("lake_huron") + 1}, "different data"),
        ({"order": (1, 1, 0)}, "difference"),
        ({"order": (0, 0, 2)}, "restriction of the other"),
        ({"boxcox": 0}, "restriction of the other"),
        ({"likelihood": "conditional"}, "first values"),
    ],
)
def test_fits_that_are_not_nested_are_refused(huron, fit, changes, cause):
    with pytest.raises(ValueError, match=cause):
        fit.lr_test(ac.ARIMA(**{"y": huron, "order": (1, 0, 0)} | changes).fit())


def test_lm_for_white_noise_is_n_times_the_squared_autocorrelation():
    y = oracles.simulate(2000, [0.05])
    result = ac.ARIMA(y, (1, 0, 0)).fit().lm_test("ar1 = 0")
    assert result.statistic == pytest.approx(2000 * ac.acf(y)[1] ** 2, rel=0.005)


def test_a_bootstrap_corrects_the_chi_square_law_at_a_boundary():
    nulls = [ac.ARIMA(oracles.simulate(80, ma=[-1], seed=seed), (0, 0, 1), constant=False).fit() for seed in range(300)]
    statistics = np.array([null.lr_test("ma1 = -1", bootstrap=0).statistic for null in nulls])
    fit = nulls[np.argsort(statistics)[225]]  # Its true p-value is about 1/4.
    bootstrapped = fit.lr_test("ma1 = -1", bootstrap=300, seed=1000)
    assert bootstrapped.pvalue == pytest.approx(0.25, abs=4 * np.sqrt(2 * 0.25 * 0.75 / 300))
    assert fit.lr_test("ma1 = -1", bootstrap=0).pvalue > 0.5
    assert nulls[statistics.argmin()].lr_test("ma1 = -1", bootstrap=20).pvalue == 1


def test_the_information_matrix_test_has_its_size_and_sees_heavy_tails():
    pvalues = [
        ac.ARIMA(oracles.simulate(100, [0.5], seed=seed), (1, 0, 0))
        .fit()
        .information_matrix_test(bootstrap=19, seed=seed + 1000)
        .pvalue
        for seed in range(160)
    ]
    # With 19 replicates, each twentieth is as likely as any other.
    fifths = np.bincount((np.round(20 * np.array(pvalues)).astype(int) - 1) // 4, minlength=5)
    assert stats.chisquare(fifths).pvalue > 0.001
    assert stats.binomtest(pvalues.count(0.05), 160, 0.05).pvalue > 0.001
    heavy = np.random.default_rng(0).standard_t(3, 300)
    assert ac.ARIMA(heavy, (1, 0, 0)).fit().information_matrix_test().pvalue < 0.02


def test_joint_regions(fit):
    region = fit.conf_region(["ar1", "ma1"], 0.9)
    centre, edge = fit.params[["ar1", "ma1"]], region.boundary().iloc[17]
    assert fit.wald_test(f"ar1 = {edge['ar1']}, ma1 = {edge['ma1']}").pvalue == pytest.approx(0.1)
    assert region.contains(centre + 0.99 * (edge - centre))
    assert not region.contains(centre + 1.01 * (edge - centre))
    by_ratio = fit.conf_region(["mean", "sigma2"], method="profile")
    assert by_ratio.contains({"mean": 579, "sigma2": 0.5})
    assert not by_ratio.contains({"mean": 579, "sigma2": 0.9})


def test_lm_refuses_a_null_on_the_ma_unit_circle():
    with pytest.raises(ac.ModelError, match="score is always zero"):
        ac.ARIMA(oracles.simulate(200), (0, 0, 1)).fit().lm_test("ma1 = -1")


def test_pvalues_robust_intervals_and_the_intercepts_error(huron, fit):
    assert fit.pvalues["ar2"] == pytest.approx(fit.wald_test("ar2 = 0").pvalue)
    assert np.isnan(fit.pvalues["sigma2"])
    error = fit.cov("sandwich").loc["ar1", "ar1"] ** 0.5
    assert fit.conf_int(kind="sandwich").loc["ar1", "upper"] == pytest.approx(fit.params["ar1"] + 1.959964 * error)
    assert fit.summary(kind="sandwich").table.loc["ar1", "std. error"] == f"{error:.3f}"
    lags = np.c_[np.ones(96), huron.iloc[1:-1], huron.iloc[:-2]]
    conditional = ac.ARIMA(huron, (2, 0, 0), likelihood="conditional").fit()
    by_least_squares = conditional.params["sigma2"] * np.linalg.inv(lags.T @ lags)[0, 0]
    assert conditional.intercept_std_error == pytest.approx(by_least_squares**0.5, rel=1e-5)


def test_the_unit_root_tests_point_opposite_ways():
    noise = oracles.simulate(400, [0.5])
    stationary, walk = ac.unit_root_tests(noise), ac.unit_root_tests(pd.Series(noise.cumsum()).mask(noise > 2.5))
    assert (stationary["pvalue"] < 0.05).to_dict() == {"adf": True, "kpss": False}
    assert (walk["pvalue"] < 0.05).to_dict() == {"adf": False, "kpss": True}
    with pytest.raises(ac.DataError, match="straight line"):
        ac.unit_root_tests(np.arange(30))
