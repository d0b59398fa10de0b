"""The size of the three tests, the coverage of Wald and profile intervals, and sandwich errors. All seeded.

python analyses/scripts/classical_study.py [REPLICATES]
"""

import sys

import numpy as np
from study import arma, in_parallel, print_table

import armacheck as ac

NULLS = {
    "`ar2 = 0` in AR(2), ar1 = 0.5": ([0.5], [], (2, 0, 0), "ar2 = 0"),
    "`ma1 = 0.3` in ARMA(1,1), ar1 = 0.6": ([0.6], [0.3], (1, 0, 1), "ma1 = 0.3"),
    "`ar1 = ma1 + 0.3, mean = 0` in the same": ([0.6], [0.3], (1, 0, 1), "ar1 = ma1 + 0.3, mean = 0"),
}
FORMS = ("expected", "hessian", "opg")
PROCESSES = {
    "ARMA(1,1), 0.6 and 0.3": ([0.6], [0.3]),
    "MA(1), −0.8": ([], [-0.8]),
    "ARMA(1,1), 0.5 and −0.2": ([0.5], [-0.2]),
}


def rejections(seed: int, name: str) -> list[bool]:
    ar, ma, order, null = NULLS[name]
    fit = ac.ARIMA(arma(np.random.default_rng(seed).normal(size=800), ar, ma), order).fit()
    results = [fit.wald_test(null), fit.lr_test(null), *(fit.lm_test(null, kind) for kind in FORMS)]
    return [result.pvalue < 0.05 for result in results]


def coverage(seed: int, name: str, size: int) -> list[bool]:
    ar, ma = PROCESSES[name]
    fit = ac.ARIMA(arma(np.random.default_rng(seed).normal(size=500 + size), ar, ma), (len(ar), 0, 1)).fit()
    (lower, upper), profile = fit.conf_int().loc["ma1"], fit.profile("ma1")
    return [lower <= ma[0] <= upper, profile.lower <= ma[0] <= profile.upper]


def errors(seed: int, noise: str) -> list[bool]:
    generator = np.random.default_rng(seed)
    shocks = generator.standard_t(6, 1500) / np.sqrt(1.5) if noise == "Student t, 6 df" else generator.normal(size=1500)
    if noise == "ARCH(1), 0.4":
        for t in range(1, shocks.size):
            shocks[t] *= np.sqrt(0.6 + 0.4 * shocks[t - 1] ** 2)
    fit = ac.ARIMA(arma(shocks, [0.5]), (1, 0, 0)).fit()
    return [
        abs(fit.params[name] - truth) < 1.96 * np.sqrt(fit.cov(kind).loc[name, name])
        for name, truth in (("ar1", 0.5), ("sigma2", 1.0))
        for kind in ("hessian", "sandwich")
    ]


def main(count: int = 2000) -> None:
    def shares(function, *arguments) -> list[str]:
        return [f"{share:.1%}" for share in np.mean(in_parallel(function, count, *arguments), axis=0)]

    print_table(
        ["true null, n = 300", "Wald", "LR", *(f"LM, {kind}" for kind in FORMS)],
        [[name, *shares(rejections, name)] for name in NULLS],
    )
    rows = [[name, size, *shares(coverage, name, size)] for name in PROCESSES for size in (50, 200)]
    print_table(["95% interval for ma1", "n", "Wald", "profile"], rows)
    header = ["AR(1), n = 1,000", "ar1, Hessian", "ar1, sandwich", "sigma2, Hessian", "sigma2, sandwich"]
    print_table(header, [[noise, *shares(errors, noise)] for noise in ("Gaussian", "Student t, 6 df", "ARCH(1), 0.4")])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
