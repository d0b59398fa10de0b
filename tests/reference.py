"""Other people's results, from a folder beside the checkout. Tests that need it skip when it is absent."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import armacheck as ac

FOLDER = Path(__file__).parents[2] / "shared" / "reference"
needed = pytest.mark.skipif(not FOLDER.is_dir(), reason="../shared/reference is absent")


def cases(name, keep=lambda case: True):
    """Parametrises a test by the `case`s of a JSON file."""
    if not FOLDER.is_dir():
        return pytest.mark.parametrize("case", [pytest.param(None, marks=needed)])
    chosen = [case for case in json.loads((FOLDER / name).read_text())["cases"] if keep(case)]
    return pytest.mark.parametrize("case", chosen, ids=[case.get("id", case["data"]) for case in chosen])


def table(name):
    return pd.read_csv(FOLDER / name)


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
    data = table(f"stata/{case['data']}")[: case["rows"]]
    y = np.log(data["y"]) if case["transform"] == "log" else data["y"]
    constant = "drift" if case["order"][1] + case["seasonal_order"][1] else "mean"
    absent = [f"ma{lag + 1}" for lag in range(case["order"][2]) if f"ma{lag + 1}" not in case["params"]]
    exog = data[case["regressors"]] if case["regressors"] else None
    model = ac.ARIMA(
        y, case["order"], case["seasonal_order"], exog, "mean" in case["params"], fixed=dict.fromkeys(absent, 0)
    )

    def ours(figures, errors=False):
        renamed = {constant if name == "mean" else name: value for name, value in figures.items()}
        if "sigma" in renamed:
            renamed["sigma2"] = renamed.pop("sigma") * case["params"]["sigma"] * (2 if errors else 1)
        return pd.Series(renamed)

    return model, ours
