"""The accuracy of the forecasts in a backtest, by the measures of the M4 competition."""

from typing import Any

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, check_level

REQUIRED_COLUMNS = ("origin", "step", "actual", "mean", "lower", "upper")


def accuracy(table: pd.DataFrame, *, level: float | None = None, scale: float | None = None) -> pd.DataFrame:
    """Measure how good the forecasts of a backtest were, at each step and over all steps.

    The absolute errors are those of the median if the table has one, since the median makes them smallest. The squared
    errors are those of the mean, for the same reason. Rows without an actual value are left out.

    Args:
        table: The result of `ARIMA.backtest` or `Analysis.backtest`, or some of its rows.
        level: The coverage of the table's intervals. None takes the backtest's, or 0.95 if the table has lost its
            `attrs`, as one that was read from a file has.
        scale: What `mase` and `msis` are divided by. None takes the mean absolute error of the seasonal naive forecast
            in the rows up to each origin. Its period is the model's, or else that of the dates, so give a `scale` to
            compare models with different periods. If the table has lost its `attrs`, the default gives NaN.

    Returns:
        A DataFrame with a row for each step, and a last row "overall". Its columns are the mean absolute error `mae`,
        the root mean squared error `rmse`, the mean absolute scaled error `mase`, the mean scaled interval score
        `msis`, and `coverage`, which is the share of the actual values that lie within their intervals.

    Raises:
        DataError: The table lacks a column of a backtest or has no actual value, or `scale` is not positive.
        ModelError: `level` is not between 0 and 1.

    Examples:
        >>> model = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0))
        >>> scores = ac.accuracy(model.backtest(steps=2))
        >>> scores.index.tolist(), scores.columns.tolist()
        ([1, 2, 'overall'], ['mae', 'rmse', 'mase', 'msis', 'coverage'])
    """
    rows = _rows_to_score(table)
    level = check_level(table.attrs.get("level", 0.95) if level is None else level)
    scales = _scales(rows, table.attrs.get("scales", {}), scale)

    actual = rows["actual"]
    absolute_errors = (actual - rows["median" if "median" in rows else "mean"]).abs()

    # The interval score (Gneiting and Raftery, 2007) is the width, plus a penalty for missing the actual value.
    shortfalls = (rows["lower"] - actual).clip(lower=0) + (actual - rows["upper"]).clip(lower=0)
    interval_scores = rows["upper"] - rows["lower"] + 2 / (1 - level) * shortfalls

    losses = pd.DataFrame(
        {
            "mae": absolute_errors,
            "rmse": (actual - rows["mean"]) ** 2,
            "mase": absolute_errors / scales,
            "msis": interval_scores / scales,
            "coverage": (shortfalls == 0).astype(float),
        }
    )
    scores = losses.groupby(rows["step"]).mean()
    scores.loc["overall"] = losses.mean()
    return scores.assign(rmse=np.sqrt(scores["rmse"]))


def _rows_to_score(table: Any) -> pd.DataFrame:
    """Return the rows of a backtest that have an actual value. Raise DataError if there are none."""
    columns = table.columns if isinstance(table, pd.DataFrame) else ()
    missing = [name for name in REQUIRED_COLUMNS if name not in columns]
    if missing:
        raise DataError(f"accuracy takes the table that a backtest returns. This lacks {', '.join(missing)}.")

    rows: pd.DataFrame = table.dropna(subset="actual").reset_index(drop=True)
    if rows.empty:
        raise DataError("The backtest has no actual value to compare a forecast with. Use other origins.")
    return rows


def _scales(rows: pd.DataFrame, scale_by_origin: dict[str, float], given_scale: float | None) -> Any:
    """Return the user's scale, or else each row's own. It is NaN where the backtest has none."""
    if given_scale is None:
        return np.array([scale_by_origin.get(str(origin), np.nan) for origin in rows["origin"]])
    if not given_scale > 0:
        raise DataError(f"scale must be a positive number, not {given_scale!r}.")
    return given_scale
