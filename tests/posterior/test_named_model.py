"""`to_pymc()` and `posterior.idata`, used as a PyMC and ArviZ user would."""

import arviz as az
import numpy as np
import oracles
import pymc as pm
import pytensor
import pytest
from scipy import stats

import armacheck as ac
from armacheck.posterior import add_one_step_terms
from armacheck.posterior.model import PriorDensity
from armacheck.posterior.tree import log_priors

pytestmark = pytest.mark.filterwarnings("error:.*object mode")

Y = np.exp(oracles.simulate(40, [0.5], [0.3]) / 5 + 3)
X = np.c_[oracles.simulate(40, seed=1), np.arange(40)]
GAPPY = np.where(np.isin(np.arange(40), [0, 2, 17, 18]), np.nan, Y)
RATES = [ac.terms.decay(9, "mle"), ac.terms.transfer("x1", 1, 1, "mle")]
MODELS = [
    (Y, {"likelihood": "exact"}),
    (Y, {"order": (3, 0, 2), "likelihood": "conditional"}),
    (Y, {"likelihood": "conditional-mean"}),
    (GAPPY, {"order": (1, 1, 1), "seasonal_order": (1, 1, 1, 4), "exog": X[:, 0], "constant": True}),
    (Y * 1e9, {"order": (0, 0, 0), "constant": False}),
    (Y, {"exog": X, "fixed": {"x1": 0.3, "ar2": 0.1, "sigma2": 9}}),
    (GAPPY, {"exog": X, "boxcox": 0.3}),
    (Y, {"exog": X, "boxcox": "mle"}),
    (Y, {"constant": False, "boxcox": "mle"}),
    (GAPPY, {"order": (1, 1, 0), "exog": X, "boxcox": "mle", "terms": RATES}),
    (Y, {"order": (1, 0, 0), "terms": RATES[:1], "fixed": {"decay_9": 2.0}}),
]


@pytest.fixture
def interpreted():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def evaluator(pymc_model, names, *outputs):
    """From a point on the samplers' scale to the named parameters and these further outputs."""
    parameters = pymc_model.replace_rvs_by_values([pymc_model[name] for name in names])
    function = pymc_model.compile_fn([*parameters, *outputs], inputs=pymc_model.value_vars, on_unused_input="ignore")

    def evaluate(point):
        values = function(point)
        return dict(zip(names, map(float, values), strict=False)), *values[len(names) :]

    return evaluate


def moved(point, seed, size=0.3):
    random = np.random.default_rng(seed)
    return {name: value + random.uniform(-size, size, value.shape) for name, value in point.items()}


@pytest.mark.parametrize(("y", "arguments"), MODELS)
@pytest.mark.usefixtures("interpreted")
def test_the_observed_terms_add_up_to_loglik(y, arguments):
    model = ac.ARIMA(y, **{"order": (2, 0, 1)} | arguments)
    fit, pymc_model = model.fit(), model.to_pymc()
    evaluate = evaluator(pymc_model, list(fit.params.index), *pymc_model.logp(pymc_model["y"], sum=False))
    start = pymc_model.initial_point()
    for seed in range(3):
        params, terms = evaluate(moved(start, seed))
        assert terms.shape == (fit.nobs,) == (len(pymc_model.coords["time"]),)
        assert terms.sum() == pytest.approx(model.loglik(params), rel=1e-8)


@pytest.mark.parametrize(("y", "arguments"), [(Y, {"order": (3, 0, 0), "boxcox": "mle"}), MODELS[5], MODELS[10]])
@pytest.mark.usefixtures("interpreted")
def test_do_on_any_parameter_gives_the_loglik_there(y, arguments):
    arguments = {"order": (2, 0, 1)} | arguments
    estimates = ac.ARIMA(y, **arguments).fit().params
    pymc_model, unrestricted = ac.ARIMA(y, **arguments).to_pymc(), ac.ARIMA(y, **arguments | {"fixed": None})
    for name, estimate in estimates.items():
        changed = pm.do(pymc_model, {name: 0.9 * estimate})
        params, loglik = evaluator(changed, list(estimates.index), changed.observedlogp)(changed.initial_point())
        assert params[name] == 0.9 * estimate
        assert np.isfinite(loglik)
        assert loglik == pytest.approx(unrestricted.loglik(params), rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "priors"),
    [
        ({"order": (2, 0, 2), "exog": X[:, 1]}, None),
        ({"order": (3, 0, 0), "boxcox": "mle", "terms": RATES[:1]}, None),
        ({"order": (2, 0, 0), "fixed": {"ar2": 0.1}}, {"sigma2": pm.InverseGamma.dist(3, 20)}),
        ({"order": (2, 0, 0), "exog": X[:, 0]}, {"ar": pm.Normal.dist(0, 0.5), "x1": pm.HalfNormal.dist(1)}),
    ],
)
@pytest.mark.usefixtures("interpreted")
def test_the_density_is_the_posterior_times_the_jacobian_and_has_its_gradient(arguments, priors):
    model = ac.ARIMA(Y, **arguments)
    checked, pymc_model = model._priors(priors), model.to_pymc(priors)
    evaluate = evaluator(pymc_model, checked.specification.names, pymc_model.logp())
    start = pymc_model.initial_point()
    ends = np.cumsum([value.size for value in start.values()])

    def at(position):
        parts = zip(start.items(), np.split(position, ends), strict=False)
        params, logp = evaluate({name: part.reshape(value.shape) for (name, value), part in parts})
        return params, checked.likelihood.to_point(np.array(list(params.values()))), logp

    prior_density = PriorDensity(checked)
    differences = []
    for seed in range(2):
        position = np.concatenate([np.ravel(value) for value in moved(start, seed).values()])
        params, point, logp = at(position)
        neighbours = [(at(position + step), at(position - step)) for step in 1e-5 * np.eye(position.size)]
        jacobian = [(ahead[1] - behind[1]) / 2e-5 for ahead, behind in neighbours]
        (log_prior,) = prior_density.values(point[None])
        differences.append(logp - model.loglik(params) - log_prior - np.linalg.slogdet(jacobian).logabsdet)
    assert np.ptp(differences) < 1e-4

    slopes = [(ahead[2] - behind[2]) / 2e-5 for ahead, behind in neighbours]
    np.testing.assert_allclose(pymc_model.compile_dlogp()(moved(start, seed)), slopes, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("arguments", [{"order": (2, 0, 0)}, {"order": (3, 0, 1), "terms": [ac.terms.trend()]}])
@pytest.mark.usefixtures("interpreted")
def test_the_model_starts_at_the_estimate(huron, arguments):
    model = ac.ARIMA(huron, **arguments)
    fit, pymc_model = model.fit(), model.to_pymc()
    (start,) = evaluator(pymc_model, list(fit.params.index))(pymc_model.initial_point())
    expected = fit.params.to_dict()
    if "ma1" in expected:
        # This estimate is −1, which is infinite on the samplers' scale.
        expected["ma1"] = -1 + 1 / fit.nobs
    for name, value in expected.items():
        assert start[name] == pytest.approx(value, abs=0.02 * fit.std_errors[name])


@pytest.mark.usefixtures("interpreted")
def test_the_start_lies_inside_priors_that_exclude_the_estimate(huron):
    priors = {"mean": pm.Uniform.dist(570, 575), "sigma2": pm.Uniform.dist(1, 2), "ar1": pm.Uniform.dist(0, 0.5)}
    pymc_model = ac.ARIMA(huron, (1, 0, 0)).to_pymc(priors)
    assert np.isfinite(pymc_model.compile_logp()(pymc_model.initial_point()))


@pytest.mark.usefixtures("interpreted")
def test_the_picture_shows_only_the_parameters_and_the_series(huron):
    parents = pm.model_graph.ModelGraph(ac.ARIMA(huron, (2, 0, 0)).to_pymc()).make_compute_graph()
    assert parents["y"] == {"mean", "ar1", "ar2", "sigma2"} == set(parents) - {"y"}


@pytest.mark.usefixtures("interpreted")
def test_regressors_may_have_the_names_of_dimensions(huron):
    exog = huron.to_frame("time").assign(time=np.arange(98.0), ar_lag=np.arange(98.0) ** 2, all=np.arange(98) % 2)
    model = ac.ARIMA(huron, (3, 0, 0), exog=exog)
    assert {"time", "ar_lag", "all"} <= set(model.to_pymc().named_vars)
    log_prior = model.sample(100, seed=1).idata["log_prior"].to_dataset()
    np.testing.assert_allclose(log_prior.to_dataarray().sum("variable"), log_prior["all"])


@pytest.mark.slow
def test_advi_lands_within_a_posterior_standard_deviation(huron):
    model = ac.ARIMA(huron, (2, 0, 0))
    summary = model.sample(seed=1).summary()
    draws = pm.fit(model=model.to_pymc(), random_seed=1, progressbar=False).sample(1000, random_seed=1)["posterior"]
    for name, row in summary.iterrows():
        assert float(draws[name].mean()) == pytest.approx(row["mean"], abs=row["sd"])


@pytest.mark.parametrize("order", [(2, 0, 0), (3, 0, 0)])
def test_pymcs_own_functions_can_use_the_draws(huron, order):
    model = ac.ARIMA(huron, order)
    posterior = model.sample(100, seed=1)
    with model.to_pymc():
        drawn = pm.sample_posterior_predictive(posterior.idata, progressbar=False, random_seed=1)
        terms = add_one_step_terms(posterior.idata.drop_nodes("log_likelihood"))["log_likelihood"]
    replicates = drawn["posterior_predictive"]["y"]
    assert (replicates["time"] == huron.index).all()
    assert np.median(replicates.to_numpy().std(axis=-1)) == pytest.approx(huron.std(), rel=0.15)
    np.testing.assert_allclose(terms["y"], posterior.idata["log_likelihood"]["y"], rtol=1e-8)


def test_arviz_sees_the_parameters_alone_and_can_scale_one_prior(huron):
    priors = {"ar1": pm.Normal.dist(0.5, 0.1), "mean": pm.Normal.dist(579, 50)}
    idata = ac.ARIMA(huron, (2, 0, 0)).sample(seed=1, priors=priors).idata
    assert list(az.summary(idata).index) == list(idata["log_prior"].data_vars) == ["mean", "ar1", "ar2", "sigma2"]
    np.testing.assert_allclose(idata["log_prior"]["ar1"], stats.norm(0.5, 0.1).logpdf(idata["posterior"]["ar1"]), 1e-6)
    assert az.psense(idata, group="prior", group_var_names="ar1")["ar1"] > 0.1
    assert az.psense(idata, group="prior", group_var_names="mean")["ar1"] < 0.01


@pytest.mark.parametrize(
    ("arguments", "priors", "names"),
    [
        ({"boxcox": "mle", "terms": RATES[:1]}, None, "mean decay_9 ar1 ar2 sigma2 decay_9_rate lambda"),
        ({"fixed": {"ar1": 0.2}}, {"ar": pm.Normal.dist([0, 0.1], 0.5)}, "mean ar2 sigma2"),
        ({}, {"ar": pm.MvNormal.dist([0, 0], [[1, 0.5], [0.5, 1]]), "sigma2": pm.Gamma.dist(2, 1)}, "mean sigma2 ar"),
    ],
)
def test_the_log_priors_add_up_to_the_joint_prior(arguments, priors, names):
    model = ac.ARIMA(Y, (2, 0, 0), **arguments)
    checked = model._priors(priors)
    points = model._estimate.point + 0.01 * np.random.default_rng(0).normal(size=(6, model._estimate.point.size))
    log_prior = log_priors(checked, points, n_chains=1)
    assert list(log_prior.data_vars) == names.split()
    expected = PriorDensity(checked).values(points) - checked.log_volume
    np.testing.assert_allclose(log_prior["all"][0], expected, rtol=1e-6)


@pytest.mark.parametrize("names", [("in/out", "in_out"), ("y", "y_")])
@pytest.mark.parametrize("method", ["sample", "to_pymc"])
def test_regressors_that_would_share_a_variable_are_refused(names, method):
    model = ac.ARIMA(Y, (1, 0, 0), exog=dict(zip(names, X.T, strict=True)))
    with pytest.raises(ac.ModelError, match="would both be called"):
        getattr(model, method)()
