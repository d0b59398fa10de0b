"""Measure how often `check.intervals` and the Wald intervals hold the truth, over models drawn at random.

    python analyses/scripts/coverage_study.py [COUNT [SEED]]

The rules for the intervals were developed on seeds 1 and 2, so the default is another seed.
"""

import sys

import numpy as np
import pandas as pd
from random_models import draw_case
from study import in_parallel, print_table, silence_warnings

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

PARAMETER_TYPES = ("mean", "ar", "ma", "sar", "sma", "sigma2")
# The shortest and the longest series in each group by length.
LENGTH_RANGES = ((25, 49), (50, 99), (100, 199), (200, 500))
# Every model here is correct and Gaussian, so these findings are false alarms.
FALSE_ALARM_CODES = ("heteroskedastic", "outliers", "underfitted")

DEFAULT_N_SERIES = 3000
# A group is printed only if it has this many series, scaled in proportion for a study of another size.
MIN_GROUP_SIZE = 200


def check_one_series(series_number: int, seed: int) -> pd.DataFrame:
    """Cross-check one random model, and return a row for each parameter.

    The columns are the number of the `series`, the parameter's `type`, whether the reported interval `covers` the
    truth, whether the `wald` interval does, the reported interval's `width` relative to the profile interval, and the
    list of every `group` that the series belongs to.
    """
    silence_warnings()
    case = draw_case(np.random.default_rng([seed, series_number]))
    model = ac.ARIMA(case.y, case.order, case.seasonal_order)
    with on_one_core():
        check = ac.cross_check(model.fit(), model.sample(seed=series_number))

    table = check.table
    reported = check.intervals
    truth = pd.Series(case.true_params)[reported.index]

    length_group = next(f"n = {low} to {high}" for low, high in LENGTH_RANGES if low <= case.y.size <= high)
    finding_groups = {f"`{finding.code}`" for finding in check.findings}
    groups = sorted({"all", check.verdict, length_group} | finding_groups)
    columns = {
        "series": series_number,
        "type": [parameter_type(name) for name in reported.index],
        "covers": truth.between(reported["lower"], reported["upper"]),
        "wald": truth.between(table["wald_lower"], table["wald_upper"]),
        "width": (reported["upper"] - reported["lower"]) / (table["profile_upper"] - table["profile_lower"]),
        "group": [groups] * len(reported),
    }
    return pd.DataFrame(columns)


def parameter_type(name: str) -> str:
    """Drop the lag from a coefficient's name, so that ar1 and ar2 are both "ar"."""
    return name if name == "sigma2" else name.rstrip("12")


def summarise_group(results: pd.DataFrame) -> list[str]:
    """Format one group's coverage for each type of parameter and overall, and its median relative width."""
    cells = []
    for type_name in PARAMETER_TYPES:
        covers = results["covers"][results["type"] == type_name]
        cells.append(f"{100 * covers.mean():.1f} ({covers.size})" if covers.size else "")

    cells.append(f"{100 * results['covers'].mean():.1f}")
    cells.append(f"{100 * results['wald'].mean():.1f}")
    cells.append(f"{results['width'].median():.2f}")
    return cells


def print_share_of_series(results: pd.DataFrame, groups: list[str], n_series: int) -> None:
    """Print the percentage of all the series that belong to any of these groups."""
    n_members = results["series"][results["group"].isin(groups)].nunique()
    print(" or ".join(groups), f"{n_members / n_series:.1%}")


def main(n_series: int = DEFAULT_N_SERIES, seed: int = 3) -> None:
    """Print the coverage in each group, and then the rates of sampler failures and of false alarms."""
    results = pd.concat(in_parallel(check_one_series, n_series, seed)).explode("group")

    rows = []
    for group, group_results in results.groupby("group"):
        group_size = group_results["series"].nunique()
        if group_size >= MIN_GROUP_SIZE * n_series / DEFAULT_N_SERIES:
            rows.append([group, group_size, *summarise_group(group_results)])
    print_table(["group", "series", *PARAMETER_TYPES, "all", "Wald, all", "width ÷ profile's"], rows)

    false_alarm_groups = [f"`{code}`" for code in FALSE_ALARM_CODES]
    for group in ["inconclusive", *false_alarm_groups]:
        print_share_of_series(results, [group], n_series)
    print_share_of_series(results, false_alarm_groups, n_series)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
