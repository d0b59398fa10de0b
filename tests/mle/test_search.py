import json
import re
import signal
import subprocess
import sys
import time

import numpy as np
import oracles
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import codes
from scipy import optimize

import armacheck as ac


@reference.needed
def test_the_best_known_maxima_are_reached():
    cases = [json.loads(line) for line in (reference.FOLDER / "maxima/m3.jsonl").read_text().splitlines()]
    fits = [ac.ARIMA(case["y"], case["order"], case["seasonal_order"]).fit() for case in cases]
    assert np.mean([fit.loglik > case["best_loglik"] - 0.01 for fit, case in zip(fits, cases, strict=True)]) >= 0.98


@reference.cases("arima2/mihuron.json", lambda case: case["aic"] is not None)
def test_arima2_on_michigan_huron(case):
    fit = ac.ARIMA(reference.table("arima2/mihuron.csv")["y"], case["order"]).fit()
    assert fit.aic <= case["aic"] + 0.05  # Published to one decimal.


@reference.cases("arima2/readme_sim.json", lambda case: case["aic"] is not None)
def test_arima2_on_its_simulated_series(case):
    assert ac.ARIMA(reference.table("arima2/readme_sim.csv")["y"], case["order"]).fit().aic <= case["aic"] + 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_no_point_of_a_fine_grid_is_higher(seed):
    y = oracles.simulate(60, seed=seed)
    model, grid = ac.ARIMA(y, (1, 0, 1), constant=False, fixed={"sigma2": 1}), np.sin(np.linspace(-1.55, 1.55, 60))
    assert model.fit().loglik >= max(model.loglik({"ar1": ar, "ma1": ma}) for ar in grid for ma in grid)


def test_maxima_are_distinct_local_maxima_best_first():
    model = ac.ARIMA(oracles.simulate(100, seed=3), (2, 0, 2))
    fit = model.fit()
    maxima = fit.maxima
    assert len(maxima) > 2
    assert (np.diff(maxima["loglik"]) < 0).all()
    assert maxima.iloc[0][fit.params.index].tolist() == fit.params.tolist()
    assert maxima.equals(model.fit().maxima)
    assert "multimodal" in codes(fit)
    for _, row in maxima.iterrows():
        params = row[fit.params.index].astype(float)
        assert model.loglik(params) == pytest.approx(row["loglik"], abs=1e-6)
        steps = 1e-4 * np.random.default_rng(0).normal(size=(40, 6))
        assert max(model.loglik(params + step) for step in steps) < row["loglik"] + 1e-3


def test_maxima_on_the_unit_circle_are_reached_and_reported():
    fits = [ac.ARIMA(oracles.simulate(100, seed=seed), (0, 1, 1)).fit() for seed in range(200)]
    piled = [fit for fit in fits if fit.params["ma1"] == pytest.approx(-1, abs=1e-6)]
    # An over-differenced series has its maximum exactly there about two times in three.
    assert 0.55 < len(piled) / len(fits) < 0.76
    assert all("differenced once too often" in fit.findings[0].message for fit in piled)
    assert all("boundary" in codes(fit) for fit in piled)


@pytest.mark.parametrize(
    ("y", "order", "expected"),
    [
        (oracles.simulate(500, [0.6], [0.3]), (1, 0, 1), set()),
        (oracles.simulate(200).cumsum(), (1, 0, 0), {"near_unit_root"}),
        (oracles.simulate(20, [0.3]), (1, 0, 0), {"short_sample"}),
    ],
)
def test_findings(y, order, expected):
    assert codes(ac.ARIMA(y, order).fit()) == expected


def test_white_noise_as_an_arma_is_found_to_cancel():
    found = [
        "near_cancellation" in codes(ac.ARIMA(oracles.simulate(200, seed=seed), (1, 0, 1)).fit()) for seed in range(30)
    ]
    assert np.mean(found) > 0.9


@pytest.mark.parametrize("changed", [False, True], ids=["steady", "with a break"])
def test_a_long_series_reaches_what_many_starts_reach(changed):
    y = oracles.simulate(20_000, [0.5, 0.2], [0.4])
    if changed:
        y[:3000] = oracles.simulate(3000, [-0.9], [-0.5]) / 20
    model = ac.ARIMA(y, (2, 0, 1))
    assert model.fit().loglik == pytest.approx(model.fit(starts=25).loglik, abs=1e-5)


def test_a_fit_with_gaps_maximises_the_dense_likelihood():
    y = oracles.simulate(50, ma=[-0.4, 0, 0, -0.5, 0.2]).cumsum() + np.tile([3, 0, -2, 1], 13)[:50]
    y[[1, 2, 9, 30, 31]] = np.nan
    fit = ac.ARIMA(y, (0, 1, 1), (0, 1, 0, 4)).fit()
    best = optimize.minimize(
        lambda x: -oracles.dense_loglik(y, {"ma1": np.tanh(x[0]), "sigma2": np.exp(x[1])}, (0, 1, 1), (0, 1, 0, 4)),
        [0, 0],
    )
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert fit.nobs == 50 - 5 - 5


NOISY = ("noise", "walk", "wild")
SHAPES = {
    "noise": lambda random, n: random.normal(size=n),
    "walk": lambda random, n: random.normal(size=n).cumsum().cumsum(),
    "counts": lambda random, n: random.poisson(0.2, n).astype(float),
    "wild": lambda random, n: random.standard_cauchy(n) ** 3,
    "wave": lambda random, n: np.sin(np.arange(n)) + 10 ** random.uniform(-17, 0) * random.normal(size=n),
    "growth": lambda random, n: 1.2 ** np.arange(n),
    "step": lambda random, n: (np.arange(n) > n / 2) * 1.0,
    "alternating": lambda random, n: (-1.0) ** np.arange(n),
}


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(
    st.sampled_from(sorted(SHAPES)),
    st.integers(1, 80),
    st.tuples(st.integers(0, 3), st.integers(0, 2), st.integers(0, 3)),
    st.tuples(st.integers(0, 1), st.integers(0, 1), st.integers(0, 1), st.sampled_from([2, 4, 12])),
    st.sampled_from(["exact", "gaps", "conditional", "conditional-mean"]),
    st.integers(0, 2**16),
)
def test_any_series_gives_a_sound_fit_or_our_own_error(shape, size, order, seasonal, kind, seed):
    random = np.random.default_rng(seed)
    y = SHAPES[shape](random, size) * 10.0 ** random.integers(-9, 9)
    y[random.random(size) < 0.2 * (kind == "gaps")] = np.nan
    exog = random.normal(size=size) if seed % 3 == 0 else None
    try:
        model = ac.ARIMA(
            y, order, seasonal if seed % 2 else (0, 0, 0, 0), exog, likelihood=kind.replace("gaps", "exact")
        )
        fit = model.fit()
    except ac.DataError as error:
        lost = order[1] + (seasonal[1] * seasonal[3] if seed % 2 else 0)
        lost += (order[0] + (seasonal[0] * seasonal[3] if seed % 2 else 0)) * (kind == "conditional")
        count = order[0] + order[2] + (seasonal[0] + seasonal[2]) * (seed % 2) + 2 + (exog is not None)
        # Only a series with no noise in it may be refused for anything but its length.
        assert np.isfinite(y).sum() - lost <= count or (shape not in NOISY and re.search("exact|constant", str(error)))
        return
    assert np.isfinite([*fit.params, fit.loglik]).all()
    assert fit.params["sigma2"] > 0
    assert fit.residuals.count() == fit.nobs
    assert np.isfinite(fit.std_errors).all() or "singular_hessian" in codes(fit)
    assert fit.converged or "not_converged" in codes(fit)
    assert model.loglik(fit.params) == pytest.approx(fit.loglik, abs=0.01)
    assert str(fit.summary())


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_stops_a_long_fit():
    script = """
import numpy as np, armacheck as ac, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
model = ac.ARIMA(np.random.default_rng(0).normal(size=500_000), (3, 0, 3))
ac.ARIMA([1, 3, 2, 5, 4, 7], (1, 0, 0)).fit()
print(flush=True)
model.fit(starts=10_000)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[1].rstrip().endswith(b"KeyboardInterrupt")
        finally:
            process.kill()
