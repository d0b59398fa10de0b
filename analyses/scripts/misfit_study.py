"""Measure what the cross-check of a Gaussian AR(1) says when that model is wrong, and whether its remedy works.

    python analyses/scripts/misfit_study.py [REPLICATES]

In the table, "named" is how often the right finding appears. The other columns are coverages of 95% intervals.
"""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from study import BURN_IN, arch_noise, arma, gaussian_noise, in_parallel, print_table, silence_warnings, student_noise

import armacheck as ac
from armacheck.posterior.samplers import on_one_core

N_OBSERVATIONS = 200
AR1_PARAMS = {"mean": 0.0, "ar1": 0.5, "sigma2": 1.0}


def ar1_with_arch(generator: np.random.Generator) -> np.ndarray:
    """Simulate the AR(1) with ARCH noise."""
    return arma(arch_noise(generator, BURN_IN + N_OBSERVATIONS), [AR1_PARAMS["ar1"]])


def ar1_with_heavy_tails(generator: np.random.Generator) -> np.ndarray:
    """Simulate the AR(1) with noise from Student's t."""
    return arma(student_noise(generator, BURN_IN + N_OBSERVATIONS), [AR1_PARAMS["ar1"]])


def ar1_with_outliers(generator: np.random.Generator) -> np.ndarray:
    """Simulate the Gaussian AR(1), and add three additive outliers of ±8 at random times."""
    y = arma(gaussian_noise(generator, BURN_IN + N_OBSERVATIONS), [AR1_PARAMS["ar1"]])
    rows = generator.choice(N_OBSERVATIONS, 3, replace=False)
    signs = generator.choice([-1, 1], 3)
    y[rows] += 8 * signs
    return y


def persistent_arma(generator: np.random.Generator) -> np.ndarray:
    """Simulate an ARMA(1,1) whose autocorrelations are small but fade slowly, which an AR(1) cannot imitate."""
    return arma(gaussian_noise(generator, BURN_IN + N_OBSERVATIONS), [0.95], [-0.85])


class Scenario(NamedTuple):
    """One way in which the Gaussian AR(1) is wrong.

    Attributes:
        simulate: The function that draws a series.
        expected_code: The code of the finding that the cross-check should give.
        true_params: The true values of the AR(1)'s parameters that still have a meaning.
    """

    simulate: Callable[[np.random.Generator], np.ndarray]
    expected_code: str
    true_params: dict[str, float]


SCENARIOS = {
    "ARCH(1) of 0.4": Scenario(ar1_with_arch, "heteroskedastic", AR1_PARAMS),
    "Student's t, 6 df": Scenario(ar1_with_heavy_tails, "non_gaussian", AR1_PARAMS),
    "three pulses of 8": Scenario(ar1_with_outliers, "outliers", AR1_PARAMS),
    "ARMA(1,1), 0.95 and −0.85": Scenario(persistent_arma, "underfitted", {"mean": 0.0}),
}


def cross_check(seed: int, y: np.ndarray, order: tuple[int, ...] = (1, 0, 0), terms: Any = ()) -> "ac.CrossCheck":
    """Fit, sample and cross-check a model, on one core."""
    model = ac.ARIMA(y, order, terms=terms)
    with on_one_core():
        return ac.cross_check(model.fit(), model.sample(seed=seed))


def follow_advice(seed: int, y: np.ndarray, check: "ac.CrossCheck", finding: ac.Finding) -> "ac.CrossCheck":
    """Do what a finding's message advises, and return the cross-check that results."""
    if finding.code == "outliers":
        # The message lists the terms to add, such as "terms.pulse(17)".
        advised = re.findall(r"terms\.(\w+)\((\d+)\)", finding.message)
        terms = [getattr(ac.terms, function_name)(int(row)) for function_name, row in advised]
        return cross_check(seed, y, terms=terms)

    if finding.code == "underfitted":
        # The message starts with the model to fit, such as "ARIMA(1,0,1)".
        digits = re.findall(r"\d", finding.message)
        return cross_check(seed, y, order=tuple(int(digit) for digit in digits[:3]))

    # For ARCH and heavy tails the remedy is sandwich intervals, which the first cross-check already reports.
    return check


def check_one_series(seed: int, name: str) -> pd.DataFrame:
    """Cross-check one series of the scenario `name`. Return, for each parameter, which intervals hold the truth."""
    silence_warnings()
    scenario = SCENARIOS[name]
    y = scenario.simulate(np.random.default_rng([seed, list(SCENARIOS).index(name)]))
    check = cross_check(seed, y)

    finding = next((finding for finding in check.findings if finding.code == scenario.expected_code), None)
    remedied = check if finding is None else follow_advice(seed, y, check, finding)

    rows = []
    for parameter, true_value in scenario.true_params.items():
        wald = check.table.loc[parameter]
        reported = check.intervals.loc[parameter]
        after_remedy = remedied.intervals.loc[parameter]
        row = {
            "parameter": parameter,
            "is_named": finding is not None,
            "wald_covers": wald["wald_lower"] <= true_value <= wald["wald_upper"],
            "reported_covers": reported["lower"] <= true_value <= reported["upper"],
            "remedied_covers": after_remedy["lower"] <= true_value <= after_remedy["upper"],
        }
        rows.append(row)
    return pd.DataFrame(rows)


def percentage(outcomes: pd.Series) -> str:
    """Format the share of the outcomes that are true. The result is empty if there are no outcomes."""
    return f"{outcomes.mean():.0%}" if outcomes.size else ""


def main(n_replicates: int = 500) -> None:
    """Print a row for each scenario and parameter."""
    rows = []
    for name in SCENARIOS:
        results = pd.concat(in_parallel(check_one_series, n_replicates, name), ignore_index=True)
        for parameter, group in results.groupby("parameter", sort=False):
            is_named = group["is_named"]
            columns = [
                is_named,
                group["wald_covers"],
                group["reported_covers"],
                group["remedied_covers"][is_named],
                group["reported_covers"][~is_named],
            ]
            rows.append([name, parameter, *(percentage(column) for column in columns)])

    headings = ["named", "Wald", "`check.intervals`", "if named, after the remedy", "if not named"]
    print_table([f"truth, n = {N_OBSERVATIONS}", "parameter", *headings], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
