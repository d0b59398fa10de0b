"""The cost of padding: twenty series of unequal length in one PyMC model, against twenty of equal length.

    ./run python benchmarks/pooling.py

Every panel has 2,000 observed values of AR(1) series, and the same hierarchical model. The padded series have 60 to 140
values, with NaN before them, after them, or both. The times are processor times, and leave out compiling.
"""

import time

import harness
import numpy as np
import nutpie
import pymc as pm

from armacheck.posterior import ARMA

N_SERIES = 20
ROUNDS = 5


def panels() -> dict[str, np.ndarray]:
    generator = np.random.default_rng(0)
    coefficients = np.tanh(generator.normal(0.6, 0.3, N_SERIES))
    whole = np.array([harness.arma(140, [ar], seed=seed) for seed, ar in enumerate(coefficients)])

    padded = np.full(whole.shape, np.nan)
    for row, length in enumerate(np.linspace(60, 140, N_SERIES).round().astype(int)):
        first = (0, 140 - length, (140 - length) // 2)[row % 3]
        padded[row, first : first + length] = whole[row, :length]

    with_gaps = whole[:, :105].copy()
    for series in with_gaps:
        series[generator.choice(np.arange(1, 104), 5, replace=False)] = np.nan
    return {"equal lengths": whole[:, :100], "unequal lengths, padded": padded, "five gaps inside each": with_gaps}


def hierarchy(y: np.ndarray) -> pm.Model:
    with pm.Model() as model:
        ar = pm.math.tanh(pm.Normal("z", pm.Normal("centre"), pm.HalfNormal("spread"), shape=N_SERIES))
        mean = pm.Normal("mean", 0, 2, shape=N_SERIES)
        ARMA("y", ar[:, None], sigma2=pm.HalfNormal("sigma2", 2), mean=mean[:, None], gaps="integrate", observed=y)
    return model


def sample(compiled: object, seed: int) -> tuple[float, float]:
    """Return the processor seconds of one chain, and its number of gradients."""
    start = time.process_time()
    draws = nutpie.sample(compiled, draws=1000, tune=1000, chains=1, seed=seed, progress_bar=False, save_warmup=True)
    seconds = time.process_time() - start
    return seconds, sum(float(draws[group]["n_steps"].sum()) for group in ("warmup_sample_stats", "sample_stats"))


if __name__ == "__main__":
    compiled = {name: nutpie.compile_pymc_model(hierarchy(y)) for name, y in panels().items()}
    runs = np.array([[sample(model, seed) for model in compiled.values()] for seed in range(ROUNDS)])
    seconds = np.median(runs[..., 0], axis=0)
    microseconds = np.median(1e6 * runs[..., 0] / runs[..., 1], axis=0)
    rows = [
        (name, model.n_dim, f"{total:.1f}", f"{total / seconds[0]:.2f}", f"{each:.0f}")
        for (name, model), total, each in zip(compiled.items(), seconds, microseconds, strict=True)
    ]
    harness.print_table(("Twenty series", "Dimensions sampled", "Seconds", "Ratio", "µs a gradient"), rows)
