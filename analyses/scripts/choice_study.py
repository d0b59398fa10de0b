"""Measure how much coverage is lost when `analyze` chooses the model.

    python analyses/scripts/choice_study.py [REPLICATES]

An ARMA coefficient's interval treats the chosen model as given, so its coverage is compared with that under the true
model. The regressor's interval and the forecasts do allow for the choice, and their coverage is measured too. Each
series is one regressor, with a coefficient of 1, plus ARIMA errors.
"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
from study import BURN_IN, arma, average_over_replicates, print_table, silence_warnings

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

N_OBSERVATIONS = 100
N_FORECAST_STEPS = 12


class ErrorProcess(NamedTuple):
    """An ARIMA process with one coefficient: its AR coefficients, its MA coefficients, and 0 or 1 differences."""

    ar: list[float]
    ma: list[float]
    d: int


ERROR_PROCESSES = {
    "AR(1), 0.25": ErrorProcess(ar=[0.25], ma=[], d=0),
    "AR(1), 0.8": ErrorProcess(ar=[0.8], ma=[], d=0),
    "(0,1,1), −0.5": ErrorProcess(ar=[], ma=[-0.5], d=1),
}
# The heading of each number that `coverages` returns.
COLUMNS = [
    "regression coefficient, true model",
    "regression coefficient, chosen model",
    "ARMA coefficient, true model",
    "ARMA coefficient, chosen model",
    "95% forecasts",
    "80% forecasts",
]


def covers(intervals: pd.DataFrame, name: str, true_value: float) -> bool:
    """Return whether a parameter's interval holds its true value. A model that omits the parameter has missed it."""
    return name in intervals.index and intervals.loc[name, "lower"] <= true_value <= intervals.loc[name, "upper"]


def coverages(seed: int, name: str) -> list[float]:
    """Simulate one series with the errors `name`, and return the coverages that COLUMNS lists."""
    silence_warnings()
    process = ERROR_PROCESSES[name]
    generator = np.random.default_rng([seed, list(ERROR_PROCESSES).index(name)])

    regressor_noise, error_noise = generator.normal(size=(2, BURN_IN + N_OBSERVATIONS + N_FORECAST_STEPS))
    x = arma(regressor_noise, ar=[0.7])
    errors = arma(error_noise, process.ar, process.ma)
    if process.d:
        errors = errors.cumsum()
    past_x, future_x = np.split(x, [N_OBSERVATIONS])
    past_y, future_y = np.split(x + errors, [N_OBSERVATIONS])

    true_model = ac.ARIMA(past_y, (len(process.ar), process.d, len(process.ma)), exog=past_x)
    analysis = ac.analyze(past_y, past_x)
    with on_one_core():
        true_model_intervals = ac.cross_check(true_model.fit(), true_model.sample(seed=seed)).intervals
        chosen_model_intervals = analysis.check.intervals

    true_params = {"x1": 1.0}
    if process.ar:
        true_params["ar1"] = process.ar[0]
    else:
        true_params["ma1"] = process.ma[0]

    results: list[float] = []
    for parameter, true_value in true_params.items():
        results.append(covers(true_model_intervals, parameter, true_value))
        results.append(covers(chosen_model_intervals, parameter, true_value))
    for level in (0.95, 0.8):
        forecast = analysis.forecast(N_FORECAST_STEPS, future_x, level)
        results.append(np.mean((forecast["lower"] <= future_y) & (future_y <= forecast["upper"])))
    return results


def main(n_replicates: int = 150) -> None:
    """Print the coverages for each error process."""
    rows = []
    for name in ERROR_PROCESSES:
        shares = average_over_replicates(coverages, n_replicates, name)
        rows.append([name, *(f"{share:.0%}" for share in shares)])
    print_table([f"errors, n = {N_OBSERVATIONS}", *COLUMNS], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
