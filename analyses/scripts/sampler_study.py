"""How often default sampling passes its diagnostics on real series, and what the cross-check says when not.

    python analyses/scripts/sampler_study.py CASES.jsonl

Every third case is taken: a line of JSON with `y`, `order` and `seasonal_order`.
"""

import json
import logging
import sys
import time
from pathlib import Path

import numpy as np
from study import print_table

import armacheck as ac


def main(path: str) -> None:
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    results: dict[bool, list[tuple[str, float]]] = {True: [], False: []}
    for seed, line in enumerate(Path(path).read_text().splitlines()[::3]):
        case, start = json.loads(line), time.perf_counter()
        model = ac.ARIMA(case["y"], case["order"], case["seasonal_order"])
        posterior = model.sample(seed=seed)
        elapsed, summary = time.perf_counter() - start, posterior.summary()
        divergent = posterior.idata.attrs["divergent"]
        passed = summary["r_hat"].max() < 1.01 and summary["ess_bulk"].min() > 400 and divergent < 0.005
        results[passed].append((ac.cross_check(model.fit(), posterior).verdict, elapsed))
    rows = [
        [
            name,
            len(each),
            sum(verdict == "inconclusive" for verdict, _ in each),
            f"{np.median([t for _, t in each]):.1f}",
        ]
        for name, each in (("passed", results[True]), ("failed", results[False]))
        if each
    ]
    print_table(["diagnostics", "series", "inconclusive", "median seconds"], rows)


if __name__ == "__main__":
    main(sys.argv[1])
