"""How often the default likelihood-ratio test rejects a true null under which the chi-square law fails. Seeded.

python analyses/scripts/null_study.py [REPLICATES]
"""

import sys

import numpy as np
from study import BURN_IN, arma, in_parallel, print_table

import armacheck as ac

SIZE = 100
# name: (ar, ma, the order fitted, its likelihood, the null)
NULLS = {
    "white noise in ARMA(1,1)": ([], [], (1, 0, 1), "exact", "ar1 = ma1 = 0"),
    "white noise in ARMA(2,2)": ([], [], (2, 0, 2), "exact", "ar1 = ar2 = ma1 = ma2 = 0"),
    "AR(1), 0.5, in ARMA(3,2)": ([0.5], [], (3, 0, 2), "exact", "ar2 = ar3 = ma1 = ma2 = 0"),
    "a unit root in AR(1), conditional": ([1.0], [], (1, 0, 0), "conditional", "ar1 = 1"),
    "ma1 = −1 in MA(1)": ([], [-1.0], (0, 0, 1), "exact", "ma1 = -1"),
}


def one_test(seed: int, name: str) -> list[float]:
    ar, ma, order, likelihood, null = NULLS[name]
    y = arma(np.random.default_rng([seed, list(NULLS).index(name)]).normal(size=BURN_IN + SIZE), ar, ma)
    fit = ac.ARIMA(y, order, likelihood=likelihood).fit()
    default = fit.lr_test(null, seed=seed)
    return [fit.lr_test(null, bootstrap=0).pvalue < 0.05, default.pvalue < 0.05, default.replicates]


def main(count: int = 500) -> None:
    rows = []
    for name in NULLS:
        plain, default, replicates = np.mean(in_parallel(one_test, count, name), axis=0)
        rows.append([name, f"{plain:.1%}", f"{default:.1%}", f"{replicates:.0f}"])
    print_table([f"true null, n = {SIZE}", "by chi-square", "by default", "mean replicates"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
