"""Measure how often the intervals of `check.impulse_response` and `check.quantity` hold the truth.

    python analyses/scripts/quantity_study.py [COUNT [SEED]]

The models are those of `coverage_study.py`. The rule for the intervals was chosen on seed 1, so the default is another.
"""

import sys

import numpy as np
import pandas as pd
from random_models import Case, draw_case, multiply_out, undo_difference
from scipy.signal import lfilter
from study import in_parallel, print_table, silence_warnings

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

LAGS = (1, 4, 12)
DEFAULT_N_SERIES = 600
DEFAULT_SEED = 3
# An interval is widened by this much, since a true value of exactly 0 or 1 can be missed by rounding.
ROUNDING = 1e-12


def block_names(case: Case, block: str) -> list[str]:
    """Return the names of the coefficients of the polynomial "ar", "ma", "sar" or "sma"."""
    return [name for name in case.true_params if name[:-1] == block]


def true_response(case: Case) -> np.ndarray:
    """Return the true impulse response of the undifferenced series, from lag 0 to the last of LAGS."""

    def polynomial(block: str, sign: int) -> np.ndarray:
        return np.array([1.0, *(sign * case.true_params[name] for name in block_names(case, block))])

    _, seasonal_d, _, period = case.seasonal_order
    ar = multiply_out(polynomial("ar", -1), polynomial("sar", -1), period)
    ma = multiply_out(polynomial("ma", 1), polynomial("sma", 1), period)
    response = lfilter(ma, ar, np.eye(max(LAGS) + 1)[0])
    for lag in [1] * case.order[1] + [period] * seasonal_d:
        response = undo_difference(response, lag)
    return response


def check_one_series(series_number: int, seed: int) -> list[tuple[str, str, bool]]:
    """Cross-check one random model, and return the quantity, a group and whether the interval covers, for each pair."""
    silence_warnings()
    case = draw_case(np.random.default_rng([seed, series_number]))
    model = ac.ARIMA(case.y, case.order, case.seasonal_order)
    with on_one_core():
        check = ac.cross_check(model.fit(), model.sample(seed=series_number))

    responses = check.impulse_response(max(LAGS))
    truths = true_response(case)
    results = {f"response at lag {lag}": (responses.loc[lag], truths[lag]) for lag in LAGS}

    ar_names = block_names(case, "ar")
    ar_sum = sum(case.true_params[name] for name in ar_names)
    if len(ar_names) == 2:
        results["`ar1 + ar2`"] = (check.quantity("ar1 + ar2"), ar_sum)
    if ar_names:
        long_run_gain = check.quantity(f"1 / (1 - {' - '.join(ar_names)})")
        results["1 ÷ (1 − the sum of the AR coefficients)"] = (long_run_gain, 1 / (1 - ar_sum))

    length_group = "n under 100" if case.y.size < 100 else "n from 100"
    variant_group = "plain" if case.variant == "plain" else "altered"
    rows = []
    for name, (result, truth) in results.items():
        if result["upper"] - result["lower"] > ROUNDING:  # Otherwise the orders alone determine the value.
            covers = bool(result["lower"] - ROUNDING <= truth <= result["upper"] + ROUNDING)
            rows += [(name, group, covers) for group in ("all", check.verdict, length_group, variant_group)]
    return rows


def main(n_series: int = DEFAULT_N_SERIES, seed: int = DEFAULT_SEED) -> None:
    """Print the percentage of intervals that cover, with their number, for each quantity and group."""
    rows = [row for series_rows in in_parallel(check_one_series, n_series, seed) for row in series_rows]
    results = pd.DataFrame(rows, columns=["quantity", "group", "covers"])
    cells = results.groupby(["quantity", "group"])["covers"].agg(lambda hit: f"{100 * hit.mean():.1f} ({hit.size})")

    groups = ["all", "agree", "disagree", "n under 100", "n from 100", "plain", "altered"]
    table = cells.unstack().reindex(index=results["quantity"].unique(), columns=groups).fillna("")
    print_table(["quantity", *groups], list(table.itertuples(name=None)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
