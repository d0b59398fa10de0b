"""Check the sampler by simulation-based calibration (Talts and others, 2018).

    python analyses/scripts/calibration.py [REPLICATES]

Parameters are drawn from the prior, and a series from the model with those parameters. If the sampler is right, the
rank of each true parameter among its posterior draws is uniform. The parameters are drawn by rejection and the series
from a multivariate normal distribution, so neither step uses armacheck.
"""

import sys

import numpy as np
import pymc as pm
from scipy import linalg, stats
from statsmodels.tsa.arima_process import arma_acovf
from study import in_parallel, print_table

import armacheck as ac

# The order and the seasonal order of each model.
MODELS = {
    "ARMA(1,1)": ((1, 0, 1), (0, 0, 0, 0)),
    "ARMA(2,1)": ((2, 0, 1), (0, 0, 0, 0)),
    "(1,0,0)(1,0,1)[4]": ((1, 0, 0), (1, 0, 1, 4)),
}
# `ranks` draws the true mean and sigma2 from these same distributions. The coefficients keep their flat default prior.
PRIORS = {"mean": pm.Normal.dist(5, 2), "sigma2": pm.InverseGamma.dist(4, 3)}
N_OBSERVATIONS = 60
# Ranks are uniform only among independent draws, so the chains are thinned.
THINNING = 10
# Among 99 draws there are 100 possible ranks, which fall evenly into the bins of the chi-square test.
N_DRAWS_KEPT = 99
N_BINS = 10


def draw_polynomial(order: int, generator: np.random.Generator) -> np.ndarray:
    """Draw a lag polynomial 1 + c₁L + … of order 2 at most, uniformly among those with no root in the unit circle."""
    while True:
        polynomial = np.concatenate([[1.0], generator.uniform(-2, 2, order)])
        inverse_roots = np.roots(polynomial)  # NumPy reads the highest power first, which inverts the roots.
        if np.abs(inverse_roots).max(initial=0) < 1:
            return polynomial


def multiply_out(polynomial: np.ndarray, seasonal_polynomial: np.ndarray, period: int) -> np.ndarray:
    """Multiply a polynomial in L by a polynomial in Lˢ, where s is the period."""
    one_then_zeros = np.eye(1, max(period, 1))[0]
    seasonal_in_l = np.kron(seasonal_polynomial, one_then_zeros)
    return np.trim_zeros(np.convolve(polynomial, seasonal_in_l), "b")


def ranks(seed: int, name: str) -> dict[str, int]:
    """Simulate one series from the model `name`, and count the posterior draws below each true parameter."""
    order, seasonal_order = MODELS[name]
    p, _, q = order
    seasonal_p, _, seasonal_q, period = seasonal_order
    generator = np.random.default_rng([seed, list(MODELS).index(name)])

    ar = draw_polynomial(p, generator)
    ma = draw_polynomial(q, generator)
    sar = draw_polynomial(seasonal_p, generator)
    sma = draw_polynomial(seasonal_q, generator)
    mean = generator.normal(5, 2)
    sigma2 = 3 / generator.gamma(4)
    # An AR polynomial is 1 − ar1 L − …, so its coefficients change sign.
    true_params = [mean, *-ar[1:], *ma[1:], *-sar[1:], *sma[1:], sigma2]

    autocovariances = arma_acovf(multiply_out(ar, sar, period), multiply_out(ma, sma, period), N_OBSERVATIONS, sigma2)
    cholesky_factor = linalg.cholesky(linalg.toeplitz(autocovariances), lower=True)
    y = mean + cholesky_factor @ generator.normal(size=N_OBSERVATIONS)

    posterior = ac.ARIMA(y, order, seasonal_order).sample(500, chains=2, seed=seed, priors=PRIORS)
    kept_draws = posterior.draws[::THINNING][:N_DRAWS_KEPT]
    return (kept_draws < true_params).sum().to_dict()


def uniformity(replicates: list[dict[str, int]]) -> dict[str, float]:
    """Return, for each parameter, the p-value of a chi-square test that its ranks are uniform."""
    pvalues = {}
    for name in replicates[0]:
        bins = [replicate[name] * N_BINS // (N_DRAWS_KEPT + 1) for replicate in replicates]
        pvalues[name] = stats.chisquare(np.bincount(bins, minlength=N_BINS)).pvalue
    return pvalues


def main(n_replicates: int = 400) -> None:
    """Print the p-values for each model."""
    rows = []
    for name in MODELS:
        pvalues = uniformity(in_parallel(ranks, n_replicates, name))
        listed = ", ".join(f"{parameter} {pvalue:.2f}" for parameter, pvalue in pvalues.items())
        rows.append([name, n_replicates, listed])
    print_table([f"model, n = {N_OBSERVATIONS}", "series", "p-values for uniform ranks"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
