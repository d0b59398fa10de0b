import numpy as np
import oracles
import pymc as pm
import pytest
from reference import codes
from scipy import optimize, stats
from scipy.special import logsumexp

import armacheck as ac

Y = oracles.simulate(40, [0.5], seed=2) + 3


def ar1_logliks(mean, ar, sigma2):
    """The closed form, over any grid."""
    z = Y - mean[..., None]
    squares = (1 - ar**2) * z[..., 0] ** 2 + ((z[..., 1:] - ar[..., None] * z[..., :-1]) ** 2).sum(axis=-1)
    return -20 * np.log(2 * np.pi * sigma2) + np.log(1 - ar**2) / 2 - squares / (2 * sigma2)


def midpoints(low, high, count):
    return low + (np.arange(count) + 0.5) * (high - low) / count


CASES = {
    "smooth": (
        {
            "mean": pm.StudentT.dist(4, mu=2, sigma=0.5),
            "ar": pm.Normal.dist(0.9, 0.3),
            "sigma2": pm.InverseGamma.dist(3, 2),
        },
        (stats.t(4, 2, 0.5), stats.truncnorm(-1.9 / 0.3, 0.1 / 0.3, 0.9, 0.3), stats.invgamma(3, scale=2)),
        ((-2, 7), (-1, 1), (0.2, 4)),
    ),
    "bounded": (
        {"mean": pm.Uniform.dist(3, 5), "ar1": pm.Beta.dist(2, 5), "sigma2": pm.Uniform.dist(0.5, 1.2)},
        (stats.uniform(3, 2), stats.beta(2, 5), stats.uniform(0.5, 0.7)),
        ((3, 5), (0, 1), (0.5, 1.2)),
    ),
}


@pytest.mark.parametrize(
    ("name", "sampler", "draws"),
    [
        ("smooth", "nuts", 1000),
        pytest.param("bounded", "nuts", 1000, marks=pytest.mark.slow),
        pytest.param("smooth", "smc", 400, marks=pytest.mark.slow),
    ],
)
def test_users_priors_and_the_marginal_likelihood_match_quadrature(name, sampler, draws):
    priors, distributions, ranges = CASES[name]
    grid = np.meshgrid(*(midpoints(*ends, 120) for ends in ranges), indexing="ij", sparse=True)
    logs = ar1_logliks(*grid) + sum(
        distribution.logpdf(axis) for distribution, axis in zip(distributions, grid, strict=True)
    )
    weights = np.exp(logs - logsumexp(logs))
    posterior = ac.ARIMA(Y, (1, 0, 0)).sample(draws, seed=1, priors=priors, sampler=sampler)
    summary = posterior.summary()
    assert not posterior.findings
    for (_, row), axis in zip(summary.iterrows(), grid, strict=True):
        assert row["mean"] == pytest.approx((weights * axis).sum(), abs=4 * row["mcse_mean"])
    row = ac.compare({name: posterior}, min_observations=38).iloc[0]
    assert row["log_marginal_se"] < 0.03
    expected = logsumexp(logs) + np.log(np.prod(np.diff(ranges) / 120))
    assert row["log_marginal"] == pytest.approx(expected, abs=4 * row["log_marginal_se"])


@pytest.mark.parametrize("name", CASES)
def test_map_maximises_likelihood_times_prior(name):
    priors, distributions, ranges = CASES[name]

    def negative(x):
        return -ar1_logliks(*np.array(x)[:, None])[0] - sum(
            distribution.logpdf(value) for distribution, value in zip(distributions, x, strict=True)
        )

    best = optimize.minimize(
        negative, [3.2, 0.3, 1], bounds=np.add(ranges, [0, -1e-9]), method="Nelder-Mead", tol=1e-10
    )
    found = ac.ARIMA(Y, (1, 0, 0)).fit_map(priors)
    np.testing.assert_allclose(found.params, best.x, atol=2e-5)
    if name == "smooth":
        from statsmodels.tools.numdiff import approx_hess

        np.testing.assert_allclose(
            found.std_errors, np.sqrt(np.diag(np.linalg.inv(approx_hess(best.x, negative)))), rtol=1e-4
        )


@pytest.mark.parametrize("order", [(2, 0, 1), (2, 1, 1)], ids=["interior", "boundary"])
def test_map_with_flat_priors_is_the_mle(huron, order):
    model = ac.ARIMA(huron, order, constant=False if order[1] else None, exog=np.sin(np.arange(98)))
    fit = model.fit()
    flat = {name: pm.Flat.dist() for name in fit.params.index} | {"sigma2": pm.HalfFlat.dist()}
    for found in (model.fit_map(flat), model.fit_map()):
        assert ((found.params - fit.params).abs() < 1e-3 * fit.std_errors).all()
        np.testing.assert_allclose(found.std_errors, fit.std_errors, rtol=2e-3)


def test_the_default_prior_is_uniform_on_the_region():
    model = ac.ARIMA(Y, (3, 0, 2), constant=False)
    by_pymc = pm.sample_prior_predictive(3000, model.to_pymc(), random_seed=1)
    box = np.random.default_rng(0).uniform(-1, 1, (30_000, 3)) * [3, 3, 1]
    inside = box[[np.abs(np.roots([1, *-row])).max() < 1 for row in box]]
    for tree in (model.sample_prior(3000, seed=1), by_pymc):
        assert tree["prior_predictive"]["y"].shape == (1, 3000, 40)
        for lag in range(3):
            assert stats.ks_2samp(tree["prior"][f"ar{lag + 1}"][0], inside[:, lag]).pvalue > 1e-3
        assert stats.kstest(tree["prior"]["ma2"][0], stats.triang(1, -1, 2).cdf).pvalue > 1e-3


def test_prior_draws_keep_stationarity_with_users_priors_and_fixed_entries():
    model = ac.ARIMA(Y, (2, 0, 0), fixed={"ar2": 0.5})
    prior = model.sample_prior(2000, 1, priors={"ar1": pm.Normal.dist(0.4, 0.2), "mean": pm.Normal.dist(3, 1)})["prior"]
    assert stats.kstest(prior["ar1"][0], stats.truncnorm(-4.5, 0.5, 0.4, 0.2).cdf).pvalue > 1e-3
    assert stats.kstest(prior["mean"][0], stats.norm(3, 1).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"ma1": pm.Normal.dist()}, "a prior can be given for"),
        ({"ar1": stats.norm()}, r"made with \.dist"),
        ({"ar1": 0.5}, r"made with \.dist"),
        ({"ar": pm.Normal.dist(shape=3)}, "shape"),
        ({"ar": pm.Normal.dist(), "ar1": pm.Normal.dist()}, "only one"),
        ({"ar1": pm.Uniform.dist(2, 3)}, "no stationary"),
        ({"sigma2": pm.Normal.dist()}, "negative"),
        ({"mean": pm.Poisson.dist(3)}, "discrete"),
    ],
)
def test_a_bad_prior_is_refused(priors, cause):
    with pytest.raises(ac.ModelError, match=cause):
        ac.ARIMA(Y, (1, 0, 0)).sample(priors=priors)


def test_a_strong_prior_is_named_as_the_cause():
    model = ac.ARIMA(Y, (1, 0, 0))
    check = ac.cross_check(model.fit(), model.sample(seed=1, priors=CASES["smooth"][0]))
    assert check.verdict == "disagree"
    assert "prior_sensitive" in codes(check)


def test_a_bounded_prior_far_from_the_data_is_still_sampled():
    draws = ac.ARIMA(Y + 50, (1, 0, 0)).sample(200, seed=1, priors={"mean": pm.Uniform.dist(0, 10)}).draws
    assert draws["mean"].between(0, 10).all()
    assert draws["ar1"].median() > 0.99  # Only a unit root lets the series stay so far from its mean.
