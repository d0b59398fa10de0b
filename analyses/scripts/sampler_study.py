"""Measure how often the default sampler passes its diagnostics on real series, and what the cross-check says if not.

    python analyses/scripts/sampler_study.py CASES.jsonl

Each line of the file is a JSON object with the keys `y`, `order` and `seasonal_order`. Every third line is used.
"""

import json
import sys
from pathlib import Path

from study import print_table, silence_warnings

import armacheck as ac

# The sampler's own limits are repeated here, so that the study checks them independently.
MAX_R_HAT = 1.01
MIN_BULK_ESS = 400
MAX_DIVERGENT_SHARE = 0.005


def passes_diagnostics(posterior: "ac.Posterior") -> bool:
    """Return whether the chains agree, have enough effective draws, and seldom diverged."""
    summary = posterior.summary()
    chains_agree = summary["r_hat"].max() < MAX_R_HAT
    has_enough_draws = summary["ess_bulk"].min() > MIN_BULK_ESS
    seldom_diverged = posterior.idata.attrs["divergent"] < MAX_DIVERGENT_SHARE
    return chains_agree and has_enough_draws and seldom_diverged


def main(path: str) -> None:
    """Print how many series passed and failed, and how many of each got the verdict "inconclusive"."""
    silence_warnings()
    lines = Path(path).read_text().splitlines()

    verdicts_by_outcome: dict[str, list[str]] = {"passed": [], "failed": []}
    for seed, line in enumerate(lines[::3]):
        case = json.loads(line)
        model = ac.ARIMA(case["y"], case["order"], case["seasonal_order"])
        posterior = model.sample(seed=seed)
        outcome = "passed" if passes_diagnostics(posterior) else "failed"
        verdicts_by_outcome[outcome].append(ac.cross_check(model.fit(), posterior).verdict)

    rows = [
        [outcome, len(verdicts), verdicts.count("inconclusive")] for outcome, verdicts in verdicts_by_outcome.items()
    ]
    print_table(["diagnostics", "series", "inconclusive"], rows)


if __name__ == "__main__":
    main(sys.argv[1])
