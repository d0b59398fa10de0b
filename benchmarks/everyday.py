"""`analyze` on everyday series, from hours to months, beside three of statsforecast's methods: accuracy and time.

FOLDER has a file NAME.jsonl for each set of series. Each line holds `name`, `part` ("tune" or "report"), `history`,
`future` (the hold-out), `period`, `mase_period` (the lag that scales MASE and MSIS), and `start` and `freq` if the
dates are known. null is a missing value.

Each core takes series of its own, and on each series the packages take turns. To compare with an earlier release, run
this script with that release on the PYTHONPATH and `--alone --results FILE`, and then give FILE as `--earlier`.
"""

import argparse
import json
import logging
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from harness import forecast_scores, print_table  # isort: skip

import numpy as np
import pandas as pd

import armacheck as ac

N_BOOTSTRAP_SAMPLES = 2000


class Case(NamedTuple):
    set_name: str
    name: str
    history: pd.Series
    future: np.ndarray
    period: int
    mase_period: int


def read_cases(folder: Path, part: str, pattern: str = "*") -> list[Case]:
    cases = []
    for path in sorted(folder.glob(f"{pattern}.jsonl")):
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


def peer(name: str, case: Case) -> np.ndarray:
    from statsforecast import models

    history = case.history.interpolate(limit_direction="both").to_numpy()  # These methods take no missing values.
    periods = [24, 168] if name == "MSTL" and case.period == 24 else case.period
    result = getattr(models, name)(season_length=periods).forecast(history, case.future.size, level=[95])
    return np.array([result[key] for key in ("mean", "lo-95", "hi-95")])


PEERS = ("AutoETS", "AutoTheta", "MSTL", "SeasonalNaive")
METHODS = {"armacheck": ours} | {name: partial(peer, name) for name in PEERS}


@cache
def warm_up(method_name: str) -> None:
    """Compile all that a method needs, for a seasonal series and for one with gaps."""
    warnings.simplefilter("ignore")
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    for name, period in (("accidental_deaths", 12), ("presidents", 4)):
        METHODS[method_name](Case("", name, ac.datasets.load(name), np.zeros(3), period, period))


def run_case(method_names: list[str], case: Case) -> list[dict[str, object]]:
    rows = []
    for method_name in method_names:
        warm_up(method_name)
        start = time.perf_counter()
        forecasts = METHODS[method_name](case)
        seconds = time.perf_counter() - start

        row = {"set": case.set_name, "name": case.name, "method": method_name, "seconds": seconds}
        row["negative"] = case.history.min() >= 0 > forecasts.min()
        rows.append(row | forecast_scores(case.history.to_numpy(), case.future, *forecasts, lag=case.mase_period))
    return rows


def ratio_over_sets(scores: pd.DataFrame, other: str) -> str:
    """The geometric mean over the sets of our mean score ÷ another's. Its error comes from resampling the series."""
    generator = np.random.default_rng(0)
    log_ratios = []
    for _, group in scores[["armacheck", other]].dropna().groupby("set"):
        resampled_rows = generator.integers(len(group), size=(N_BOOTSTRAP_SAMPLES, len(group)))
        means = group.to_numpy()[np.vstack([np.arange(len(group)), resampled_rows])].mean(axis=1)
        log_ratios.append(np.log(means[:, 0] / means[:, 1]))
    ratio, *resampled_ratios = np.exp(np.mean(log_ratios, axis=0))
    return f"{ratio:.3f} ± {np.std(resampled_ratios):.3f}"


def report(results: pd.DataFrame) -> None:
    # A history that repeats itself exactly has no scale, and so no scores.
    table = results.replace(np.inf, np.nan).pivot(index=["set", "name"], columns="method")
    methods = list(results["method"].unique())

    for score in ("MASE", "MSIS", "95%"):
        rows = []
        for set_name, group in table[score].groupby("set"):
            figures = [f"{group[method].mean():.3g} ± {group[method].sem():.2g}" for method in methods]
            rows.append([f"{set_name} ({len(group)})", *figures])
        if score == "95%":
            rows.append(["all", *(f"{table[score][method].mean():.1f}" for method in methods)])
        else:
            rows.append(["ours ÷ this", "", *(ratio_over_sets(table[score], method) for method in methods[1:])])
        print_table([score, *methods], rows)

    print("Series that were never negative and have a negative limit:", table["negative"].sum().to_dict())
    seconds = table["seconds"]
    print("Seconds:", seconds.agg(["mean", "median", "max"]).round(2).to_dict())
    if "AutoETS" in methods:
        mean_ratio, slowest_ratio = seconds["armacheck"].agg(["mean", "max"]) / seconds["AutoETS"].mean()
        print(f"Our total time ÷ AutoETS's: {mean_ratio:.2f}. Our slowest series ÷ its mean: {slowest_ratio:.1f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--part", default="report", choices=("tune", "report"))
    parser.add_argument("--alone", action="store_true", help="leave out the other packages")
    parser.add_argument("--results", type=Path, help="a CSV file to receive every series' scores")
    parser.add_argument("--earlier", type=Path, help="the --results of an earlier release")
    arguments = parser.parse_args()

    run = partial(run_case, ["armacheck"] if arguments.alone else list(METHODS))
    cases = read_cases(arguments.folder, arguments.part)
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame([row for rows in pool.map(run, cases) for row in rows])
    if arguments.results:
        results.to_csv(arguments.results, index=False)
    if arguments.earlier:
        earlier = pd.read_csv(arguments.earlier, dtype={"name": str}).query("method == 'armacheck'")
        results = pd.concat([results, earlier.assign(method="earlier release")])
    report(results)


if __name__ == "__main__":
    main()
