"""`analyze` on M3 series beside statsforecast's AutoARIMA and AutoETS: accuracy, coverage, time and verdicts.

    python benchmarks/forecasting.py [COUNT [SEED]]
    python benchmarks/forecasting.py all        every M3 series, without the peers

Each core takes series of its own, and on each series the packages take turns.
"""

import logging
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from harness import forecast_scores, m3_sample, print_table  # isort: skip

import numpy as np
import pandas as pd

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

FREQUENCIES = {(1, 6): "yearly", (4, 8): "quarterly", (12, 18): "monthly", (1, 8): "other"}


def ours(y: np.ndarray, period: int, steps: int) -> tuple[np.ndarray, "ac.Analysis"]:
    result = ac.analyze(y, period=period)
    wide, narrow = (result.forecast(steps, level=level) for level in (0.95, 0.8))
    return np.array([wide["median"], wide["lower"], wide["upper"], narrow["lower"], narrow["upper"]]), result


def peer(name: str):
    def forecast(y: np.ndarray, period: int, steps: int) -> tuple[np.ndarray, None]:
        from statsforecast import models

        result = getattr(models, name)(season_length=period).forecast(y, steps, level=[80, 95])
        return np.array([result[key] for key in ("mean", "lo-95", "hi-95", "lo-80", "hi-80")]), None

    return forecast


METHODS = {"armacheck": ours, "AutoARIMA": peer("AutoARIMA"), "AutoETS": peer("AutoETS")}


@cache
def warm_up() -> None:
    warnings.simplefilter("ignore")
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    for method in METHODS.values():
        method(ac.datasets.load("accidental_deaths").to_numpy(), 12, 3)


def scores(series: tuple[np.ndarray, np.ndarray, int]) -> list[dict[str, object]]:
    warm_up()
    (past, future, period), rows = series, []
    for name, method in METHODS.items():
        start = time.perf_counter()
        (middle, lower, upper, low, high), result = method(past, period, future.size)
        row = {"method": name, "seconds": time.perf_counter() - start, "frequency": FREQUENCIES[period, future.size]}
        row |= forecast_scores(past, future, middle, lower, upper, lag=period)
        row["80%"] = 100 * np.mean((low <= future) & (future <= high))
        if result is not None:
            with on_one_core():
                codes = {finding.code for finding in result.check.findings}
            row |= {"agree": result.check.verdict == "agree", "correlated": "autocorrelated_residuals" in codes}
        rows.append(row)
    return rows


def is_sound(series: tuple[np.ndarray, np.ndarray, int]) -> bool:
    """Whether every forecast and path is finite, and none is negative unless some past value is."""
    past, future, period = series
    result = ac.analyze(past, period=period)
    values = np.hstack([result.forecast(future.size), result.forecast_paths(future.size)])
    return bool(np.isfinite(values).all() and (values.min() >= 0 or past.min() < 0))


def ratio(first: np.ndarray, second: np.ndarray) -> str:
    """Of two means over the same series, with its standard error."""
    value = first.mean() / second.mean()
    return f"{value:.3f} ± {(first - value * second).std() / second.mean() / first.size**0.5:.3f}"


def report(results: pd.DataFrame) -> None:
    rows, verdicts = [], []
    for frequency, group in [("all", results), *results.groupby("frequency")]:
        base = group[group["method"] == "AutoARIMA"]
        for name in METHODS:
            own = group[group["method"] == name]
            means = [f"{own[key].mean():.2f}" for key in ("MASE", "MSIS")]
            ratios = [ratio(own[key].to_numpy(), base[key].to_numpy()) for key in ("MASE", "MSIS", "seconds")]
            shares = [f"{own[key].mean():.1f} ± {own[key].sem():.1f}" for key in ("95%", "80%")]
            rows.append(
                [f"{frequency} ({len(own)})", name, *means, *shares, *(ratios if name != "AutoARIMA" else [""] * 3)]
            )
        verdicts.append([frequency, *(f"{group[key].dropna().mean():.1%}" for key in ("agree", "correlated"))])
    against = [f"{key} ÷ AutoARIMA's" for key in ("MASE", "MSIS", "time")]
    print_table(["series", "", "MASE", "MSIS", "95% cover", "80% cover", *against], rows)
    print_table(["chosen models", "agree", "correlated residuals"], verdicts)
    print("Mean seconds:", results.groupby("method")["seconds"].mean().round(2).to_dict())


def main(count: str = "600", seed: str = "14") -> None:
    with ProcessPoolExecutor() as pool:
        if count == "all":
            sound = list(pool.map(is_sound, m3_sample(3003, 0), chunksize=10))
            print(f"{sum(sound):,} of {len(sound):,} series have finite forecasts and paths that keep their sign.")
        else:
            report(pd.DataFrame([row for rows in pool.map(scores, m3_sample(int(count), int(seed))) for row in rows]))


if __name__ == "__main__":
    main(*sys.argv[1:])
