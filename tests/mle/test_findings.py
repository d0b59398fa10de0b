"""Each finding's condition, from both sides of its limit, on estimates that are placed there."""

from dataclasses import replace

import numpy as np
import oracles
import pymc as pm
import pytest
from reference import codes

import armacheck as ac
from armacheck.mle.checks import fit_findings, has_spectral_zero, has_spike
from armacheck.mle.search import Estimate, LocalMaximum

pytestmark = pytest.mark.quick

NONE = (0, 0, 0, 0)


def placed(size, order=(0, 0, 0), seasonal=NONE, coefficients=(), **arguments):
    likelihood = ac.ARIMA(np.exp(oracles.simulate(size)), order, seasonal, **arguments)._priors(None).likelihood
    point = likelihood.join(np.zeros(likelihood.n_beta), np.array(coefficients), 1.0, 0.5)
    return Estimate(likelihood, (LocalMaximum(point, 0.0, True),), np.eye(point.size), np.eye(point.size))


def found(estimate):
    return {finding.code: finding.message for finding in fit_findings(estimate)}


@pytest.mark.parametrize(
    ("code", "size", "order", "seasonal", "clear", "flagged"),
    [
        ("boundary", 400, (0, 0, 1), NONE, [0.989], [0.991]),
        ("boundary", 40, (0, 0, 1), NONE, [-0.94], [-0.96]),
        ("boundary", 400, (0, 0, 0), (0, 0, 1, 4), [0.989], [0.991]),
        ("near_unit_root", 400, (1, 0, 0), NONE, [0.969], [0.971]),
        ("near_unit_root", 40, (1, 0, 0), NONE, [-0.87], [-0.89]),
        ("near_unit_root", 400, (0, 0, 0), (1, 0, 0, 4), [0.969], [0.971]),
        ("near_cancellation", 400, (1, 0, 1), NONE, [0.5, -0.35], [0.5, -0.37]),  # By the pair's effect.
        ("near_cancellation", 40, (1, 0, 1), NONE, [0.1, 0.26], [0.1, 0.24]),  # By its distance.
        ("near_cancellation", 400, (0, 0, 0), (1, 0, 1, 4), [0.5, -0.35], [0.5, -0.37]),
    ],
)
def test_a_limit_on_the_roots(code, size, order, seasonal, clear, flagged):
    assert list(found(placed(size, order, seasonal, clear))) == []
    assert list(found(placed(size, order, seasonal, flagged))) == [code]


def test_a_spike_is_named_however_much_it_adds():
    assert "narrow spike" in found(placed(400, (1, 0, 1), coefficients=[-0.9999, 0.96]))["near_cancellation"]
    assert "near_cancellation" not in found(placed(400, (1, 0, 1), coefficients=[-0.9999, 0.94]))


def test_a_fixed_root_is_no_finding():
    assert not found(placed(400, (0, 0, 1), coefficients=[-1], fixed={"ma1": -1}))


def test_over_differencing_is_suggested_only_by_a_root_at_one_after_a_difference():
    def hinted(order, value):
        return "once too often" in found(placed(400, order, coefficients=[value]))["boundary"]

    assert [hinted((0, 1, 1), -1), hinted((0, 1, 1), 1), hinted((0, 0, 1), -1)] == [True, False, False]


def test_an_explosive_root_is_called_so():
    messages = [found(placed(400, (1, 0, 0), coefficients=[value]))["near_unit_root"] for value in (1.01, 0.99)]
    assert ["explosive" in message for message in messages] == [True, False]


def test_spikes_and_notches():
    specification = placed(400, (1, 0, 1), coefficients=[0, 0]).design.specification
    pairs = ([0.96, -0.996], [0.96, -0.994], [0.94, -0.996])
    assert [has_spike(specification, np.array(pair), 400) for pair in pairs] == [True, False, False]
    assert "narrow spike" in found(placed(400, (1, 0, 1), coefficients=pairs[0]))["near_cancellation"]
    assert [has_spectral_zero(specification, np.array([0, ma])) for ma in (0.995, 0.985, -0.995)] == [
        True,
        False,
        False,
    ]


def test_a_search_that_stopped_short_and_a_flat_direction():
    estimate = placed(100)
    assert list(found(replace(estimate, maxima=(replace(estimate.maxima[0], converged=False),)))) == ["not_converged"]
    flat = found(replace(estimate, inverse_information=np.diag([np.nan, 1.0])))
    assert list(flat) == ["singular_hessian"]
    assert " in mean." in flat["singular_hessian"]


def test_a_rival_maximum_counts_within_three_of_the_best():
    estimate = placed(100)
    for drop, expected in ((2.9, ["multimodal"]), (3.1, [])):
        maxima = (*estimate.maxima, replace(estimate.maxima[0], loglik=-drop))
        assert list(found(replace(estimate, maxima=maxima))) == expected


@pytest.mark.parametrize(
    ("enough", "order", "seasonal"), [(30, (0, 0, 0), NONE), (40, (3, 0, 0), NONE), (36, (0, 0, 0), (1, 0, 0, 12))]
)
def test_a_short_sample(enough, order, seasonal):
    zeros = np.zeros(order[0] + seasonal[0])
    assert list(found(placed(enough, order, seasonal, zeros))) == []
    assert list(found(placed(enough - 1, order, seasonal, zeros))) == ["short_sample"]


def test_an_estimated_power_skews_the_errors_of_slopes():
    assert list(found(placed(100, boxcox="mle"))) == ["skewed"]
    assert not found(placed(100, boxcox="mle", constant=False))
    assert not found(placed(100, boxcox=0.5))


@pytest.mark.parametrize(
    ("test", "code", "change"),
    [
        ("ljung_box", "autocorrelated_residuals", lambda noise, size: noise + size * np.roll(noise, 1)),
        ("jarque_bera", "non_gaussian", lambda noise, size: noise + size * noise**2),
        ("heteroskedasticity", "non_gaussian", lambda noise, size: noise * np.linspace(1, 1 + 2 * size, noise.size)),
    ],
)
def test_each_residual_test_raises_its_finding_below_half_a_percent(test, code, change):
    fits = [ac.ARIMA(change(oracles.simulate(300), size), (0, 0, 0)).fit() for size in np.linspace(0, 0.5, 60)]
    pvalues = np.array([fit.diagnostics().loc[test, "pvalue"] for fit in fits])
    first = (pvalues < 0.005).argmax()
    assert 0.001 < pvalues[first] < 0.005 < pvalues[first - 1] < 0.02
    assert [codes(fit) for fit in fits[first - 1 : first + 1]] == [set(), {code}]


def test_map_says_when_it_is_on_a_bound_of_its_prior():
    model = ac.ARIMA(oracles.simulate(100), (0, 0, 0))
    assert [codes(model.fit_map({"mean": pm.Uniform.dist(low, 5)})) for low in (-5, 0.1)] == [set(), {"boundary"}]
