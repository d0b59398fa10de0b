"""How often `check.intervals` and the Wald intervals cover, over models drawn at random. Seeded.

python analyses/scripts/coverage_study.py [COUNT [SEED]]

The methods were settled on seeds 1 and 2.
"""

import logging
import sys

import numpy as np
import pandas as pd
from random_models import draw_case
from study import in_parallel, print_table

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

KINDS = ("mean", "ar", "ma", "sar", "sma", "sigma2")
BANDS = ((25, 49), (50, 99), (100, 199), (200, 500))
OF_THE_MODEL = ("heteroskedastic", "outliers", "underfitted")
FEWEST = 200


def one_case(number: int, seed: int) -> pd.DataFrame:
    """A row for each parameter."""
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    case = draw_case(np.random.default_rng([seed, number]))
    model = ac.ARIMA(case.y, case.order, case.seasonal_order)
    with on_one_core():
        check = ac.cross_check(model.fit(), model.sample(seed=number))
    table, found = check.table, check.intervals
    truth = pd.Series(case.truth)[found.index]
    band = next(f"n = {low} to {high}" for low, high in BANDS if low <= case.y.size <= high)
    groups = ["all", check.verdict, band, *(f"`{each.code}`" for each in check.findings)]
    columns = {
        "series": number,
        "kind": [name if name == "sigma2" else name.rstrip("12") for name in found.index],
        "covers": truth.between(found["lower"], found["upper"]),
        "wald": truth.between(table["wald_lower"], table["wald_upper"]),
        "width": (found["upper"] - found["lower"]) / (table["profile_upper"] - table["profile_lower"]),
        "group": [sorted(set(groups))] * len(found),
    }
    return pd.DataFrame(columns)


def main(count: int = 3000, seed: int = 3) -> None:
    results, rows = pd.concat(in_parallel(one_case, count, seed)).explode("group"), []
    for name, group in results.groupby("group"):
        if (size := group["series"].nunique()) >= FEWEST * count / 3000:
            cells = [group["covers"][group["kind"] == kind] for kind in KINDS]
            shares = [f"{100 * cell.mean():.1f} ({cell.size})" if cell.size else "" for cell in cells]
            overall = [f"{100 * group[column].mean():.1f}" for column in ("covers", "wald")]
            rows.append([name, size, *shares, *overall, f"{group['width'].median():.2f}"])
    print_table(["group", "series", *KINDS, "all", "Wald, all", "width ÷ profile's"], rows)
    for codes in (["inconclusive"], *([f"`{code}`"] for code in OF_THE_MODEL), [f"`{code}`" for code in OF_THE_MODEL]):
        print(" or ".join(codes), f"{results['series'][results['group'].isin(codes)].nunique() / count:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
