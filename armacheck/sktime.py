"""A forecaster for sktime's pipelines and cross-validation. It needs the extra `sktime`."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .arima import ARIMA
from .automatic import analyze
from .mle.fit import Fit

try:
    from sktime.forecasting.base import BaseForecaster
except ImportError as error:
    raise ImportError("armacheck.sktime needs sktime: install armacheck with its `sktime` extra.") from error

__all__ = ["Forecaster"]


class Forecaster(BaseForecaster):  # type: ignore[misc]
    """An ARIMA model of given orders, or the mixture that `analyze` makes.

    The arguments are those of `ARIMA`. With `order="auto"`, `analyze` chooses what is not given, at `period`, and
    the forecast is its median. After `fit`, `fit_` is the `Fit`.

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

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> "Forecaster":
        self._seen = y, X
        if isinstance(self.order, str) and self.order == "auto":
            power = "auto" if self.boxcox is None else self.boxcox
            self._forecasts: Any = analyze(
                y, X, self.period, seasonal_order=self.seasonal_order, boxcox=power, terms=self.terms
            )
            self.fit_: Fit = self._forecasts.fit
        else:
            model = ARIMA(y, self.order, self.seasonal_order, X, self.constant, boxcox=self.boxcox, terms=self.terms)
            self._forecasts = self.fit_ = model.fit()
        return self

    def _update(self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True) -> "Forecaster":
        old, regressors = self._seen
        whole = y.combine_first(old), regressors if X is None or regressors is None else X.combine_first(regressors)
        exog = None if whole[1] is None else whole[1].reindex(whole[0].index)
        if update_params:
            return self._fit(whole[0], exog, None)
        if (is_new := whole[0].index > old.index[-1]).any():
            later = whole[0][is_new], None if exog is None else exog[is_new]
            self._forecasts = self._forecasts.append(*later)
            self.fit_, self._seen = getattr(self._forecasts, "fit", self._forecasts), (whole[0], exog)
        return self

    def _table(self, fh: Any, X: pd.DataFrame | None, level: float) -> pd.DataFrame:
        """A row for each step of `fh`. Those within the sample are one step ahead, and NaN where nothing precedes."""
        seen, steps = self._seen[0].index, np.asarray(fh.to_relative(self.cutoff))
        rows, tables = int(seen.searchsorted(self.cutoff[0])) + steps, []
        for row in rows[rows < len(seen)]:
            is_known = row > 0 and not np.isnan(self.fit_.fitted.iloc[row])
            known = self.fit_.forecast(1, level=level, origin=seen[row - 1]) if is_known else None
            tables.append(pd.DataFrame(np.nan, [0], ["mean", "se", "lower", "upper"]) if known is None else known)
        if (ahead := rows[rows >= len(seen)] - len(seen)).size:
            tables.append(self._forecasts.forecast(ahead.max() + 1, self._future(X, ahead), level).iloc[ahead])
        return pd.concat(tables, ignore_index=True).set_axis(fh.to_absolute_index(self.cutoff))

    def _future(self, X: pd.DataFrame | None, ahead: np.ndarray) -> np.ndarray | None:
        """A row's forecast depends on its own regressors alone, so steps that are not wanted may have any."""
        seen, regressors = self._seen
        if regressors is None or X is None:
            return None
        later, future = X.loc[X.index > seen.index[-1], regressors.columns], np.zeros((ahead.max() + 1, X.shape[1]))
        future[ahead] = later.to_numpy(float)[ahead if len(later) > ahead.max() else slice(ahead.size)]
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
        return dict(self.fit_.params)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Settings for sktime's own checks."""
        return [{"order": (1, 0, 0)}, {"order": (0, 1, 1), "constant": False}]
