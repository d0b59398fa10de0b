"""What public holidays add to the analysis of the NN5 competition's daily withdrawals from English cash machines.

    python benchmarks/cash_machines.py FOLDER

FOLDER is that of everyday.py, and must hold nn5_daily.jsonl.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import forecast_scores, print_table  # isort: skip

import pandas as pd
from everyday import Case, read_cases

import armacheck as ac

REGIONS = (None, "GB", "GB-ENG")


def run_case(case: Case) -> list[dict[str, object]]:
    rows = []
    for region in REGIONS:
        result = ac.analyze(case.history, period=case.period, holidays=region)
        forecasts = result.forecast(case.future.size)[["median", "lower", "upper"]].to_numpy().T
        scores = forecast_scores(case.history.to_numpy(), case.future, *forecasts, lag=case.mase_period)
        rows.append({"holidays": str(region), "name": case.name, "outliers": len(result.outliers)} | scores)
    return rows


def main(folder: str) -> None:
    cases = read_cases(Path(folder), "report", "nn5_daily")
    with ProcessPoolExecutor() as pool:
        results = pd.DataFrame([row for rows in pool.map(run_case, cases) for row in rows])

    table = results.set_index(["holidays", "name"])
    rows = []
    for region in map(str, REGIONS):
        changes = table.loc[region] - table.loc["None"]
        means = table.loc[region].mean()
        cells = [f"{means[name]:.3g} ({changes[name].mean():+.2g} ± {changes[name].sem():.1g})" for name in table]
        rows.append([region, *cells])
    print_table([f"holidays ({len(cases)} series)", *table], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
