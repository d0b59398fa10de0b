"""The time of an analysis with its effects, over that of the same analysis without them."""

from harness import arma, in_turns, print_table  # isort: skip

import numpy as np
import pandas as pd

import armacheck as ac

N_SERIES = 10


def monthly(n: int, seed: int) -> pd.Series:
    season = 2 * np.sin(2 * np.pi * np.arange(n) / 12)
    return pd.Series(arma(n, [0.5], seed=seed) + season, pd.date_range("1990", periods=n, freq="MS"))


# For each kind of analysis, the function from a seed to the arguments of `analyze`.
CASES = {
    "40 values, a step": lambda seed: {"y": arma(40, [0.5], seed=seed), "terms": [ac.terms.step(20)]},
    "48 values, an intervention": lambda seed: {"y": arma(48, [0.7], seed=seed), "intervention": 24},
    "100 values, a regressor": lambda seed: {"y": arma(100, [0.9], [-0.6], seed), "exog": arma(100, [0.9], seed=99)},
    "120 months, an intervention": lambda seed: {"y": monthly(120, seed), "intervention": "1996-01"},
    "300 months, a step": lambda seed: {"y": monthly(300, seed), "terms": [ac.terms.step("2005-01")]},
    "5,000 values, a step": lambda seed: {"y": arma(5000, [0.7], seed=seed), "terms": [ac.terms.step(2500)]},
}


def main() -> None:
    rows = []
    for name, make_arguments in CASES.items():
        _warm_up = ac.analyze(**make_arguments(0)).effects
        totals = np.zeros(2)
        for seed in range(N_SERIES):
            arguments = make_arguments(seed)
            actions = [lambda given=arguments: ac.analyze(**given), lambda given=arguments: ac.analyze(**given).effects]
            totals += in_turns(actions, 1)
        alone, with_effects = totals / N_SERIES
        rows.append([name, f"{alone:.2f}", f"{with_effects:.2f}", f"{with_effects / alone:.2f}"])
    print_table(["analysis", "seconds alone", "with effects", "ratio"], rows)


if __name__ == "__main__":
    main()
