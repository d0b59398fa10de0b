"""Each rule of the verdict, on draws that are made to break that rule alone."""

from dataclasses import replace
from functools import cache

import numpy as np
import oracles
import pymc as pm
import pytest
from reference import codes
from scipy import stats

import armacheck as ac
from armacheck.posterior.samplers.chains import Run
from armacheck.posterior.samplers.diagnostics import ChainDiagnostics, diagnose_chains
from armacheck.posterior.sampling import as_posterior

COUNT = 4000
HEALTHY = ChainDiagnostics(r_hat=1.001, ess=4000, wanted_ess=400, divergent=0.0, missed=0.0)
LEVELS = (np.arange(COUNT) + 0.5) / COUNT


@cache
def fitted(size=2000, ar=(0.4, 0.2), ma=()):
    model = ac.ARIMA(oracles.simulate(size, ar, ma), (len(ar), 0, len(ma)))
    return model, model.fit()


def shuffled(values, seed=0):
    return np.random.default_rng(seed).permutation(values)


def normal(seed=0):
    return shuffled(stats.norm.ppf(LEVELS), seed)


def checked(case=(), *, deviance=1.0, gain=None, health=HEALTHY, findings=None, priors=None, values=None, **scores):
    """Check draws from ML's normal approximation, but for `scores` (in standard errors) and `values`, by name."""
    model, fit = fitted(*case)
    names = fit.params.index
    draws = fit.params.to_numpy() + np.column_stack([normal(seed + 1) for seed in range(len(names))]) @ (
        np.linalg.cholesky(fit.cov()).T
    )
    for name, column in scores.items():
        draws[:, names.get_loc(name)] = fit.params[name] + fit.std_errors[name] * column
    for name, column in (values or {}).items():
        draws[:, names.get_loc(name)] = column
    priors = model._priors(priors)
    points = priors.likelihood.to_point(draws).reshape(4, -1, len(names))
    posterior = as_posterior(Run(points, {}, health), priors, "nuts", 0)
    logliks = fit.loglik - deviance * shuffled(stats.chi2.ppf(LEVELS, len(names))) / 2
    logliks[0] = logliks[0] if gain is None else fit.loglik + gain
    posterior.idata["sample_stats"]["loglik"].values[:] = logliks.reshape(4, -1)
    if findings is not None:
        fit = replace(fit)
        vars(fit)["findings"] = [ac.Finding(code, "As given.") for code in findings]
    return ac.cross_check(fit, posterior)


def flagged(check):
    return list(check.table.index[~check.table["agrees"]])


def test_normal_draws_agree():
    check = checked()
    assert (check.verdict, check.findings, check.refit) == ("agree", [], None)
    assert check.headline == "The ML table can be reported as it stands."


def holding(mass):
    return normal() * 1.96 / stats.norm.ppf((1 + mass) / 2)


@pytest.mark.parametrize(
    ("passing", "failing", "symptom"),
    [
        (holding(0.905), holding(0.895), "mean holds 90% of the posterior"),
        (0.74 * normal(), 0.70 * normal(), "mean is 1.4 times as wide"),
        (0.78 * normal() + 0.77, 0.78 * normal() + 0.82, "interval for mean"),
        (0.78 * normal() - 0.77, 0.78 * normal() - 0.82, "interval for mean"),
    ],
    ids=["mass", "width", "median above", "median below"],
)
def test_each_limit_on_a_parameter_holds_with_its_monte_carlo_allowance(passing, failing, symptom):
    assert checked(mean=passing).verdict == "agree"
    check = checked(mean=failing)
    assert (check.verdict, flagged(check), check.joint["agrees"]) == ("disagree", ["mean"], True)
    assert check.headline == "The ML table should not be reported as it stands."
    assert [finding.code for finding in check.findings] == ["skewed"]
    assert symptom in check.findings[0].message


def test_sigma2_is_held_to_the_inverse_gamma_distribution_and_not_to_walds():
    case = (35, ())
    variance = fitted(*case)[1].params["sigma2"]
    skewed = shuffled(stats.invgamma(16, scale=35 * variance / 2).ppf(LEVELS))
    check = checked(case, values={"sigma2": skewed})
    assert check.table.loc["sigma2", "wald_mass"] < 0.88
    assert check.verdict == "agree"
    assert flagged(checked(case, values={"sigma2": variance * (1 + 0.24 * normal())})) == ["sigma2"]


def test_a_fixed_parameter_is_never_flagged():
    model = ac.ARIMA(oracles.simulate(2000, [0.4]), (2, 0, 0), fixed={"ar2": 0, "mean": 0, "sigma2": 1})
    fit, priors = model.fit(), model._priors(None)
    points = (fit.params["ar1"] + fit.std_errors["ar1"] * normal()).reshape(4, -1, 1)
    assert ac.cross_check(fit, as_posterior(Run(points, {}, HEALTHY), priors, "nuts", 0)).verdict == "agree"


def test_sigma2_is_held_to_walds_interval_when_the_power_sets_its_units():
    model = ac.ARIMA(np.exp(oracles.simulate(35)), (0, 0, 0), constant=False, boxcox="mle")
    fit, priors = model.fit(), model._priors(None)
    variances = shuffled(stats.invgamma(16, scale=35 * fit.params["sigma2"] / 2).ppf(LEVELS))
    draws = np.c_[variances, fit.params["lambda"] + fit.std_errors["lambda"] * normal(1)]
    run = Run(priors.likelihood.to_point(draws).reshape(4, -1, 2), {}, HEALTHY)
    assert flagged(ac.cross_check(fit, as_posterior(run, priors, "nuts", 0))) == ["sigma2"]


def test_the_likelihood_ratio_region_must_hold_the_draws():
    assert checked(deviance=1.43).verdict == "agree"  # 84.3%: under the limit, but within the allowance.
    check = checked(deviance=1.5)
    assert (check.verdict, flagged(check)) == ("disagree", [])
    assert "joint 95% region holds only 82%" in check.findings[0].message
    assert "check.intervals" in check.findings[0].message


def test_the_ellipsoid_must_hold_the_draws():
    # Each margin passes alone, but the two are positively correlated where ML has them negatively so.
    check = checked(ar1=holding(0.915), ar2=holding(0.915))
    assert check.joint["deviance_mass"] == pytest.approx(0.95)
    assert (check.verdict, flagged(check)) == ("disagree", [])


@pytest.mark.parametrize(
    "code", ["boundary", "near_cancellation", "near_unit_root", "not_converged", "singular_hessian"]
)
def test_some_findings_disqualify_however_normal_the_draws(code):
    check = checked(findings=["non_gaussian", code])
    assert (check.verdict, [finding.code for finding in check.findings]) == ("disagree", [code, "non_gaussian"])


@pytest.mark.parametrize("code", ["autocorrelated_residuals", "heteroskedastic", "non_gaussian", "outliers"])
def test_doubt_about_the_model_changes_the_headline_alone(code):
    check = checked(findings=[code])
    assert (check.verdict, codes(check)) == ("agree", {code})
    assert "cast doubt on the model" in check.headline


def test_another_local_maximum_is_kept_only_where_it_may_be_the_cause():
    assert codes(checked(findings=["multimodal", "short_sample"])) == {"short_sample"}
    assert "multimodal" in codes(checked(findings=["multimodal"], mean=holding(0.8)))


def test_a_draw_above_the_maximum_disqualifies_it():
    assert checked(gain=5e-4).verdict == "agree"
    check = checked(gain=2e-3)
    assert (check.verdict, codes(check)) == ("disagree", {"better_maximum"})
    assert check.findings[0].message.endswith("use check.refit.")
    assert check.refit.loglik == pytest.approx(check.fit.loglik)


@pytest.mark.parametrize(
    ("passing", "failing", "problem"),
    [
        ({"r_hat": 1.009}, {"r_hat": 1.011}, "chains disagree"),
        ({"ess": 401}, {"ess": 399}, "effective draws"),
        ({"divergent": 0.004}, {"divergent": 0.006}, "diverged"),
        ({"missed": 0.0}, {"missed": 0.06}, "no chain reached"),
    ],
)
def test_a_failed_sampler_is_inconclusive(passing, failing, problem):
    assert checked(health=replace(HEALTHY, **passing)).verdict == "agree"
    check = checked(health=replace(HEALTHY, **failing))
    assert (check.verdict, codes(check)) == ("inconclusive", {"sampler_failed"})
    assert problem in check.findings[0].message
    assert "could not be checked" in check.headline


def test_the_diagnostics_are_the_worst_parameters():
    draws = np.random.default_rng(0).normal(size=(8, 200, 2))
    assert not diagnose_chains(draws, 0.0, 0.0).problems
    assert [diagnose_chains(draws[:chains], 0.0, 0.0).wanted_ess for chains in (2, 8)] == [200, 400]
    draws[0, :, 1] += 3
    assert len(diagnose_chains(draws, 0.0, 0.0).problems) == 2


def partly(name, case, share, value):
    """Draws of `name` near its estimate, with a share of them at `value`."""
    fit = fitted(*case)[1]
    return np.where(shuffled(LEVELS) < share, value, fit.params[name] + 0.5 * fit.std_errors[name] * normal())


@pytest.mark.parametrize(
    ("code", "case", "name", "value", "shares"),
    [
        ("near_unit_root", (2000, (0.5,)), "ar1", 0.998, (0.005, 0.05)),
        ("boundary", (2000, (), (0.5,)), "ma1", 0.998, (0.005, 0.05)),
        ("near_cancellation", (2000, (0.5,), (0.4,)), "ma1", -0.5, (0.06, 0.15)),
    ],
)
def test_trouble_in_enough_of_the_posterior_is_named_once(code, case, name, value, shares):
    def named(share, value=value, **others):
        check = checked(case, mean=holding(0.8), values={name: partly(name, case, share, value)}, **others)
        return [finding.code for finding in check.findings if finding.code != "skewed"]

    assert [named(share) for share in shares] == [[], [code]]
    assert named(shares[1], 0.996) == []
    assert named(shares[1], findings=[code]) == [code]


def test_a_prior_that_moves_the_posterior_is_named():
    fit = fitted()[1]
    for errors, expected in ((1, {"prior_sensitive"}), (8, set()), (1000, set())):
        priors = {"mean": pm.Normal.dist(fit.params["mean"], errors * fit.std_errors["mean"])}
        assert codes(checked(priors=priors)) == expected
        assert codes(checked(priors=priors, findings=["boundary"])) == expected | {"boundary"}
