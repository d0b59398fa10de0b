"""The samplers of `pm.sample`, two of which need JAX. `test_jax.py` runs this file in a process of its own."""

import signal

import arviz as az
import numpy as np
import pymc as pm
import pymc.sampling.jax
import pytest

import armacheck as ac
from armacheck.posterior import ARMA, pymc_nuts

Y = ac.datasets.load("lh")
MODEL = ac.ARIMA(Y, (1, 0, 0))
# This prior moves ar1 by two posterior standard deviations, so a sampler that ignored it would fail.
PRIORS = {"ar1": pm.Normal.dist(0.1, 0.1)}
NAMES = {"pymc": "PyMC's", "nutpie": "nutpie's", "numpyro": "NumPyro's", "blackjax": "BlackJAX's"}


@pytest.fixture(scope="module")
def reference():
    return MODEL.sample(seed=0, priors=PRIORS).idata


def assert_agree(idata, reference, names):
    """The shares of the draws below the reference's 10%, 50% and 90% points agree within Monte Carlo error."""
    for name in names:
        for point in np.quantile(reference["posterior"][name], [0.1, 0.5, 0.9]):
            below = [(tree["posterior"][name].to_numpy() < point).astype(float) for tree in (idata, reference)]
            error = np.hypot(*(float(az.mcse(indicator)) for indicator in below))
            assert abs(below[0].mean() - below[1].mean()) < 4.5 * error, name


@pytest.mark.parametrize("sampler", NAMES)
def test_each_sampler_agrees_with_the_default_and_gives_a_whole_posterior(sampler, reference, tmp_path, capfd):
    posterior = MODEL.sample(700, 2, seed=0, priors=PRIORS, sampler=sampler, tune=300, target_accept=0.95)
    assert capfd.readouterr() == ("", "")
    assert (posterior.draws.shape, posterior.seed, posterior.findings) == ((1400, 3), 0, [])
    assert_agree(posterior.idata, reference, posterior.draws.columns)

    statistics = posterior.idata["sample_stats"]
    acceptance = statistics["mean_tree_accept" if sampler == "nutpie" else "acceptance_rate"]
    assert acceptance.mean() > 0.93  # The default target of 0.8 gives at most about 0.9.

    assert f"{NAMES[sampler]} NUTS" in str(ac.cross_check(MODEL.fit(), posterior).summary())
    assert np.isfinite(posterior.forecast(3).to_numpy()).all()
    posterior.save(tmp_path / "posterior.nc")
    loaded = ac.load(tmp_path / "posterior.nc")
    assert loaded.draws.equals(posterior.draws)
    assert loaded.idata.attrs["sampler"] == sampler


def test_the_seed_and_the_length_of_the_warm_up_decide_the_draws():
    def draws(seed, tune):
        return MODEL.sample(20, 1, seed, priors=PRIORS, sampler="nutpie", tune=tune).draws

    first = draws(seed=5, tune=50)
    assert first.equals(draws(seed=5, tune=50))
    assert not first.equals(draws(seed=5, tune=60))


def test_plain_numpyro_samples_a_users_model_in_parallel_chains():
    with pm.Model():
        ARMA("y", ar=pm.Uniform("ar1", -1, 1), sigma2=0.2, mean=2.4, observed=Y)
        idata = pm.sample(tune=300, chains=2, nuts_sampler="numpyro", random_seed=0, progressbar=False)
    same_model = ac.ARIMA(Y, (1, 0, 0), fixed={"mean": 2.4, "sigma2": 0.2})
    assert_agree(idata, same_model.sample(seed=0).idata, ["ar1"])


def test_the_command_line_names_the_extra_that_a_sampler_needs(command, monkeypatch):
    monkeypatch.setattr(pymc_nuts, "find_spec", lambda package: None)
    outcome = command("check", "--example", "lh", "--order", "1,0,0", "--sampler", "numpyro")
    assert outcome.status != 0
    assert "extra `jax`" in " ".join(outcome.err.split())


def test_a_blackjax_that_pymc_cannot_run_is_named(monkeypatch):
    monkeypatch.delattr("blackjax.progress_bar.gen_scan_fn")
    with pytest.raises(ac.ModelError, match="PyMC cannot run blackjax"):
        MODEL.sample(sampler="blackjax")


def test_an_unknown_sampler_is_told_all_the_names():
    with pytest.raises(ac.ModelError, match=r"nuts.*smc.*pymc.*nutpie.*numpyro.*blackjax"):
        MODEL.sample(sampler="stan")


def test_ctrl_c_does_not_pass_for_a_finished_run(monkeypatch):
    def interrupt(*_):
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(pm.NUTS, "astep", interrupt)
    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            MODEL.sample(priors=PRIORS, sampler="pymc")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous_handler)
