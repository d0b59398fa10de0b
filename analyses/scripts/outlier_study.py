"""How often `analyze` finds a planted outlier, and how often it invents one. Seeded.

python analyses/scripts/outlier_study.py [REPLICATES [SEED]]

The rules were settled on seed 1.
"""

import sys

import numpy as np
from study import BURN_IN, arma, in_parallel, print_table

import armacheck as ac

SIZE, PLANTED = 120, 5.0
# name: (ar, ma, the lags of the differences)
DESIGNS = {
    "white noise": ([], [], []),
    "AR(1), 0.6": ([0.6], [], []),
    "MA(1), 0.5": ([], [0.5], []),
    "random walk": ([], [], [1]),
    "(0,1,1), −0.5": ([], [-0.5], [1]),
    "airline, −0.4 and −0.6": ([], [-0.4, *[0] * 10, -0.6, 0.24], [1, 12]),
}


def one_series(number: int, name: str, seed: int) -> list[bool]:
    """Whether the clean series gets an outlier, and whether a pulse and a step are found as they are."""
    ar, ma, lags = DESIGNS[name]
    generator = np.random.default_rng([seed, number, list(DESIGNS).index(name)])
    y = arma(generator.normal(size=BURN_IN + SIZE), ar, ma)
    for lag in lags:
        y = y.reshape(-1, lag).cumsum(axis=0).ravel()
    row, size, time = int(generator.integers(10, SIZE - 10)), PLANTED * generator.choice([-1, 1]), np.arange(SIZE)

    def found(added: np.ndarray) -> list[tuple[int, str]]:
        table = ac.analyze(200 + y + size * added, period=max(lags, default=1)).outliers
        return list(zip(table["time"], table["kind"], strict=True))

    return [bool(found(0 * time)), (row, "pulse") in found(time == row), (row, "step") in found(time >= row)]


def main(count: int = 60, seed: int = 2) -> None:
    shares = {name: np.mean(in_parallel(one_series, count, name, seed), axis=0) for name in DESIGNS}
    shares["all"] = np.mean(list(shares.values()), axis=0)
    rows = [[name, *(f"{share:.0%}" for share in row)] for name, row in shares.items()]
    print_table([f"n = {SIZE}", "clean, with an outlier", "pulse found", "step found"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
