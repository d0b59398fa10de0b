"""How often default sampling passes its diagnostics on real series, and what the cross-check says when not.

    python analyses/scripts/sampler_study.py CASES.jsonl

Every third case is taken: a line of JSON with `y`, `order` and `seasonal_order`.
"""

import json
import logging
import sys
from pathlib import Path

from study import print_table

import armacheck as ac


def main(path: str) -> None:
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    results: dict[bool, list[str]] = {True: [], False: []}
    for seed, line in enumerate(Path(path).read_text().splitlines()[::3]):
        case = json.loads(line)
        model = ac.ARIMA(case["y"], case["order"], case["seasonal_order"])
        posterior = model.sample(seed=seed)
        summary = posterior.summary()
        divergent = posterior.idata.attrs["divergent"]
        passed = summary["r_hat"].max() < 1.01 and summary["ess_bulk"].min() > 400 and divergent < 0.005
        results[passed].append(ac.cross_check(model.fit(), posterior).verdict)
    rows = [["passed" if key else "failed", len(each), each.count("inconclusive")] for key, each in results.items()]
    print_table(["diagnostics", "series", "inconclusive"], rows)


if __name__ == "__main__":
    main(sys.argv[1])
