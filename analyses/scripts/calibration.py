"""Simulation-based calibration (Talts and others, 2018): the truth's rank among the draws must be uniform.

    python analyses/scripts/calibration.py [REPLICATES]

Parameters come from the prior by rejection, and series from a dense normal, so neither uses armacheck.
"""

import sys

import numpy as np
import pymc as pm
from scipy import linalg, stats
from statsmodels.tsa.arima_process import arma_acovf
from study import in_parallel, print_table

import armacheck as ac

MODELS = {
    "ARMA(1,1)": ((1, 0, 1), (0, 0, 0, 0)),
    "ARMA(2,1)": ((2, 0, 1), (0, 0, 0, 0)),
    "(1,0,0)(1,0,1)[4]": ((1, 0, 0), (1, 0, 1, 4)),
}
PRIORS = {"mean": pm.Normal.dist(5, 2), "sigma2": pm.InverseGamma.dist(4, 3)}
SIZE, KEPT, BINS = 60, 99, 10


def flat_polynomial(order: int, generator: np.random.Generator) -> np.ndarray:
    while True:
        polynomial = np.concatenate([[1.0], generator.uniform(-2, 2, order)])
        if np.abs(np.roots(polynomial)).max(initial=0) < 1:
            return polynomial


def ranks(seed: int, name: str) -> dict[str, int]:
    order, seasonal = MODELS[name]
    generator = np.random.default_rng([seed, list(MODELS).index(name)])
    ar, ma, sar, sma = (flat_polynomial(size, generator) for size in (*order[::2], *seasonal[:3:2]))
    mean, sigma2 = generator.normal(5, 2), 3 / generator.gamma(4)
    spread = np.eye(1, max(seasonal[3], 1))[0]
    whole = (np.trim_zeros(np.convolve(short, np.kron(long, spread)), "b") for short, long in ((ar, sar), (ma, sma)))
    y = mean + linalg.cholesky(linalg.toeplitz(arma_acovf(*whole, SIZE, sigma2)), lower=True) @ generator.normal(
        size=SIZE
    )
    draws = ac.ARIMA(y, order, seasonal).sample(500, chains=2, seed=seed, priors=PRIORS).draws
    truth = [mean, *-ar[1:], *ma[1:], *-sar[1:], *sma[1:], sigma2]
    return (draws[::10][:KEPT] < truth).sum().to_dict()


def uniformity(results: list[dict[str, int]]) -> dict[str, float]:
    """For each parameter, the p-value of a chi-square test on its ranks."""
    counts = {
        name: np.bincount([each[name] * BINS // (KEPT + 1) for each in results], minlength=BINS) for name in results[0]
    }
    return {name: stats.chisquare(values).pvalue for name, values in counts.items()}


def main(count: int = 400) -> None:
    rows = []
    for name in MODELS:
        pvalues = uniformity(in_parallel(ranks, count, name))
        rows.append([name, count, ", ".join(f"{key} {value:.2f}" for key, value in pvalues.items())])
    print_table(["model, n = 60", "series", "p-values for uniform ranks"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
