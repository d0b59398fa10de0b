"""What it costs that the intervals of a chosen model do not count the choosing; and forecasts, which do. Seeded.

python analyses/scripts/choice_study.py [REPLICATES]
"""

import logging
import sys

import numpy as np
from study import BURN_IN, arma, in_parallel, print_table

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

SIZE, STEPS = 100, 12
# name: (ar, ma, d)
DESIGNS = {"AR(1), 0.25": ([0.25], [], 0), "AR(1), 0.8": ([0.8], [], 0), "(0,1,1), −0.5": ([], [-0.5], 1)}


def one_series(seed: int, name: str) -> list[float]:
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    (ar, ma, d), generator = DESIGNS[name], np.random.default_rng([seed, list(DESIGNS).index(name)])
    noise = generator.normal(size=(2, BURN_IN + SIZE + STEPS))
    x, errors = arma(noise[0], [0.7]), arma(noise[1], ar, ma)
    y, truths = x + (errors.cumsum() if d else errors), {"x1": 1.0, "ar1" if ar else "ma1": (ar or ma)[0]}
    model, result = ac.ARIMA(y[:SIZE], (len(ar), d, len(ma)), exog=x[:SIZE]), ac.analyze(y[:SIZE], x[:SIZE])
    with on_one_core():
        tables = ac.cross_check(model.fit(), model.sample(seed=seed)).intervals, result.check.intervals
    # A model that leaves a parameter out says that it is 0.
    held = [
        key in table.index and table.loc[key, "lower"] <= truth <= table.loc[key, "upper"]
        for key, truth in truths.items()
        for table in tables
    ]
    forecasts = (result.forecast(STEPS, x[SIZE:], level) for level in (0.95, 0.8))
    return [*held, *(np.mean((each["lower"] <= y[SIZE:]) & (y[SIZE:] <= each["upper"])) for each in forecasts)]


def main(count: int = 150) -> None:
    header = [f"{what}, {model} model" for what in ("slope", "coefficient") for model in ("true", "chosen")]
    rows = [[name, *(f"{x:.0%}" for x in np.mean(in_parallel(one_series, count, name), axis=0))] for name in DESIGNS]
    print_table([f"errors, n = {SIZE}", *header, "95% forecasts", "80% forecasts"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
