"""How often each package reaches the best known maximum, and how long it takes.

    python benchmarks/maxima.py CASES.jsonl

A case is a line of JSON with `y`, `order`, `seasonal_order` and `best_loglik`. Every package's coefficients
are scored by the same exact likelihood, with the mean and the variance at their best values.
"""

import json
import shutil
import sys
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import batched, product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from harness import HERE, print_table, run, seconds  # isort: skip

import numpy as np
import rustima
from statsforecast.models import ARIMA as StatsforecastARIMA
from statsmodels.tsa.arima.model import ARIMA as StatsmodelsARIMA

import armacheck as ac

type Case = dict[str, Any]
TURN = 10


def names(case: Case) -> list[str]:
    sizes = (*case["order"][::2], *case["seasonal_order"][:3:2])
    return [
        f"{block}{lag + 1}"
        for block, size in zip(("ar", "ma", "sar", "sma"), sizes, strict=True)
        for lag in range(size)
    ]


def has_mean(case: Case) -> bool:
    return not case["order"][1] + case["seasonal_order"][1]


def ours(case: Case, starts: int | None = None) -> Any:
    fit = ac.ARIMA(case["y"], case["order"], case["seasonal_order"]).fit(starts=starts)
    return fit.params, fit.std_errors


def with_rustima(case: Case) -> Any:
    orders, trend = (tuple(case["order"]), tuple(case["seasonal_order"])), "c" if has_mean(case) else "n"
    result = rustima.sarimax_fit(case["y"], *orders, trend=trend, simple_differencing=True)
    return (dict(zip(names(case), result["params"][has_mean(case) :], strict=False)),)


def with_statsmodels(case: Case) -> Any:
    result = StatsmodelsARIMA(case["y"], order=case["order"], seasonal_order=case["seasonal_order"]).fit()
    return (dict(zip(names(case), result.params[has_mean(case) :], strict=False)),)


def with_statsforecast(case: Case) -> Any:
    *seasonal, period = case["seasonal_order"]
    model = StatsforecastARIMA(tuple(case["order"]), max(period, 1), tuple(seasonal), include_mean=has_mean(case))
    return (model.fit(case["y"]).model_["coef"],)


def score(case: Case, coefficients: Any) -> float:
    try:
        fixed = {name: float(coefficients[name]) for name in names(case)}
        return ac.ARIMA(case["y"], case["order"], case["seasonal_order"], fixed=fixed).fit().loglik
    except (KeyError, ValueError):
        return -np.inf


def measure(fitter: Callable[[Case], Any], cases: list[Case]) -> tuple[list[Any], float]:
    results: list[Any] = []

    def fit_all() -> None:
        for case in cases:
            try:
                results.append(fitter(case)[0])
            except Exception:  # A peer's failure is one of the outcomes.
                results.append({})

    return results, seconds(fit_all)


def measure_r(cases: list[Case]) -> tuple[list[Any], float]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "cases.txt"
        path.write_text("".join(" ".join(map(str, [*c["order"], *c["seasonal_order"], *c["y"]])) + "\n" for c in cases))
        *lines, elapsed = run(["Rscript", HERE / "peers" / "arima.R", path]).splitlines()
    results = [dict(zip(names(case), line.split(), strict=False)) for case, line in zip(cases, lines, strict=True)]
    return results, float(elapsed)


def main() -> None:
    cases = [json.loads(line) for line in Path(sys.argv[1]).read_text().splitlines()]
    cases = [case | {"y": np.array(case["y"])} for case in cases]
    fitters = {
        "armacheck": ours,
        "armacheck, `starts=1`": lambda case: ours(case, starts=1),
        "rustima": with_rustima,
        "statsforecast": with_statsforecast,
        "statsmodels": with_statsmodels,
    }
    packages = {name: partial(measure, fitter) for name, fitter in fitters.items()}
    if shutil.which("Rscript"):
        packages["R `arima`"] = measure_r
    for package in packages.values():
        package(cases[::TURN])  # To warm up.
    found, times = defaultdict(list), defaultdict(float)
    # The packages take turns, so that a drift in the machine's speed falls on them alike.
    for some, (name, package) in product(batched(cases, TURN), packages.items()):
        results, elapsed = package(list(some))
        found[name] += results
        times[name] += elapsed
    rows = []
    for name, results in found.items():
        gaps = np.array(
            [case["best_loglik"] - score(case, result) for case, result in zip(cases, results, strict=True)]
        )
        timing = f"{1000 * times[name] / len(cases):.1f}", f"{times[name] / times['rustima']:.2f}"
        rows.append([name, f"{np.mean(gaps < 0.01):.1%}", f"{np.mean(gaps > 1):.1%}", *timing])
    print_table(
        ["default fit", "within 0.01 of the best", "over 1 below, or failed", "ms a fit", "time ÷ rustima's"], rows
    )


if __name__ == "__main__":
    main()
