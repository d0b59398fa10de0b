"""Measure the coverage of a level change on the design of Bottomley, Ooko, Gasparrini and Keogh (2023).

    python analyses/scripts/bottomley_study.py SCENARIOS.csv [REPLICATES [SEED]]

The design has a trend, a step halfway, and MA(3) errors. SCENARIOS.csv has the autocorrelations of the paper's 20
scenarios (Statistics in Medicine 42), in the columns lag1, lag2 and lag3. The replicates cycle through the scenarios.
"""

import sys

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from study import BURN_IN, arma, average_over_replicates, print_table, silence_warnings

import armacheck as ac

LENGTHS = (20, 50, 100)
DEFAULT_REPLICATES = 1000
DEFAULT_SEED = 2
TRUE_STEP = -1.0
TRUE_TREND = -0.01


def ma_coefficients(autocorrelations: np.ndarray) -> np.ndarray:
    """Return the MA coefficients that come closest to these autocorrelations, which are rounded in the paper."""

    def misfit(ma: np.ndarray) -> np.ndarray:
        polynomial = np.concatenate([[1.0], ma])
        autocovariances = np.correlate(polynomial, polynomial, "full")[ma.size :]
        return autocovariances[1:] / autocovariances[0] - autocorrelations

    return least_squares(misfit, autocorrelations).x


def covers(number: int, n: int, scenarios: list[np.ndarray], seed: int) -> list[bool]:
    """Analyse one series, and return whether the interval for its step holds the truth."""
    silence_warnings()
    generator = np.random.default_rng([seed, n, number])
    errors = arma(generator.normal(size=BURN_IN + n), ma=scenarios[number % len(scenarios)])
    time = np.arange(n)
    y = TRUE_TREND * time + TRUE_STEP * (time >= n // 2) + errors

    # A series with negative values is never logged, so the step is in the units of the truth.
    analysis = ac.analyze(y - y.mean(), terms=[ac.terms.trend(), ac.terms.step(n // 2, name="step")])
    step = analysis.effects.loc["step"]
    return [step["lower"] <= TRUE_STEP <= step["upper"]]


def main(path: str, n_replicates: int = DEFAULT_REPLICATES, seed: int = DEFAULT_SEED) -> None:
    """Run the study, and print its table."""
    scenarios = [ma_coefficients(row) for row in pd.read_csv(path)[["lag1", "lag2", "lag3"]].to_numpy()]
    rows = []
    for n in LENGTHS:
        (coverage,) = average_over_replicates(covers, n_replicates, n, scenarios, seed)
        rows.append([n, n_replicates, f"{100 * coverage:.1f}"])
    print_table(["n", "series", "coverage"], rows)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
