"""Measure how often `analyze` finds an outlier that was added to a series, and how often it reports a false one.

    python analyses/scripts/outlier_study.py [REPLICATES [SEED]]

A pulse is an additive outlier, and a step is a level shift. The rules for outliers were developed on seed 1, so the
default is another seed.
"""

import sys
from typing import NamedTuple

import numpy as np
from study import BURN_IN, arma, average_over_replicates, gaussian_noise, print_table

import armacheck as ac

N_OBSERVATIONS = 120
# The size of the added outlier, in standard deviations of the noise.
OUTLIER_SIZE = 5.0
# The outlier is at least this many rows from either end of the series.
END_MARGIN = 10
# This constant is added to every series.
BASE_LEVEL = 200


class Process(NamedTuple):
    """An ARIMA process: its AR and MA coefficients, seasonal ones multiplied out, and the lags of its differences."""

    ar: list[float]
    ma: list[float]
    difference_lags: list[int]


PROCESSES = {
    "white noise": Process([], [], []),
    "AR(1), 0.6": Process([0.6], [], []),
    "MA(1), 0.5": Process([], [0.5], []),
    "random walk": Process([], [], [1]),
    "(0,1,1), −0.5": Process([], [-0.5], [1]),
    # The MA polynomial is (1 − 0.4 L)(1 − 0.6 L¹²).
    "airline, −0.4 and −0.6": Process([], [-0.4, *[0] * 10, -0.6, 0.24], [1, 12]),
}


def detected_outliers(y: np.ndarray, period: int) -> list[tuple[int, str]]:
    """Return the row and the type of each outlier that `analyze` finds."""
    table = ac.analyze(y, period=period).outliers
    return list(zip(table["time"], table["kind"], strict=True))


def detections(replicate: int, name: str, seed: int) -> list[bool]:
    """Analyse one series as it is, with a pulse added, and with a step added.

    Return whether the clean series is given any outlier, whether the pulse is found, and whether the step is found.
    An outlier counts as found only if its time and its type are both right.
    """
    process = PROCESSES[name]
    period = max(process.difference_lags, default=1)
    generator = np.random.default_rng([seed, replicate, list(PROCESSES).index(name)])

    y = arma(gaussian_noise(generator, BURN_IN + N_OBSERVATIONS), process.ar, process.ma)
    for lag in process.difference_lags:
        y = y.reshape(-1, lag).cumsum(axis=0).ravel()  # This undoes a difference at that lag.
    clean = BASE_LEVEL + y

    row = int(generator.integers(END_MARGIN, N_OBSERVATIONS - END_MARGIN))
    signed_size = OUTLIER_SIZE * generator.choice([-1, 1])
    time = np.arange(N_OBSERVATIONS)
    with_pulse = clean + np.where(time == row, signed_size, 0.0)
    with_step = clean + np.where(time >= row, signed_size, 0.0)

    return [
        bool(detected_outliers(clean, period)),
        (row, "pulse") in detected_outliers(with_pulse, period),
        (row, "step") in detected_outliers(with_step, period),
    ]


def main(n_replicates: int = 60, seed: int = 2) -> None:
    """Print the detection rates for each process, and their averages."""
    rates = {name: average_over_replicates(detections, n_replicates, name, seed) for name in PROCESSES}
    rates["all"] = np.mean(list(rates.values()), axis=0)

    rows = []
    for name, shares in rates.items():
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    print_table([f"n = {N_OBSERVATIONS}", "clean, with an outlier", "pulse found", "step found"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
