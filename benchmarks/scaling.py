"""Long series, long periods and gaps. Each time is taken in turns with the one that it is divided by."""

import resource
import sys
from functools import partial

from harness import arma, in_turns, print_table, run_json  # isort: skip

import numpy as np
import pandas as pd

import armacheck as ac

PLAIN = (0, 0, 0, 0)


def case(kind: str, size: int) -> tuple[np.ndarray, tuple[int, ...], tuple[int, ...]]:
    if kind == "MA root on the unit circle":
        return arma(size, [0.5]), (1, 1, 1), PLAIN
    if kind.startswith("period"):
        period = int(kind.split()[1])
        seasonal = np.convolve([1, -0.4], [1, *[0] * (period - 1), -0.6])
        return (
            arma(size, [], seasonal[1:]).reshape(-1, period).cumsum(axis=0).ravel().cumsum(),
            (0, 1, 1),
            (0, 1, 1, period),
        )
    y = arma(size, [0.5, 0.2], [0.4])
    if kind == "10% missing":
        y[np.random.default_rng(1).random(size) < 0.1] = np.nan
    return y, (2, 0, 1), PLAIN


def fit(*arguments: object) -> object:
    return ac.ARIMA(*arguments).fit().std_errors


def peak_megabytes(kind: str, size: int) -> None:
    """In a process of its own, so that the peak is this fit's."""
    fit(*case(kind, size))
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def beside_rustima() -> None:
    import rustima

    rows = []
    for name, kind, size in (
        ("ARMA(2,1), beside rustima's without a mean", "plain", 100_000),
        ("(0,1,1)(0,1,1,52)", "period 52", 520),
    ):
        arguments = case(kind, size)
        ours, theirs = in_turns(
            [partial(fit, *arguments), partial(rustima.sarimax_fit, *arguments, simple_differencing=True)], 7
        )
        rows.append([name, f"{size:,}", f"{ours:.3f} s", f"{theirs:.3f} s", f"{ours / theirs:.2f}"])
    print_table(["model", "rows", "armacheck", "rustima", "ratio"], rows)


def growth(peaks: dict[str, float]) -> None:
    rows = []
    for kind, peak in peaks.items():
        small, large = in_turns([partial(fit, *case(kind, size)) for size in (10**5, 10**6)], 3)
        rows.append([kind, f"{large:.2f} s", f"{large / small:.1f}", f"{peak:.0f} MB"])
    print_table(["a million rows", "time", "÷ a tenth's", "process peak"], rows)


def gaps() -> None:
    rows = []
    for period in (168, 288):
        y, *orders = case(f"period {period}", 7 * period)
        places = np.random.default_rng(2).choice(np.arange(1, y.size - 1), 5, replace=False)
        series = [np.where(np.isin(np.arange(y.size), places[:count]), np.nan, y) for count in (0, 1, 5)]
        whole, *others = in_turns([partial(fit, each, *orders) for each in series], 3)
        rows.append(
            [f"(0,1,1)(0,1,1,{period})", f"{y.size:,}", f"{whole:.2f} s", *(f"{each / whole:.1f}" for each in others)]
        )
    print_table(["model", "rows", "complete", "one gap ÷ that", "five gaps ÷ that"], rows)


def analyses() -> None:
    def analyse(y: np.ndarray, period: int) -> None:
        ac.analyze(y, period=period).forecast(12)

    rows = []
    for period in (1, 12):
        y = 100 + arma(10_000, [0.6], [0.3]) + np.arange(10_000) % period
        times = in_turns([partial(analyse, y[:size], period) for size in (100, 1000, 10_000)], 3)
        rows.append(
            [f"ARMA(1,1), period {period}", *(f"{x:.2f} s" for x in times), f"{max(times[1:] / times[:-1]):.1f}"]
        )
    print_table(["`analyze`, with a forecast", "100 rows", "1,000", "10,000", "the larger ratio"], rows)


def hourly_load(size: int, seed: int) -> pd.Series:
    """A daily cycle that drifts, a weekly one, persistent noise, and a spike in about every 500 hours."""
    generator = np.random.default_rng(seed)
    hours = np.arange(size)
    daily_drift = 0.1 * generator.normal(size=(size // 24 + 1, 24)).cumsum(axis=0).ravel()[:size]
    cycles = 8 * np.sin(2 * np.pi * hours / 24) + 3 * np.sin(2 * np.pi * hours / 168)
    spikes = 10 * (generator.random(size) < 1 / 500)
    values = 100 + cycles + daily_drift + arma(size, [0.8], [0.3], seed) + spikes
    return pd.Series(values, pd.date_range("2020-01-01", periods=size, freq="h"))


def hours() -> None:
    def analyse(all_series: list[pd.Series]) -> None:
        for y in all_series:
            ac.analyze(y).forecast(48)

    seeds = range(3)
    short, long = in_turns(
        [partial(analyse, [hourly_load(size, seed) for seed in seeds]) for size in (2000, 20_000)], 2
    )
    row = [
        "hours with two cycles and spikes",
        f"{short / len(seeds):.2f} s",
        f"{long / len(seeds):.2f} s",
        f"{long / short:.1f}",
    ]
    print_table(["`analyze`, with a forecast", "2,000 rows", "20,000", "ratio"], [row])


def main() -> None:
    # First, since a child counts its parent's peak as its own; and after a run that leaves nothing to compile.
    kinds = ("ARMA(2,1)", "10% missing", "MA root on the unit circle")
    run_json([sys.executable, __file__, kinds[1], 10**4])
    peaks = {kind: run_json([sys.executable, __file__, kind, 10**6]) for kind in kinds}
    beside_rustima()
    growth(peaks)
    gaps()
    analyses()
    hours()


if __name__ == "__main__":
    peak_megabytes(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
