"""Selecting, sampling and cross-checking M3 series, in turns with statsforecast's AutoARIMA.

    python benchmarks/checking.py [COUNT [SEED]]

It starts from an empty compile cache, which four other series warm.
"""

import os
import sys
import time
from tempfile import TemporaryDirectory

from harness import m3_sample, print_table, seconds  # isort: skip

import numpy as np
import pandas as pd


def measure(y: np.ndarray, period: int, steps: int, seen: set[object]) -> dict[str, object]:
    from statsforecast.models import AutoARIMA

    import armacheck as ac

    marks, processor = [time.perf_counter()], time.process_time()
    fit = ac.select_order(y, period=period, progress=False).best
    marks.append(time.perf_counter())
    posterior = (model := ac.ARIMA.from_fit(fit)).sample(seed=1)
    marks.append(time.perf_counter())
    verdict = ac.cross_check(fit, posterior).verdict
    marks.append(time.perf_counter())
    row = dict(zip(("select", "sample", "check"), np.diff(marks), strict=True))
    row |= {"all": marks[-1] - marks[0], "processor": time.process_time() - processor}
    row |= {"sampler": posterior.idata["sample_stats"].attrs["sampling_time"], "moves": posterior.idata.attrs["moves"]}
    if (orders := (fit.order, fit.seasonal_order, *fit.params.index)) not in seen:
        row["again"] = seconds(lambda: model.sample(seed=1))
        seen.add(orders)
    return row | {
        "conclusive": verdict != "inconclusive",
        "peer": seconds(lambda: AutoARIMA(season_length=period).forecast(y, steps)),
    }


def main(count: int = 100, seed: int = 2026) -> None:
    seen = set[object]()
    table = pd.DataFrame(
        [measure(y, period, future.size, seen) for y, future, period in m3_sample(4 + count, seed)][4:]
    )
    new, by_nuts = table.dropna(), table[table["moves"] == "nuts"]
    rows = {
        "time ÷ AutoARIMA's": table["all"].sum() / table["peer"].sum(),
        "the same in processor time": table["processor"].sum() / table["peer"].sum(),
        "the slowest ÷ the median": table["all"].max() / table["all"].median(),
        f"`sample()` on an order not seen before ÷ the same again ({len(new)} orders)": new["sample"].sum()
        / new["again"].sum(),
        "`sample()` ÷ the samplers' own time": table["sample"].sum() / table["sampler"].sum(),
        f"the same where NUTS was enough ({len(by_nuts)} series)": by_nuts["sample"].sum() / by_nuts["sampler"].sum(),
    }
    print_table(
        [f"{count} series, {table['conclusive'].sum()} conclusive", "ratio"],
        [[name, f"{x:.2f}"] for name, x in rows.items()],
    )
    print("Mean seconds:", table[["select", "sample", "check", "peer"]].mean().round(3).to_dict())


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={folder}"
        main(*map(int, sys.argv[1:]))
