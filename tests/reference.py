"""Other people's results. Those on the example series are quoted in `published`, and always run.

The rest are read from a folder beside the checkout, and skip when it is absent.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from published import brockwell_davis, r, stata

import armacheck as ac

FOLDER = Path(__file__).parents[2] / "shared" / "reference"
needed = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/reference is absent")

QUOTED = {
    "r/cases.json": r.CASES,
    "stata/stata.json": stata.CASES,
    "brockwell_davis/brockwell_davis.json": brockwell_davis.CASES,
}


def example(name):
    return ac.datasets.load(name).to_numpy()


# The folder's files that are an example series in another form.
REBUILT = {
    "stata/air2.csv": lambda: {"y": example("airline")},
    "brockwell_davis/lake.csv": lambda: {"y": example("lake_huron") - brockwell_davis.DATUM, "t": np.arange(1, 99)},
    "hard_inputs/missing_airline.csv": lambda: {"y": np.where(np.arange(144) == 2, np.nan, example("airline"))},
}


def read(name):
    return json.loads((FOLDER / name).read_text())["cases"]


def ships(name, case):
    source = name.partition("/")[0]
    return source == "r" or f"{source}/{case['data']}" in REBUILT


def cases(name, keep=lambda case: True):
    """Parametrises a test by the `case`s of a JSON file: the quoted ones, then those that only the folder has."""
    found = QUOTED.get(name, [])
    if FOLDER.is_dir():
        found = found + [case for case in read(name) if not (name in QUOTED and ships(name, case))]
    chosen = [pytest.param(case, id=case.get("id", case["data"])) for case in found if keep(case)]
    if not FOLDER.is_dir() and not name.startswith("r/"):  # All of R's are quoted.
        chosen.append(pytest.param(None, id="unquoted", marks=needed))
    return pytest.mark.parametrize("case", chosen)


def table(name):
    return pd.DataFrame(REBUILT[name]()) if name in REBUILT else pd.read_csv(FOLDER / name)


def codes(result):
    return {finding.code for finding in result.findings}


def r_model(case):
    y = ac.datasets.load(case["data"].removesuffix(".csv"))
    y = np.log(y) if case["log"] else y
    y.iloc[case["gaps"]] = np.nan
    exog = pd.DataFrame({"t": np.arange(1, len(y) + 1)}) if case["trend_regressor"] else None
    return ac.ARIMA(y, case["order"], case["seasonal_order"], exog, likelihood=case["likelihood"], fixed=case["fixed"])


def stata_model(case):
    """The model, and a function that puts Stata's figures under our names."""
    data = table(f"stata/{case['data']}")[: case.get("rows")]
    y = np.log(data["y"]) if case["transform"] == "log" else data["y"]
    constant = "drift" if case["order"][1] + case["seasonal_order"][1] else "mean"
    absent = [f"ma{lag + 1}" for lag in range(case["order"][2]) if f"ma{lag + 1}" not in case["params"]]
    exog = data[case["regressors"]] if case.get("regressors") else None
    model = ac.ARIMA(
        y, case["order"], case["seasonal_order"], exog, "mean" in case["params"], fixed=dict.fromkeys(absent, 0)
    )

    def ours(figures, errors=False):
        renamed = {constant if name == "mean" else name: value for name, value in figures.items()}
        if "sigma" in renamed:
            renamed["sigma2"] = renamed.pop("sigma") * case["params"]["sigma"] * (2 if errors else 1)
        return pd.Series(renamed)

    return model, ours
