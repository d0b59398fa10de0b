"""Long series and long periods: time beside rustima, and how time and memory grow with the data."""

import json
import resource
import sys
import tracemalloc

from harness import arma, print_table, run_json, seconds  # isort: skip

import numpy as np

import armacheck as ac

PLAIN = (0, 0, 0, 0)


def case(kind: str, size: int) -> tuple[np.ndarray, tuple[int, ...], tuple[int, ...]]:
    if kind == "MA root on the unit circle":
        return arma(size, [0.5]), (1, 1, 1), PLAIN
    if kind.startswith("period"):
        period = int(kind.split()[1])
        seasonal = np.convolve([1, -0.4], [1, *[0] * (period - 1), -0.6])
        y = arma(size, [0.7] * (period == 365), seasonal[1:]).reshape(-1, period).cumsum(axis=0).ravel()
        return (y, (1, 0, 1), (0, 1, 1, period)) if period == 365 else (y.cumsum(), (0, 1, 1), (0, 1, 1, period))
    y = arma(size, [0.5, 0.2], [0.4])
    if kind == "10% missing":
        y[np.random.default_rng(1).random(size) < 0.1] = np.nan
    return y, (2, 0, 1), PLAIN


def measure(kind: str, size: int) -> None:
    """In a process of its own, so that the peak memory is this fit's."""
    arguments = case(kind, size)
    ac.ARIMA(*case("10% missing", 100)).fit()
    elapsed = seconds(lambda: ac.ARIMA(*arguments).fit().std_errors, 5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    tracemalloc.start()
    ac.ARIMA(*arguments).fit()
    print(json.dumps([elapsed, tracemalloc.get_traced_memory()[1] / 2**20, peak]))


def main() -> None:
    import rustima

    rows = []
    for name, kind, size in (
        ("ARMA(2,1), beside rustima's without a mean", "plain", 100_000),
        ("(0,1,1)(0,1,1,52)", "period 52", 520),
    ):
        y, *orders = case(kind, size)
        theirs = seconds(lambda: rustima.sarimax_fit(y, *orders, simple_differencing=True), 5)  # noqa: B023
        ours = run_json([sys.executable, __file__, kind, size])[0]
        rows.append([name, f"{size:,}", f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}"])
    print_table(["model", "rows", "armacheck", "rustima", "ratio"], rows)

    rows = []
    kinds = [(kind, 10**6) for kind in ("ARMA(2,1)", "10% missing", "MA root on the unit circle")]
    for kind, size in kinds:
        small, large = (run_json([sys.executable, __file__, kind, each]) for each in (size // 10, size))
        growth = (f"{large[i] / small[i]:.1f}" for i in (0, 1))
        rows.append([kind, f"{size:,}", f"{large[0]:.2f} s", f"{large[2]:.0f} MB", *growth])
    elapsed, _, peak = run_json([sys.executable, __file__, "period 365", 3650])
    rows.append(["(1,0,1)(0,1,1,365)", "3,650", f"{elapsed:.2f} s", f"{peak:.0f} MB", "", ""])
    print_table(["series", "rows", "time", "process peak", "time ÷ a tenth's", "allocated ÷ a tenth's"], rows)


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
