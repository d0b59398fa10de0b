"""Automatic forecasts of M3 series beside statsforecast's AutoARIMA: hold-out MASE, coverage and time."""

import sys
import time
import warnings

from harness import m3_sample, print_table  # isort: skip

import numpy as np

import armacheck as ac


def ours(y: np.ndarray, period: int, steps: int) -> np.ndarray:
    table = ac.select_order(y, period=period, progress=False).best.forecast(steps)
    return table[["mean", "lower", "upper"]].to_numpy().T


def auto_arima(y: np.ndarray, period: int, steps: int) -> np.ndarray:
    from statsforecast.models import AutoARIMA

    result = AutoARIMA(season_length=period).forecast(y, steps, level=[95])
    return np.array([result["mean"], result["lo-95"], result["hi-95"]])


def score(method, past: np.ndarray, future: np.ndarray, period: int) -> tuple[float, float, float]:
    """MASE, coverage and seconds."""
    start = time.perf_counter()
    mean, lower, upper = method(past, period, future.size)
    elapsed, scale = time.perf_counter() - start, np.abs(past[period:] - past[:-period]).mean()
    return np.abs(future - mean).mean() / scale, np.mean((lower <= future) & (future <= upper)), elapsed


def main(count: int = 600, seed: int = 2026) -> None:
    warnings.simplefilter("ignore")
    series, methods = m3_sample(count, seed), {"armacheck": ours, "statsforecast": auto_arima}
    # The first five only warm up, and come again. The packages take turns, a series at a time.
    scores = np.array([[score(method, *each) for method in methods.values()] for each in series[:5] + series])[5:]
    errors, coverage, times = scores.T
    rows = [
        [
            name,
            f"{errors[n].mean():.3f}",
            f"{np.median(errors[n]):.3f}",
            f"{coverage[n].mean():.1%}",
            f"{1000 * times[n].mean():.0f}",
        ]
        for n, name in enumerate(methods)
    ]
    print_table([f"{count} series", "mean MASE", "median MASE", "95% coverage", "ms a series"], rows)
    gaps = errors[0] - errors[1]
    print(f"Difference in mean MASE: {gaps.mean():+.3f}, with a standard error of {gaps.std() / count**0.5:.3f}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
