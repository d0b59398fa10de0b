"""Measure the accuracy of the classical tests and intervals.

    python analyses/scripts/classical_study.py [REPLICATES]

It prints three tables: how often the Wald, likelihood-ratio (LR) and Lagrange multiplier (LM) tests reject a true null
hypothesis at 5%; the coverage of Wald and profile intervals; and the coverage of Hessian and sandwich standard errors
under three kinds of noise.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from study import BURN_IN, arch_noise, arma, average_over_replicates, gaussian_noise, print_table, student_noise

import armacheck as ac


class TrueNull(NamedTuple):
    """A process, given by its AR and MA coefficients; the order that is fitted; and restrictions that it satisfies."""

    ar: list[float]
    ma: list[float]
    order: tuple[int, int, int]
    restrictions: str


N_OBSERVATIONS_FOR_TESTS = 300
SIGNIFICANCE_LEVEL = 0.05
NULLS = {
    "`ar2 = 0` in AR(2), ar1 = 0.5": TrueNull([0.5], [], (2, 0, 0), "ar2 = 0"),
    "`ma1 = 0.3` in ARMA(1,1), ar1 = 0.6": TrueNull([0.6], [0.3], (1, 0, 1), "ma1 = 0.3"),
    "`ar1 = ma1 + 0.3, mean = 0` in the same": TrueNull([0.6], [0.3], (1, 0, 1), "ar1 = ma1 + 0.3, mean = 0"),
}
# The estimates of the information matrix that the LM test can use.
INFORMATION_KINDS = ("expected", "hessian", "opg")

# The AR and the MA coefficients of the processes whose intervals for ma1 are studied, at each of two lengths.
MA_PROCESSES = {
    "ARMA(1,1), 0.6 and 0.3": ([0.6], [0.3]),
    "MA(1), −0.8": ([], [-0.8]),
    "ARMA(1,1), 0.5 and −0.2": ([0.5], [-0.2]),
}
LENGTHS_FOR_INTERVALS = (50, 200)

# The sandwich errors are studied on an AR(1) with these parameters, driven by each kind of noise.
N_OBSERVATIONS_FOR_SANDWICH = 1000
AR1_PARAMS = {"ar1": 0.5, "sigma2": 1.0}
NOISES = {"Gaussian": gaussian_noise, "Student t, 6 df": student_noise, "ARCH(1), 0.4": arch_noise}


def rejections(seed: int, name: str) -> list[bool]:
    """Simulate one series, and return whether the Wald test, the LR test and each LM test rejects the true null."""
    null = NULLS[name]
    noise = gaussian_noise(np.random.default_rng(seed), BURN_IN + N_OBSERVATIONS_FOR_TESTS)
    fit = ac.ARIMA(arma(noise, null.ar, null.ma), null.order).fit()

    tests = [fit.wald_test(null.restrictions), fit.lr_test(null.restrictions)]
    tests += [fit.lm_test(null.restrictions, kind) for kind in INFORMATION_KINDS]
    return [test.pvalue < SIGNIFICANCE_LEVEL for test in tests]


def interval_coverage(seed: int, name: str, n_observations: int) -> list[bool]:
    """Simulate one series, and return whether the Wald interval and the profile interval hold the true ma1."""
    ar, ma = MA_PROCESSES[name]
    noise = gaussian_noise(np.random.default_rng(seed), BURN_IN + n_observations)
    fit = ac.ARIMA(arma(noise, ar, ma), (len(ar), 0, 1)).fit()

    true_ma1 = ma[0]
    wald_lower, wald_upper = fit.conf_int().loc["ma1"]
    profile = fit.profile("ma1")
    return [wald_lower <= true_ma1 <= wald_upper, profile.lower <= true_ma1 <= profile.upper]


def sandwich_coverage(seed: int, noise_name: str) -> list[bool]:
    """Simulate one AR(1), and return whether the Hessian and the sandwich interval hold ar1, and then sigma2."""
    draw_noise = NOISES[noise_name]
    noise = draw_noise(np.random.default_rng(seed), BURN_IN + N_OBSERVATIONS_FOR_SANDWICH)
    fit = ac.ARIMA(arma(noise, [AR1_PARAMS["ar1"]]), (1, 0, 0)).fit()

    results = []
    for name, true_value in AR1_PARAMS.items():
        for kind in ("hessian", "sandwich"):
            std_error = np.sqrt(fit.cov(kind).loc[name, name])
            results.append(abs(fit.params[name] - true_value) < 1.96 * std_error)
    return results


def percentages(function: Callable[..., Sequence[bool]], n_replicates: int, *arguments: Any) -> list[str]:
    """Return, as text, the percentage of the replicates in which each result of `function` is true."""
    return [f"{share:.1%}" for share in average_over_replicates(function, n_replicates, *arguments)]


def main(n_replicates: int = 2000) -> None:
    """Print the three tables."""
    lm_headings = [f"LM, {kind}" for kind in INFORMATION_KINDS]
    rows = [[name, *percentages(rejections, n_replicates, name)] for name in NULLS]
    print_table([f"true null, n = {N_OBSERVATIONS_FOR_TESTS}", "Wald", "LR", *lm_headings], rows)

    rows = []
    for name in MA_PROCESSES:
        for length in LENGTHS_FOR_INTERVALS:
            rows.append([name, str(length), *percentages(interval_coverage, n_replicates, name, length)])
    print_table(["95% interval for ma1", "n", "Wald", "profile"], rows)

    headings = ["ar1, Hessian", "ar1, sandwich", "sigma2, Hessian", "sigma2, sandwich"]
    rows = [[name, *percentages(sandwich_coverage, n_replicates, name)] for name in NOISES]
    print_table([f"AR(1), n = {N_OBSERVATIONS_FOR_SANDWICH:,}", *headings], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
