"""Measure how often the cross-check says that a regressor's interval depends on the orders that the user gave.

    python analyses/scripts/given_orders_study.py [REPLICATES [SEED]]

The designs are those of `effect_study.py` whose errors are Gaussian and have no season. Each is fitted with its true
orders, and as if its errors were white noise, which is least squares.
"""

import sys

import pandas as pd
from effect_designs import SEASONAL_KINDS, Simulation, random_design
from study import in_parallel, print_table, silence_warnings

import armacheck as ac

DEFAULT_REPLICATES = 1000
DEFAULT_SEED = 2
EXCLUDED_KINDS = (*SEASONAL_KINDS, "heavy tails", "outliers")


def outcome(simulation: Simulation, order: tuple[int, int, int]) -> dict[str, float]:
    """Cross-check one model. Return whether it has the finding, and the share of its intervals that cover."""
    model = ac.ARIMA(simulation.y, order, exog=simulation.exog, terms=simulation.terms)
    check = ac.cross_check(model.fit(), model.sample(seed=1))
    intervals = check.intervals.loc[simulation.truth.index]
    return {
        "has_finding": any(finding.code == "model_sensitive" for finding in check.findings),
        "coverage": simulation.truth.between(intervals["lower"], intervals["upper"]).mean(),
    }


def replicate(number: int, seed: int) -> list[dict[str, object]]:
    """Return the outcomes for one design, or none if the study leaves it out."""
    silence_warnings()
    simulation = random_design(number, seed)
    if simulation.error_kind in EXCLUDED_KINDS:
        return []

    process = simulation.process
    orders = {"the true ones": (len(process.ar) - 1, len(process.differences), len(process.ma) - 1)}
    if simulation.error_kind != "white noise":
        orders["white noise, wrongly"] = (0, 0, 0)
    return [{"orders": label} | outcome(simulation, order) for label, order in orders.items()]


def main(n_replicates: int = DEFAULT_REPLICATES, seed: int = DEFAULT_SEED) -> None:
    """Run the study, and print its table."""
    records = pd.DataFrame([record for batch in in_parallel(replicate, n_replicates, seed) for record in batch])
    rows = []
    for label, group in records.groupby("orders"):
        has_finding = group["has_finding"]
        shares = [has_finding.mean(), group["coverage"][has_finding].mean(), group["coverage"][~has_finding].mean()]
        rows.append([label, len(group), *(f"{100 * share:.1f}" for share in shares)])
    print_table(["orders given", "series", "with the finding", "coverage with it", "coverage without it"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
