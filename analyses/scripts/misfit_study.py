"""What a cross-check of an AR(1) says when that model is wrong, and whether the remedy that it names works. Seeded.

python analyses/scripts/misfit_study.py [REPLICATES]
"""

import logging
import re
import sys

import numpy as np
import pandas as pd
from study import BURN_IN, arma, in_parallel, print_table

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

SIZE = 200
TRUTH = {"mean": 0.0, "ar1": 0.5, "sigma2": 1.0}


def with_arch(generator: np.random.Generator) -> np.ndarray:
    shocks = generator.normal(size=BURN_IN + SIZE)
    for t in range(1, shocks.size):
        shocks[t] *= np.sqrt(0.6 + 0.4 * shocks[t - 1] ** 2)
    return arma(shocks, [0.5])


def with_heavy_tails(generator: np.random.Generator) -> np.ndarray:
    return arma(generator.standard_t(6, BURN_IN + SIZE) / np.sqrt(1.5), [0.5])


def with_outliers(generator: np.random.Generator) -> np.ndarray:
    y = arma(generator.normal(size=BURN_IN + SIZE), [0.5])
    y[generator.choice(SIZE, 3, replace=False)] += 8 * generator.choice([-1, 1], 3)
    return y


# name: (the series, the finding that it calls for, the parameters that keep their meaning)
DESIGNS = {
    "ARCH(1) of 0.4": (with_arch, "heteroskedastic", TRUTH),
    "Student's t, 6 df": (with_heavy_tails, "non_gaussian", TRUTH),
    "three pulses of 8": (with_outliers, "outliers", TRUTH),
    "ARMA(1,1), 0.95 and −0.85": (
        lambda generator: arma(generator.normal(size=BURN_IN + SIZE), [0.95], [-0.85]),
        "underfitted",
        {"mean": 0.0},
    ),
}


def checked(seed: int, y: np.ndarray, order: tuple[int, ...] = (1, 0, 0), terms: tuple = ()) -> "ac.CrossCheck":
    model = ac.ARIMA(y, order, terms=terms)
    with on_one_core():
        return ac.cross_check(model.fit(), model.sample(seed=seed))


def one_check(seed: int, name: str) -> list[dict[str, object]]:
    logging.getLogger("armacheck").setLevel(logging.ERROR)
    make, code, truth = DESIGNS[name]
    check = cured = checked(seed, y := make(np.random.default_rng([seed, list(DESIGNS).index(name)])))
    message = next((each.message for each in check.findings if each.code == code), "")
    if message and code == "outliers":
        named = re.findall(r"terms\.(\w+)\((\d+)\)", message)
        cured = checked(seed, y, terms=tuple(getattr(ac.terms, kind)(int(row)) for kind, row in named))
    elif message and code == "underfitted":
        cured = checked(seed, y, tuple(map(int, re.findall(r"\d", message)[:3])))
    return [
        {
            "name": key,
            "named": bool(message),
            "wald": check.table.loc[key, "wald_lower"] <= value <= check.table.loc[key, "wald_upper"],
            "given": check.intervals.loc[key, "lower"] <= value <= check.intervals.loc[key, "upper"],
            "cured": cured.intervals.loc[key, "lower"] <= value <= cured.intervals.loc[key, "upper"],
        }
        for key, value in truth.items()
    ]


def main(count: int = 500) -> None:
    rows = []
    for design in DESIGNS:
        results = pd.DataFrame([row for each in in_parallel(one_check, count, design) for row in each])
        for name, group in results.groupby("name", sort=False):
            named = group["named"]
            figures = named, group["wald"], group["given"], group["cured"][named], group["given"][~named]
            rows.append([design, name, *(f"{each.mean():.0%}" if each.size else "" for each in figures)])
    header = ["named", "Wald", "`check.intervals`", "if named, after the remedy", "if not named"]
    print_table([f"truth, n = {SIZE}", "parameter", *header], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
