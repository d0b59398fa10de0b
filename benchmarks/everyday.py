"""`analyze` on everyday series, from hours to months, beside statsforecast's AutoETS: accuracy, coverage and time.

    python benchmarks/everyday.py FOLDER [PART [RESULTS.csv]]

FOLDER has a file NAME.jsonl for each set of series. Each line holds `name`, `part` ("tune" or "report"), `history`,
`future` (the hold-out), `period`, `mase_period` (the lag that scales MASE and MSIS), and `start` and `freq` if the
dates are known. null is a missing value. PART is "report" by default, and RESULTS.csv receives every series' scores.

Each core takes series of its own, and on each series the packages take turns.
"""

import json
import logging
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple

from harness import forecast_scores, print_table  # isort: skip

import numpy as np
import pandas as pd

import armacheck as ac


class Case(NamedTuple):
    set_name: str
    name: str
    history: pd.Series
    future: np.ndarray
    period: int
    mase_period: int


def read_cases(folder: Path, part: str) -> list[Case]:
    cases = []
    for path in sorted(folder.glob("*.jsonl")):
        for record in map(json.loads, path.read_text().splitlines()):
            if record["part"] != part:
                continue
            history = pd.Series(record["history"], dtype=float)
            if record.get("start") and record.get("freq"):
                history.index = pd.date_range(record["start"], periods=len(history), freq=record["freq"])
            future = np.array(record["future"], float)
            cases.append(Case(path.stem, record["name"], history, future, record["period"], record["mase_period"]))
    return cases


def ours(case: Case) -> np.ndarray:
    table = ac.analyze(case.history, period=case.period).forecast(case.future.size)
    return table[["median", "lower", "upper"]].to_numpy().T


def auto_ets(case: Case) -> np.ndarray:
    from statsforecast.models import AutoETS

    # AutoETS takes no missing values.
    history = case.history.interpolate(limit_direction="both").to_numpy()
    result = AutoETS(season_length=case.period).forecast(history, case.future.size, level=[95])
    return np.array([result[key] for key in ("mean", "lo-95", "hi-95")])


METHODS = {"armacheck": ours, "AutoETS": auto_ets}


@cache
def warm_up() -> None:
    """Compile all that either package needs, for a seasonal series and for one with gaps."""
    warnings.simplefilter("ignore")
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    for name, period in (("accidental_deaths", 12), ("presidents", 4)):
        for method in METHODS.values():
            method(Case("", name, ac.datasets.load(name), np.zeros(3), period, period))


def run_case(case: Case) -> list[dict[str, object]]:
    warm_up()
    rows = []
    for method_name, method in METHODS.items():
        start = time.perf_counter()
        forecasts = method(case)
        seconds = time.perf_counter() - start

        scores = forecast_scores(case.history.to_numpy(), case.future, *forecasts, lag=case.mase_period)
        rows.append({"set": case.set_name, "name": case.name, "method": method_name, "seconds": seconds, **scores})
    return rows


def report(results: pd.DataFrame) -> None:
    # A history that repeats itself exactly has no scale, and so no scores.
    results = results.replace(np.inf, np.nan)
    columns = ["MASE", "MSIS", "95%", "seconds"]
    means = results.groupby(["method", "set"])[columns].mean()
    own, peer = means.loc["armacheck"], means.loc["AutoETS"]

    rows = []
    counts = results.groupby("set")["name"].nunique()
    for set_name, count in counts.items():
        figures = [f"{own.at[set_name, key]:.2f}, {peer.at[set_name, key]:.2f}" for key in columns]
        rows.append([f"{set_name} ({count})", *figures])
    print_table(["ours, AutoETS's", "MASE", "MSIS", "95% cover", "mean seconds"], rows)

    seconds = results.groupby("method")["seconds"]
    geometric_means = np.exp(np.log(own / peer).mean())
    summary = [
        ["total time ÷ AutoETS's", f"{seconds.sum()['armacheck'] / seconds.sum()['AutoETS']:.2f}"],
        ["our slowest series ÷ AutoETS's mean time", f"{seconds.max()['armacheck'] / seconds.mean()['AutoETS']:.1f}"],
        *([f"{key} ÷ AutoETS's, geometric mean of the sets", f"{geometric_means[key]:.3f}"] for key in columns[:2]),
        ["our 95% cover", f"{results.groupby('method')['95%'].mean()['armacheck']:.1f}"],
    ]
    print_table([f"{counts.sum()} series", ""], summary)
    print("Seconds:", seconds.agg(["mean", "median", "max"]).round(2).to_dict("index"))


def main(folder: str, part: str = "report", results_path: str | None = None) -> None:
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame([row for rows in pool.map(run_case, read_cases(Path(folder), part)) for row in rows])
    if results_path is not None:
        results.to_csv(results_path, index=False)
    report(results)


if __name__ == "__main__":
    main(*sys.argv[1:])
