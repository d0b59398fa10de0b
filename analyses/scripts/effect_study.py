"""Measure the coverage, the width and the power of `Analysis.effects`, when `analyze` is told only the regressors.

    python analyses/scripts/effect_study.py [REPLICATES [SEED]]

`effect_designs.py` draws each design at random. The priors were tuned on seed 1, so the default is another.
"""

import sys

import numpy as np
import pandas as pd
from effect_designs import Simulation, random_design
from scipy.special import ndtri
from study import in_parallel, print_table, silence_warnings

import armacheck as ac

DEFAULT_REPLICATES = 3000
DEFAULT_SEED = 2
Z = ndtri(0.975)
RESPONSE_LAGS = (1, 4, 12)
LENGTH_BANDS = {"n = 20 to 49": 50, "n = 50 to 119": 120, "n = 120 to 300": np.inf}
COEFFICIENT_KINDS = {"step": "level change", "ramp": "change of slope", "x": "regressor"}


def covers(lower: float, upper: float, truth: float) -> bool:
    """Return whether an interval holds the truth. An end may be exactly the truth, as when both are 0 or 1."""
    rounding_error = 1e-12
    return lower - rounding_error <= truth <= upper + rounding_error


def series_results(simulation: Simulation, analysis: ac.Analysis) -> dict[str, object]:
    """Return what is measured once for each series: its impulse responses, its impact and its findings."""
    responses = analysis.impulse_response(max(RESPONSE_LAGS))
    true_responses = simulation.process.impulse_response(max(RESPONSE_LAGS))
    results: dict[str, object] = {
        f"lag {lag}": covers(responses["lower"][lag], responses["upper"][lag], true_responses[lag])
        for lag in RESPONSE_LAGS
    }

    events = [term.names[0] for term in simulation.terms if term.is_event]
    results["cumulative"] = np.nan
    if events:
        last_row = analysis.impact().iloc[-1]
        true_total = (simulation.regressors[events] @ simulation.truth[events]).sum()
        results["cumulative"] = float(covers(last_row["cumulative_lower"], last_row["cumulative_upper"], true_total))
    return results


def replicate(number: int, seed: int) -> list[dict[str, object]]:
    """Analyse one simulated series, and return a record for each of its coefficients."""
    silence_warnings()
    simulation = random_design(number, seed)
    analysis = ac.analyze(simulation.y, simulation.exog, terms=simulation.terms)
    common = series_results(simulation, analysis) | {
        "series": number,
        "effect": simulation.effect_kind,
        "errors": simulation.error_kind,
        "length": next(band for band, end in LENGTH_BANDS.items() if len(simulation.y) < end),
    }

    records = []
    for name, row in analysis.effects.iterrows():
        truth = simulation.truth[name]
        gls_error = simulation.gls_errors[name]
        chosen_z = (analysis.fit.params[name] - truth) / analysis.fit.std_errors[name]
        record = {
            "coefficient": COEFFICIENT_KINDS.get(name, name),
            "is_zero": truth == 0,
            "covers": covers(row["lower"], row["upper"], truth),
            "chosen_covers": abs(chosen_z) <= Z,
            "width": (row["upper"] - row["lower"]) / (2 * Z * gls_error),
            "rejects": row["pvalue"] < 0.05,
            "gls_rejects": abs(simulation.gls_estimates[name]) > Z * gls_error,
        }
        records.append(common | record)
    return records


def percent(values: pd.Series) -> str:
    """Format the mean of indicators as a percentage, or as a blank if there are none."""
    return "" if values.isna().all() else f"{100 * values.mean():.1f}"


def coverage_row(label: str, records: pd.DataFrame) -> list[object]:
    """Summarise the coverage in one group of records."""
    series = records.drop_duplicates("series")
    by_series = [percent(series[name]) for name in ("cumulative", *(f"lag {lag}" for lag in RESPONSE_LAGS))]
    return [label, len(series), percent(records["chosen_covers"]), percent(records["covers"]), *by_series]


def usefulness_row(label: str, records: pd.DataFrame) -> list[object]:
    """Summarise the width and the tests of one kind of coefficient."""
    zero = records[records["is_zero"]]
    large = records[~records["is_zero"]]
    tests = [percent(zero["rejects"]), percent(large["rejects"]), percent(large["gls_rejects"])]
    return [label, len(records), percent(records["covers"]), f"{records['width'].median():.2f}", *tests]


def main(n_replicates: int = DEFAULT_REPLICATES, seed: int = DEFAULT_SEED) -> None:
    """Run the study, and print its two tables."""
    records = pd.DataFrame([record for batch in in_parallel(replicate, n_replicates, seed) for record in batch])

    rows = [coverage_row("all", records)]
    for grouping in ("effect", "errors", "length"):
        rows += [coverage_row(label, group) for label, group in records.groupby(grouping)]
    lags = [f"response at lag {lag}" for lag in RESPONSE_LAGS]
    print_table(["designs", "series", "chosen model, Wald", "effects", "cumulative impact", *lags], rows)

    rows = [usefulness_row(label, group) for label, group in records.groupby("coefficient")]
    print_table(["coefficient", "count", "coverage", "width over GLS", "false alarms", "power", "power of GLS"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
