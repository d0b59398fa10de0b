"""Other processes, other settings, and a damaged compile cache."""

import multiprocessing
import os
import pickle
import subprocess
import sys

import numpy as np
import oracles
import pandas as pd
import pymc as pm
import pytensor
import pytest

import armacheck as ac
from armacheck.models import exact_loglik

Y = ac.datasets.load("lh")
FORKED = """
import multiprocessing, pickle, sys, armacheck as ac
from concurrent.futures import ProcessPoolExecutor

def work(order):
    model = ac.ARIMA(ac.datasets.load("lh"), order)
    return ac.cross_check(model.fit(), model.sample(200, seed=1))

def batch():
    return ac.fit_many(ac.datasets.load("lh").to_frame(), (1, 0, 0), n_jobs=2)["nobs"][0]

context = multiprocessing.get_context("fork")
with context.Pool(1) as pool:
    before = pool.apply(work, [(1, 0, 0)])
    assert pool.apply(batch) == 48  # In a daemon, which may start no workers.
work((1, 0, 0))
with ProcessPoolExecutor(1, context) as pool:
    sys.stdout.buffer.write(pickle.dumps([before, pool.submit(work, (1, 0, 0)).result()]))
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_cross_check_comes_back_from_workers_forked_before_and_after_the_first_fit():
    model = ac.ARIMA(Y, (1, 0, 0))
    expected = ac.cross_check(model.fit(), model.sample(200, seed=1))
    for check in pickle.loads(subprocess.check_output([sys.executable, "-c", FORKED], timeout=300)):
        pd.testing.assert_frame_equal(check.table, expected.table)
        pd.testing.assert_frame_equal(check.posterior.forecast(3), expected.posterior.forecast(3))


def test_every_result_pickles_after_use():
    model, priors = ac.ARIMA(Y, (1, 0, 1)), {"mean": pm.Normal.dist(2, 1)}
    fit, posterior = model.fit(), model.sample(100, seed=1, priors=priors)
    results = [model, fit, posterior, ac.cross_check(fit, posterior), ac.select_order(Y, 1, 1), model.fit_map(priors)]
    results += [fit.conf_region(["ar1", "ma1"]), fit.profile("ar1"), fit.summary()]
    copies = pickle.loads(pickle.dumps(results))
    assert list(map(repr, copies)) == list(map(repr, results))
    assert copies[1].lr_test("ma1 = 0") == fit.lr_test("ma1 = 0")


@pytest.mark.parametrize("own", [False, True], ids=["default priors", "the user's"])
def test_single_precision_in_pytensor_changes_nothing(own):
    def results():
        model = ac.ARIMA(Y, (1, 0, 2), boxcox=0.5 if own else None)
        priors = {"sigma2": pm.Exponential.dist(4.0), "ar": pm.Normal.dist(0.0, 0.5)} if own else None
        terms = exact_loglik(Y.to_numpy(), [0.1], [0.3], 0.7).eval(mode="FAST_COMPILE")
        return terms.sum(), model.fit_map(priors).params, model.sample(seed=1, priors=priors).summary()

    with pytensor.config.change_flags(floatX="float32"):
        loglik, best, summary = results()
    _, expected_best, expected = results()
    assert loglik == pytest.approx(oracles.dense_loglik(Y, {"ar1": 0.1, "ma1": 0.3, "sigma2": 0.7}, (1, 0, 1)), 1e-12)
    np.testing.assert_allclose(best, expected_best, rtol=1e-4)
    assert ((summary["mean"] - expected["mean"]).abs() < 4 * np.sqrt(2) * expected["mcse_mean"]).all()


@pytest.mark.slow
def test_a_cold_cache_is_shared_under_a_read_only_home_and_rebuilt_when_damaged(tmp_path):
    (tmp_path / "home").write_text("a file, so that not even root can make a folder in it")
    environment = {name: value for name, value in os.environ.items() if name != "PYTENSOR_FLAGS"}
    environment |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    arguments = [sys.executable, "-m", "armacheck", "fit", "--example", "lh", "--order", "1,0,1"]

    def start():
        return subprocess.Popen(arguments, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    together = [process.communicate() for process in [start() for _ in range(3)]]
    later = start().communicate()
    assert "0.452" in later[0]
    assert all(out == later[0] for out, _ in together)
    assert any("compiling" in err for _, err in together)
    assert "compiling" not in later[1]

    damages = {
        "to_coefficients-*.nbc": lambda content: content[:1000],
        "to_coefficients_pullback-*.nbi": lambda content: content[:40],
        "to_polynomials-*.nbi": lambda content: b"",
        "to_polynomials_pullback-*.nbc": lambda content: content[:1000] + bytes(500) + content[1500:],
    }
    for pattern, damage in damages.items():
        path, *_ = tmp_path.rglob(f"*{pattern}")
        path.write_bytes(damage(path.read_bytes()))
    mended, last = start().communicate(), start().communicate()
    assert mended[0] == last[0] == later[0]
    assert ("compiling" in mended[1], "compiling" in last[1]) == (True, False)
