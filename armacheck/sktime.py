"""A forecaster for sktime's pipelines and cross-validation. It needs armacheck's optional extra `sktime`.

sktime's base class provides the public methods, such as `fit` and `predict`. It checks and converts their arguments,
and then calls the methods here of the same name with a leading underscore. In sktime's notation `X` holds the
regressors, `fh` is the forecasting horizon (the times to predict), and the cutoff is the time that `fh` counts from.
"""

from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from armacheck.support.basics import DataError, Integers, Matrix, ModelError, Vector

from .arima import ARIMA
from .automatic import analyze

try:
    from sktime.forecasting.base import BaseForecaster
except ImportError as error:
    raise ImportError("armacheck.sktime needs sktime: install armacheck with its `sktime` extra.") from error

__all__ = ["Forecaster"]

# sktime allows a coverage of exactly 0 or 1, and armacheck does not, so a coverage is kept this far from both.
COVERAGE_MARGIN = 1e-9
# A series has no noise if a regression reproduces it to within this fraction of its largest absolute value.
NOISELESS_TOLERANCE = 1e-10


class Forecaster(BaseForecaster):  # type: ignore[misc]
    """An sktime forecaster that fits an ARIMA model of given orders, or chooses the model with `analyze`.

    After `fit`, the attribute `fit_` holds armacheck's `Fit`. Predictions for times within the sample are one step
    ahead. With `order="auto"`, an update that revises earlier values repeats the whole analysis, even with
    `update_params=False`.

    A series without noise cannot be fitted, but should not stop a pipeline. If the series is exactly a constant, a
    straight line or a linear function of its regressors, it is continued as such, with intervals of zero width, and
    `fit_` is None.

    Args:
        order: (p, d, q), as for `ARIMA`. With "auto", `analyze` chooses whatever is not given here, and the point
            forecast is the median of its mixture of models.
        seasonal_order: (P, D, Q, s), as for `ARIMA`. None means no seasonal part, or with `order="auto"` a chosen one.
        constant: Whether to estimate a mean or drift, as for `ARIMA`. It must be None with `order="auto"`.
        boxcox: A Box-Cox power, where 0 takes logs, or "mle" to estimate it. None means no transform, or with
            `order="auto"` a chosen one.
        terms: Regressors from `armacheck.terms`.
        period: The seasonal period for `order="auto"`. None takes it from the series' dates.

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
        "capability:categorical_in_X": False,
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
        boxcox: float | Literal["mle"] | None = None,
        terms: Any = (),
        period: float | None = None,
    ) -> None:
        # sktime requires the arguments to be stored unchanged, so they are checked only when the model is fitted.
        self.order = order
        self.seasonal_order = seasonal_order
        self.constant = constant
        self.boxcox = boxcox
        self.terms = terms
        self.period = period
        super().__init__()

    def _fit(self, y: pd.Series, X: pd.DataFrame | None, fh: Any) -> "Forecaster":
        """Fit the model. The estimates do not depend on the horizon."""
        self._fit_series(y, X)
        return self

    def _fit_series(self, y: pd.Series, X: pd.DataFrame | None, fixed: pd.Series | None = None) -> None:
        """Fit the model to these data, with any `fixed` parameters, or else find the series' noiseless regression."""
        self._training_y = y
        self._training_X: Any = X
        self._noiseless_beta = None
        try:
            result = self._fit_or_analyze(y, X, fixed)
        except DataError:
            self._noiseless_beta = _noiseless_coefficients(y, X)
            if self._noiseless_beta is None:
                raise
            result = None
        self._store_result(result)

    def _fit_or_analyze(self, y: pd.Series, X: pd.DataFrame | None, fixed: pd.Series | None) -> Any:
        """Return the `Fit` of the given orders or, with `order="auto"`, an `Analysis`, which ignores `fixed`."""
        is_automatic = isinstance(self.order, str) and self.order == "auto"
        if not is_automatic:
            model = ARIMA(
                y, self.order, self.seasonal_order, X, self.constant, fixed=fixed, boxcox=self.boxcox, terms=self.terms
            )
            return model.fit()

        if self.constant is not None:
            raise ModelError("With order='auto' the constant is chosen too. Give an order, or leave constant out.")
        boxcox: Any = "auto" if self.boxcox is None else self.boxcox
        return analyze(y, X, self.period, seasonal_order=self.seasonal_order, boxcox=boxcox, terms=self.terms)

    def _store_result(self, result: Any) -> None:
        """Keep the object that forecasts: a `Fit`, an `Analysis`, or None for a series without noise."""
        self._result = result
        self.fit_: Any = getattr(result, "fit", result)  # An analysis holds its chosen model in `fit`.

    def _update(self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True) -> "Forecaster":
        """Take in new or revised observations, and estimate the parameters again if `update_params` is true."""
        old_y = self._training_y
        all_y = y.combine_first(old_y)
        all_X = self._training_X
        if all_X is not None:
            if X is not None:
                all_X = X.combine_first(all_X)
            all_X = all_X.reindex(all_y.index)

        if update_params or self._noiseless_beta is not None:
            self._fit_series(all_y, all_X)
            return self

        is_new = all_y.index > old_y.index[-1]
        revises_the_past = not np.array_equal(all_y[~is_new], old_y, equal_nan=True)
        if revises_the_past:
            self._fit_series(all_y, all_X, fixed=self.fit_.params)
        elif is_new.any():
            new_X = None if all_X is None else all_X[is_new]
            self._store_result(self._result.append(all_y[is_new], new_X))
            self._training_y = all_y
            self._training_X = all_X
        return self

    def _predict(self, fh: Any, X: pd.DataFrame | None) -> pd.Series:
        """Return the point forecasts: the mean for given orders, and the mixture's median for `order="auto"`."""
        table = self._prediction_table(fh, X, level=0.95)
        point_forecasts = table["mean"]

        is_mixture = self._result is not self.fit_
        if is_mixture and "median" in table:
            # Predictions within the sample come from the chosen model, and may have only a mean.
            point_forecasts = table["median"].fillna(table["mean"])
        return point_forecasts.rename(self._training_y.name)

    def _predict_interval(self, fh: Any, X: pd.DataFrame | None, coverage: list[float]) -> pd.DataFrame:
        """Return prediction intervals, with sktime's columns (variable, coverage, "lower" or "upper")."""
        (variable,) = self._get_varnames()
        columns = {}
        for requested in coverage:
            level = min(max(requested, COVERAGE_MARGIN), 1 - COVERAGE_MARGIN)
            table = self._prediction_table(fh, X, level)
            columns[variable, requested, "lower"] = table["lower"]
            columns[variable, requested, "upper"] = table["upper"]
        return pd.DataFrame(columns)

    def _prediction_table(self, fh: Any, X: pd.DataFrame | None, level: float) -> pd.DataFrame:
        """Return a row for each time in `fh`, with at least the columns `mean`, `lower` and `upper`."""
        # The fit's own index also has the periods that the user's series skipped, as missing values.
        sample_times = self._training_y.index if self.fit_ is None else self.fit_.fitted.index
        times = fh.to_absolute_index(self.cutoff)
        is_in_sample = times <= sample_times[-1]

        # Number each time as a row of the sample, continuing past its end. A time that is not in it gets −1.
        cutoff_row = int(sample_times.searchsorted(self.cutoff[0]))
        steps_from_cutoff = np.asarray(fh.to_relative(self.cutoff))
        rows = np.where(is_in_sample, sample_times.get_indexer(times), cutoff_row + steps_from_cutoff)
        future_rows = rows[~is_in_sample] - len(sample_times)  # 0 is the first time after the sample.
        future_X = self._future_regressors(X, times[~is_in_sample], future_rows)

        if self._noiseless_beta is not None:
            values = self._continue_noiseless_series(self._noiseless_beta, rows, future_X)
            return pd.DataFrame({"mean": values, "lower": values, "upper": values}, index=times)

        tables = [self._one_step_prediction(row, level) for row in rows[is_in_sample]]
        if future_rows.size:
            forecasts = self._result.forecast(future_rows.max() + 1, future_X, level)
            tables.append(forecasts.iloc[future_rows])
        return pd.concat(tables, ignore_index=True).set_axis(times)

    def _one_step_prediction(self, row: int, level: float) -> pd.DataFrame:
        """Predict one row of the sample from the rows before it. The result is NaN if those are too few."""
        fitted = self.fit_.fitted
        if row <= 0 or np.isnan(fitted.iloc[row]):
            return pd.DataFrame(np.nan, index=[0], columns=["mean", "se", "lower", "upper"])
        return self.fit_.forecast(1, level=level, origin=fitted.index[row - 1])

    def _future_regressors(self, X: pd.DataFrame | None, times: pd.Index, future_rows: Integers) -> Matrix | None:
        """Return the regressors for every step up to the last one wanted, or None if there is no need for any.

        `X` must have values at `times`, which are the rows `future_rows` after the sample. The steps in between are
        filled with zeros. That is harmless, because each step's forecast depends only on that step's regressors.
        """
        if self._training_X is None or not future_rows.size:
            return None

        given = pd.DataFrame() if X is None else X
        needed = given.reindex(times, columns=self._training_X.columns).astype(float)
        missing_cells = np.argwhere(needed.isna())
        if missing_cells.size:
            row, column = missing_cells[0]
            raise DataError(f"X has no value of {needed.columns[column]!r} for {times[row]}.")

        regressors = np.zeros((future_rows.max() + 1, needed.shape[1]))
        regressors[future_rows] = needed
        return regressors

    def _continue_noiseless_series(self, beta: Vector, rows: Integers, future_X: Matrix | None) -> Vector:
        """Evaluate the noiseless regression, with coefficients `beta`, at these rows. A negative row gives NaN."""
        all_X = self._training_X if future_X is None else np.vstack([self._training_X, future_X])
        n_rows = max(int(rows.max()) + 1, len(self._training_y))
        values = _trend_and_regressors(n_rows, all_X)[rows] @ beta
        return np.where(rows < 0, np.nan, values)

    def _get_fitted_params(self) -> dict[str, float]:
        """Return the estimates by name. A series without noise has none."""
        return {} if self.fit_ is None else dict(self.fit_.params)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Give the arguments with which sktime's own checks build this forecaster.

        Args:
            parameter_set: The name of the set that sktime asks for. Every name gives the same arguments.

        Returns:
            A dict of arguments for each forecaster to check.
        """
        return [{"order": (1, 0, 0)}, {"order": (0, 1, 1), "constant": False}]


def _trend_and_regressors(n_rows: int, regressors: Any) -> Matrix:
    """Return a design matrix of a constant, a linear trend and any regressors, with shape (n_rows, 2 + k)."""
    columns = [np.ones(n_rows), np.arange(n_rows)]
    if regressors is not None:
        columns.append(regressors)
    return np.column_stack(columns)


def _noiseless_coefficients(y: pd.Series, X: pd.DataFrame | None) -> Vector | None:
    """Regress y on `_trend_and_regressors`, and return the coefficients if the fit is exact, or else None."""
    is_observed = y.notna().to_numpy()
    observed_y = y[is_observed]
    design_matrix = _trend_and_regressors(len(y), X)[is_observed]

    n_observed, n_coefficients = design_matrix.shape
    if n_observed <= n_coefficients:  # So few values are always fitted exactly.
        return None
    if not np.isfinite(np.column_stack([design_matrix, observed_y])).all():
        return None

    beta, *_ = np.linalg.lstsq(design_matrix, observed_y)
    largest_residual = np.abs(design_matrix @ beta - observed_y).max()
    if largest_residual <= NOISELESS_TOLERANCE * np.abs(y).max():
        return np.asarray(beta)
    return None
