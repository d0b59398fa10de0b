"""Measure how often the likelihood-ratio test rejects a true null hypothesis under which it is not chi-square.

    python analyses/scripts/null_study.py [REPLICATES]

Under each null hypothesis here, a parameter is unidentified or a root is on the unit circle. The default test then
finds its p-value by bootstrap. The table compares it with the test that uses the chi-square distribution regardless.
"""

import sys
from typing import NamedTuple

import numpy as np
from study import BURN_IN, arma, average_over_replicates, gaussian_noise, print_table

import armacheck as ac

N_OBSERVATIONS = 100
SIGNIFICANCE_LEVEL = 0.05


class TrueNull(NamedTuple):
    """A null hypothesis that holds for the simulated series.

    Attributes:
        ar: The AR coefficients of the simulated process.
        ma: Its MA coefficients.
        order: The order of the model that is fitted.
        likelihood: The likelihood with which it is fitted.
        restrictions: The null hypothesis.
    """

    ar: list[float]
    ma: list[float]
    order: tuple[int, int, int]
    likelihood: str
    restrictions: str


NULLS = {
    "white noise in ARMA(1,1)": TrueNull([], [], (1, 0, 1), "exact", "ar1 = ma1 = 0"),
    "white noise in ARMA(2,2)": TrueNull([], [], (2, 0, 2), "exact", "ar1 = ar2 = ma1 = ma2 = 0"),
    "AR(1), 0.5, in ARMA(3,2)": TrueNull([0.5], [], (3, 0, 2), "exact", "ar2 = ar3 = ma1 = ma2 = 0"),
    "a unit root in AR(1), conditional": TrueNull([1.0], [], (1, 0, 0), "conditional", "ar1 = 1"),
    "ma1 = −1 in MA(1)": TrueNull([], [-1.0], (0, 0, 1), "exact", "ma1 = -1"),
}


def rejections(seed: int, name: str) -> list[float]:
    """Test one series. Return whether the chi-square and the default test reject, and the bootstrap's size."""
    null = NULLS[name]
    generator = np.random.default_rng([seed, list(NULLS).index(name)])
    y = arma(gaussian_noise(generator, BURN_IN + N_OBSERVATIONS), null.ar, null.ma)
    fit = ac.ARIMA(y, null.order, likelihood=null.likelihood).fit()

    default_test = fit.lr_test(null.restrictions, seed=seed)
    chi_square_test = fit.lr_test(null.restrictions, bootstrap=0)
    return [
        chi_square_test.pvalue < SIGNIFICANCE_LEVEL,
        default_test.pvalue < SIGNIFICANCE_LEVEL,
        default_test.replicates,
    ]


def main(n_replicates: int = 500) -> None:
    """Print the rejection rates under each null hypothesis."""
    rows = []
    for name in NULLS:
        chi_square_rate, default_rate, mean_bootstrap_size = average_over_replicates(rejections, n_replicates, name)
        rows.append([name, f"{chi_square_rate:.1%}", f"{default_rate:.1%}", f"{mean_bootstrap_size:.0f}"])
    print_table([f"true null, n = {N_OBSERVATIONS}", "by chi-square", "by default", "mean replicates"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
