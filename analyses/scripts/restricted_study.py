"""Compare maximum likelihood (ML) with the restricted likelihood (REML) in a regression with AR(1) errors.

    python analyses/scripts/restricted_study.py [REPLICATES]

The model has a mean, a trend and a step in the middle of the series. Their true coefficients are 0, which loses no
generality, since the errors of the estimates do not depend on them.
"""

import sys
from itertools import product

import numpy as np
from study import BURN_IN, arma, average_over_replicates, gaussian_noise, print_table

import armacheck as ac

AR1_VALUES = (0.4, 0.8)
LENGTHS = (40, 100)


def estimates_and_coverage(seed: int, ar1: float, length: int) -> list[float]:
    """Simulate one series, and return ar1 by ML and by REML, then whether each Wald interval holds the true step."""
    y = arma(gaussian_noise(np.random.default_rng(seed), BURN_IN + length), [ar1])
    terms = [ac.terms.trend(), ac.terms.step(length // 2)]
    fits = [ac.ARIMA(y, (1, 0, 0), terms=terms, likelihood=name).fit() for name in ("exact", "restricted")]

    intervals = [fit.conf_int().loc[f"step_{length // 2}"] for fit in fits]
    return [fit.params["ar1"] for fit in fits] + [lower <= 0 <= upper for lower, upper in intervals]


def main(n_replicates: int = 1000) -> None:
    """Print the mean estimate of ar1 and the coverage of the step, for each process and length."""
    rows = []
    for ar1, length in product(AR1_VALUES, LENGTHS):
        means = average_over_replicates(estimates_and_coverage, n_replicates, ar1, length)
        rows.append([ar1, length, *(f"{mean:.2f}" for mean in means[:2]), *(f"{share:.1%}" for share in means[2:])])
    print_table(["true ar1", "n", "mean ar1, ML", "mean ar1, REML", "step covered, ML", "step covered, REML"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
