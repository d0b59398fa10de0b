"""How often the cross-check is right, and what its verdict says about the Wald intervals. All seeded.

python analyses/scripts/verdict_study.py [REPLICATES]
"""

import logging
import sys

import numpy as np
from study import BURN_IN, arma, in_parallel, print_table

import armacheck as ac

# name: (ar, ma, n, the order fitted, the cause that a disagreement should name)
DESIGNS = {
    "ARMA(1,1), 0.6 and 0.3, n = 500": ([0.6], [0.3], 500, (1, 0, 1), None),
    "AR(2), 0.5 and −0.3, n = 200": ([0.5, -0.3], [], 200, (2, 0, 0), None),
    "MA(1), 0.4, n = 150": ([], [0.4], 150, (0, 0, 1), None),
    "ARMA(1,1), 0.6 and 0.3, n = 60": ([0.6], [0.3], 60, (1, 0, 1), None),
    "ARMA(1,1), 0.5 and −0.2, n = 100": ([0.5], [-0.2], 100, (1, 0, 1), "near_cancellation"),
    "AR(1), 0.95, n = 100": ([0.95], [], 100, (1, 0, 0), "near_unit_root"),
    "MA(1), −0.9, n = 60": ([], [-0.9], 60, (0, 0, 1), "boundary"),
    "white noise as ARMA(1,1), n = 200": ([], [], 200, (1, 0, 1), "near_cancellation"),
    "AR(1), 0.5, over-differenced, n = 200": ([0.5], [], 200, (1, 1, 1), "boundary"),
}
VERDICTS = ("agree", "disagree", "inconclusive")


def one_check(seed: int, name: str) -> tuple[str, bool, list[bool]]:
    """The verdict, whether it names the cause, and whether each Wald interval holds the truth."""
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    ar, ma, size, order, cause = DESIGNS[name]
    generator = np.random.default_rng([seed, list(DESIGNS).index(name)])
    model = ac.ARIMA(arma(generator.normal(size=BURN_IN + size), ar, ma), order)
    check = ac.cross_check(model.fit(), model.sample(seed=seed))
    truth = {
        f"{block}{lag + 1}": value for block, values in (("ar", ar), ("ma", ma)) for lag, value in enumerate(values)
    }
    # White noise has no true ar1 or ma1, so only its mean counts.
    truth |= {"ma1": -1.0} if order[1] else {"mean": 0.0}
    held = [
        check.table.loc[key, "wald_lower"] <= value <= check.table.loc[key, "wald_upper"]
        for key, value in truth.items()
    ]
    return check.verdict, check.verdict == "disagree" and cause in {finding.code for finding in check.findings}, held


def main(count: int = 100) -> None:
    results = {name: in_parallel(one_check, count, name) for name in DESIGNS}
    rows = []
    for name, checks in results.items():
        shares = [f"{np.mean([each[0] == verdict for each in checks]):.0%}" for verdict in VERDICTS]
        cause = DESIGNS[name][-1]
        rows.append([name, *shares, f"{np.mean([each[1] for each in checks]):.0%} `{cause}`" if cause else ""])
    print_table(["design", *VERDICTS, "disagree, naming the cause"], rows)
    rows = []
    for verdict in VERDICTS:
        found = [held for checks in results.values() for given, _, held in checks if given == verdict]
        rows.append([verdict, len(found), f"{np.concatenate(found).mean():.1%}" if found else ""])
    print_table(["verdict", "series", "true coverage of the 95% Wald intervals"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
