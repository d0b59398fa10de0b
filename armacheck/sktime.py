"""A forecaster for sktime's pipelines and cross-validation. It needs the extra `sktime`."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, ModelError

from .arima import ARIMA
from .automatic import analyze

try:
    from sktime.forecasting.base import BaseForecaster
except ImportError as error:
    raise ImportError("armacheck.sktime needs sktime: install armacheck with its `sktime` extra.") from error

__all__ = ["Forecaster"]


class Forecaster(BaseForecaster):  # type: ignore[misc]
    """An ARIMA model of given orders, or the mixture that `analyze` makes.

    The arguments are those of `ARIMA`. With `order="auto"`, `analyze` chooses what is not given, at `period`, and
    the forecast is its median. After `fit`, `fit_` is the `Fit`. An update that revises earlier values makes that
    analysis afresh, even with `update_params=False`.

    A pipeline should not stop at a series without noise: one that is constant, a straight line or a sum of its
    regressors is continued as it is, with intervals of no width, and `fit_` is None.

    Examples:
        >>> from armacheck import datasets
        >>> from armacheck.sktime import Forecaster
        >>> y = datasets.load("lake_huron").to_period()
        >>> Forecaster(order=(2, 0, 0)).fit(y).predict(fh=[1, 2]).round(1).tolist()
        [579.8, 579.6]
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "armacheck",
        "maintainers": "armacheck",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    def __init__(
        self,
        order: Any = "auto",
        seasonal_order: Any = None,
        constant: bool | None = None,
        boxcox: float | str | None = None,
        terms: Any = (),
        period: float | None = None,
    ) -> None:
        self.order, self.seasonal_order, self.constant = order, seasonal_order, constant
        self.boxcox, self.terms, self.period = boxcox, terms, period
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any, fixed: Any = None) -> "Forecaster":
        self._seen, self._exact = (y, X), None
        try:
            self._forecasts: Any = self._estimate(y, X, fixed)
        except DataError:
            if (exact := _exact_weights(y, X)) is None:
                raise
            self._forecasts, self._exact = None, exact
        self.fit_: Any = getattr(self._forecasts, "fit", self._forecasts)
        return self

    def _estimate(self, y: pd.Series, X: pd.DataFrame | None, fixed: Any) -> Any:
        if not (isinstance(self.order, str) and self.order == "auto"):
            given = self.order, self.seasonal_order, X, self.constant
            return ARIMA(y, *given, fixed=fixed, boxcox=self.boxcox, terms=self.terms).fit()
        if self.constant is not None:
            raise ModelError("With order='auto' the constant is chosen too. Give an order, or leave constant out.")
        power = "auto" if self.boxcox is None else self.boxcox
        return analyze(y, X, self.period, seasonal_order=self.seasonal_order, boxcox=power, terms=self.terms)

    def _update(self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True) -> "Forecaster":
        old, regressors = self._seen
        whole = y.combine_first(old), regressors if X is None or regressors is None else X.combine_first(regressors)
        exog = None if whole[1] is None else whole[1].reindex(whole[0].index)
        if update_params or self._exact is not None:
            return self._fit(whole[0], exog, None)
        if not np.array_equal(whole[0][whole[0].index <= old.index[-1]], old, equal_nan=True):
            return self._fit(whole[0], exog, None, self.fit_.params)
        if (is_new := whole[0].index > old.index[-1]).any():
            later = whole[0][is_new], None if exog is None else exog[is_new]
            self._forecasts = self._forecasts.append(*later)
            self.fit_, self._seen = getattr(self._forecasts, "fit", self._forecasts), (whole[0], exog)
        return self

    def _table(self, fh: Any, X: pd.DataFrame | None, level: float) -> pd.DataFrame:
        """A row for each step of `fh`. Those within the sample are one step ahead, and NaN where nothing precedes."""
        seen = self._seen[0].index if self.fit_ is None else self.fit_.fitted.index
        labels, steps = fh.to_absolute_index(self.cutoff), np.asarray(fh.to_relative(self.cutoff))
        is_past, tables = labels <= seen[-1], []
        rows = np.where(is_past, seen.get_indexer(labels), int(seen.searchsorted(self.cutoff[0])) + steps)
        ahead = rows[~is_past] - len(seen)
        future = self._future(X, labels[~is_past], ahead)
        if self._exact is not None:
            past: Any = self._seen[1]
            regressors = past if future is None else np.vstack([past, future])
            values = _columns(max(rows.max() + 1, len(seen)), regressors)[rows] @ self._exact
            return pd.DataFrame(dict.fromkeys(("mean", "lower", "upper"), np.where(rows < 0, np.nan, values)), labels)
        for row in rows[is_past]:
            is_known = row > 0 and not np.isnan(self.fit_.fitted.iloc[row])
            known = self.fit_.forecast(1, level=level, origin=seen[row - 1]) if is_known else None
            tables.append(pd.DataFrame(np.nan, [0], ["mean", "se", "lower", "upper"]) if known is None else known)
        if ahead.size:
            tables.append(self._forecasts.forecast(ahead.max() + 1, future, level).iloc[ahead])
        return pd.concat(tables, ignore_index=True).set_axis(labels)

    def _future(self, X: pd.DataFrame | None, labels: pd.Index, ahead: np.ndarray) -> np.ndarray | None:
        """A row's forecast depends on its own regressors alone, so steps that are not wanted may have any."""
        regressors = self._seen[1]
        if regressors is None or not ahead.size:
            return None
        wanted = (pd.DataFrame() if X is None else X).reindex(labels, columns=regressors.columns).astype(float)
        if (gaps := np.argwhere(wanted.isna())).size:
            raise DataError(f"X has no value of {wanted.columns[gaps[0, 1]]!r} for {labels[gaps[0, 0]]}.")
        future = np.zeros((ahead.max() + 1, wanted.shape[1]))
        future[ahead] = wanted
        return future

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        table = self._table(fh, X, 0.95)
        middle = table["mean"] if self._forecasts is self.fit_ else table.get("median", table["mean"])
        return middle.fillna(table["mean"]).rename(self._seen[0].name)

    def _predict_interval(self, fh: Any, X: pd.DataFrame | None, coverage: list[float]) -> pd.DataFrame:
        (name,) = self._get_varnames()
        tables = {level: self._table(fh, X, min(max(level, 1e-9), 1 - 1e-9)) for level in coverage}
        return pd.DataFrame(
            {(name, level, end): tables[level][end] for level in coverage for end in ("lower", "upper")}
        )

    def _get_fitted_params(self) -> dict[str, float]:
        return {} if self.fit_ is None else dict(self.fit_.params)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's own checks."""
        return [{"order": (1, 0, 0)}, {"order": (0, 1, 1), "constant": False}]


def _columns(length: int, regressors: Any) -> np.ndarray:
    return np.column_stack([np.ones(length), np.arange(length), *([] if regressors is None else [regressors])])


def _exact_weights(y: pd.Series, X: pd.DataFrame | None) -> np.ndarray | None:
    """Those of `_columns`, if they give y to rounding."""
    seen, columns = y.notna().to_numpy(), _columns(len(y), X)
    if seen.sum() <= columns.shape[1] or not np.isfinite(np.c_[columns, y][seen]).all():
        return None
    weights = np.linalg.lstsq(columns[seen], y[seen])[0]
    return weights if np.abs(columns[seen] @ weights - y[seen]).max() <= 1e-10 * np.abs(y).max() else None
