"""The members that a maximum likelihood fit and a maximum a posteriori fit share.

They need only a point estimate and its covariance. A "gap" is a missing value of the series.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from armacheck.models.data import Design, describe
from armacheck.models.prediction import Moments, impulse_responses, in_sample_predictor, interpolate
from armacheck.models.process import Specification, block_roots, lag_polynomials, properties
from armacheck.support.basics import Vector, check_count, check_level, check_seed, keeping_warning_filters

from .checks import (
    Finding,
    arch_test,
    by_lag,
    fit_findings,
    pacf_from_acf,
    prepare_residuals,
    rate_findings,
    residual_findings,
)
from .display import Summary, estimates_table
from .forecast import forecast, note_infinite_limits, prediction_table
from .inference import CovarianceKind, covariance, hessian_covariance, hessian_standard_errors, loglik
from .objectives import Likelihood, delta_method, jacobian
from .record import FitRecord
from .search import Estimate

# An inverse root smaller than this comes from a last coefficient of zero. Its root is at infinity, and is not listed.
MIN_INVERSE_ROOT = 1e-100
# The Durbin-Levinson recursion stores a square matrix of this order.
MAX_PACF_LAGS = 5000

RESTRICTED_NOTE = "These compare only with restricted fits that have the same constant, regressors and differencing."


@lru_cache(maxsize=64)
def _name_index(names: tuple[str, ...]) -> pd.Index:
    """Return parameter names as an index. It is cached, since building one takes a twentieth of a small fit's time."""
    return pd.Index(names)


@dataclass(frozen=True, eq=False, repr=False)
class BaseFit:
    """The base class of `Fit` and `MapFit`: estimates, residuals, properties of the model, and forecasts."""

    _record: FitRecord

    # The model and its estimates.

    @property
    def order(self) -> tuple[int, int, int]:
        """The orders (p, d, q) of the AR part, the differencing and the MA part."""
        return self._specification.order

    @property
    def seasonal_order(self) -> tuple[int, int, int, int]:
        """The seasonal orders and the period, (P, D, Q, s).

        All four are 0 for a model without a seasonal part.
        """
        return self._specification.seasonal_order

    @property
    def boxcox(self) -> float | None:
        """The Box-Cox power, whether it was given or estimated.

        The power 0 means logs. The value is None if the series is not transformed.
        """
        power = self._specification.boxcox
        if isinstance(power, str):  # It is "mle", and the estimate is the last parameter.
            return float(self._estimate.params[-1])
        return power

    @property
    def shift(self) -> float:
        """What is added to the series before its Box-Cox transform. It is 0 unless the model has such a shift."""
        return self._specification.shift

    @property
    def params(self) -> pd.Series:
        """The estimate of every parameter, as a Series indexed by name.

        Fixed parameters are included, at their given values.
        """
        return self._by_name(self._estimate.params, "estimate")

    @property
    def std_errors(self) -> pd.Series:
        """The standard errors from the Hessian, as a Series indexed by parameter name.

        They are the square roots of the diagonal of the inverse of minus the Hessian at the estimates (Hamilton 1994,
        section 5.8). A fixed parameter has 0. A standard error is NaN only if `findings` has `singular_hessian`.
        """
        return self._by_name(hessian_standard_errors(self._estimate), "std_error")

    @property
    def loglik(self) -> float:
        """The Gaussian log-likelihood of the differenced series, at the estimates.

        It includes the constant −(n/2) log 2π, and the Jacobian of any Box-Cox transform. Under
        `likelihood="restricted"` it is the restricted log-likelihood, with the constant of R's nlme.
        """
        if self._record.appended is None:
            return self._estimate.loglik
        return loglik(Likelihood(self._record.appended), self._estimate.params)

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood.

        It leaves out missing values, and the first values that differencing or a conditional likelihood takes as given.
        """
        return self._design.nobs

    @property
    def converged(self) -> bool:
        """Whether the optimiser met its convergence criterion at the estimates."""
        return self._estimate.maxima[0].converged

    @property
    def intercept(self) -> float:
        """The constant c when the model is written as a regression on its lags.

        It is the mean (or the drift) times φ(1)Φ(1), and 0 for a model without a constant.
        """
        if not self._specification.constant:
            return 0.0
        return float(self._intercept_at(self._estimate.params)[0])

    @property
    def intercept_std_error(self) -> float:
        """The standard error of `intercept`, by the delta method."""
        if not self._specification.constant:
            return 0.0
        params = self._estimate.params
        # The intercept is linear in each parameter, so a central difference is exact for any step.
        steps = 1e-4 * np.maximum(np.abs(params), 1.0)
        intercept_jacobian = jacobian(self._intercept_at, params, steps)
        variance = delta_method(intercept_jacobian, hessian_covariance(self._estimate))[0, 0]
        return float(np.sqrt(variance))

    @cached_property
    def findings(self) -> list[Finding]:
        """The reasons why the usual standard errors may not be reliable for this fit.

        Each has a `code`, such as "near_unit_root", and a `message`. The list is empty if no check failed.
        """
        return self._findings()

    # Residuals.

    @property
    def residuals(self) -> pd.Series:
        """The one-step prediction errors, as a Series with the index of the data.

        With a Box-Cox transform they are on the transformed scale. They are NaN in the rows that are not in the
        likelihood: missing values, and the first values that differencing or a conditional likelihood takes as given.
        """
        moments, errors = self._one_step
        return self._by_date(errors * self._design.response.unit(moments.power), "residual")

    @property
    def standardized_residuals(self) -> pd.Series:
        """The one-step prediction errors, each divided by its standard deviation.

        If the model is correct, they are independent and standard normal. They are NaN wherever `residuals` is.
        """
        moments, errors = self._one_step
        return self._by_date(errors / moments.sd, "standardized_residual")

    @property
    def fitted(self) -> pd.Series:
        """The one-step predictions on the data's scale, as a Series with the index of the data.

        With a Box-Cox transform they are medians. They are NaN wherever `residuals` is.
        """
        moments, _ = self._one_step
        return self._by_date(self._design.response.restore(moments.mean, moments.power), "fitted")

    def diagnostics(self, lags: int | None = None, *, arch: bool = False) -> pd.DataFrame:
        """Test whether the standardised residuals are Gaussian white noise.

        The row `ljung_box` tests for autocorrelation, and loses one degree of freedom for each free ARMA coefficient.
        The row `jarque_bera` tests for normality. The row `heteroskedasticity` is the F test that the last third of the
        residuals has the same variance as the first third.

        Args:
            lags: The number of autocorrelations in the Ljung-Box test. By default it is 10, or two seasonal periods if
                that is more, and at most a fifth of the residuals; but at least 3 more than the free ARMA coefficients.
            arch: Whether to add the row `arch`, a one-sided test for clusters of large residuals. Its statistic is
                standard normal if there are none.

        Returns:
            A DataFrame with a row for each test, and the columns `statistic`, `df` and `pvalue`.

        Raises:
            DataError: There are too few residuals, or they do not vary.
            ModelError: `lags` is not above the number of free ARMA coefficients and below the number of residuals.
        """
        residuals = self.standardized_residuals.to_numpy()
        tests = prepare_residuals(residuals, self._specification, lags).tests()
        if arch:
            tests = tests | {"arch": arch_test(residuals)}
        return pd.DataFrame.from_dict(tests, "index", columns=["statistic", "df", "pvalue"])

    # Properties of the fitted process.

    @property
    def roots(self) -> pd.DataFrame:
        """The roots of the AR and MA polynomials, as a DataFrame with a row for each.

        The columns are `part` ("ar", "ma", "sar" or "sma"), the complex `root`, its `modulus` and its `frequency`. A
        stationary and invertible model has every modulus above 1. Seasonal roots are those of the polynomial in Lˢ.
        Frequencies are in cycles per time step, or for seasonal roots in cycles per s time steps.
        """
        parts = []
        finite_roots = []
        for block, inverse_roots in block_roots(self._specification, self._estimate.coefficients).items():
            for inverse_root in inverse_roots:
                if abs(inverse_root) > MIN_INVERSE_ROOT:
                    parts.append(block)
                    finite_roots.append(1 / inverse_root)

        roots = np.array(finite_roots, dtype=complex)
        frequencies = np.abs(np.angle(roots)) / (2 * np.pi)
        return pd.DataFrame({"part": parts, "root": roots, "modulus": np.abs(roots), "frequency": frequencies})

    def acf(self, lags: int = 20) -> pd.Series:
        """Compute the autocorrelations that the fitted model implies for the differenced series.

        Args:
            lags: The highest lag.

        Returns:
            A Series indexed by the lags 0, …, `lags`.

        Raises:
            ModelError: `lags` is not a positive whole number, or the fitted AR part is not stationary.
        """
        ar, ma = lag_polynomials(self._specification, self._estimate.coefficients)
        autocovariances = properties.autocovariances(ar, ma, check_count(lags, "lags") + 1)
        return by_lag(autocovariances / autocovariances[0], "acf")

    def pacf(self, lags: int = 20) -> pd.Series:
        """Compute the partial autocorrelations that the fitted model implies for the differenced series.

        Args:
            lags: The highest lag, at most 5,000.

        Returns:
            A Series indexed by the lags 0, …, `lags`, with the value 1 at lag 0.

        Raises:
            ModelError: `lags` is not a whole number from 1 to 5,000, or the fitted AR part is not stationary.
        """
        lags = check_count(lags, "lags", most=MAX_PACF_LAGS)
        return pacf_from_acf(self.acf(lags))

    def psi_weights(self, lags: int = 20) -> pd.Series:
        """Compute the impulse response: the effect ψⱼ on y of one unit of noise j periods earlier.

        The weights are those of the undifferenced series, ψ(L) = θ(L)Θ(Lˢ) / [φ(L)Φ(Lˢ)(1 − L)ᵈ(1 − Lˢ)ᴰ].

        Args:
            lags: The highest lag.

        Returns:
            A Series indexed by the lags 0, …, `lags`, with ψ₀ = 1.

        Raises:
            ModelError: `lags` is not a positive whole number.
        """
        weights = impulse_responses(self._specification, self._estimate.coefficients, check_count(lags, "lags"))
        return by_lag(weights, "psi")

    # Prediction and simulation.

    @keeping_warning_filters
    def forecast(self, steps: int, exog: Any = None, level: float = 0.95, *, origin: Any = None) -> pd.DataFrame:
        """Forecast the series, with prediction intervals.

        The forecasts are exact for a finite sample. They treat the estimates as the true parameters, so the intervals
        do not allow for the error of estimation.

        Args:
            steps: The number of periods to forecast.
            exog: The future values of the regressors, with a row for each step. Columns are matched by name.
                Regressors from `armacheck.terms` need no values.
            level: The coverage of the prediction intervals, between 0 and 1.
            origin: A date, label or position from which to forecast, in place of the end of the series. Only the values
                up to that row are used, with the same estimates. The regressors then take their values in the sample,
                unless `exog` gives them for every step.

        Returns:
            A DataFrame indexed by the future dates, with the columns `mean`, `se`, `lower` and `upper`. With a Box-Cox
            transform, all are on the data's scale, and a further column `median` holds the back-transformed forecast.

        Raises:
            DataError: The future values of the regressors are missing, or do not match the model's.
            ModelError: `steps`, `level` or `origin` is not valid, or the forecasts of an explosive model overflow.

        Examples:
            >>> fit = ac.ARIMA(ac.datasets.load("lake_huron"), order=(2, 0, 0)).fit()
            >>> forecasts = fit.forecast(3)
            >>> forecasts["mean"].round(1).tolist()
            [579.8, 579.6, 579.4]
            >>> forecasts["se"].round(2).tolist()
            [0.69, 1.0, 1.16]
        """
        params = self._estimate.params
        table = forecast(self._design, params, steps, exog, level, origin)
        return note_infinite_limits(table, self._design, params)

    def interpolate(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate each missing value of the series from all the observed values, before and after it.

        The estimates of the parameters are treated as their true values.

        Args:
            level: The coverage of the intervals, between 0 and 1.

        Returns:
            A DataFrame with a row for each missing value, and the same columns as `forecast`. A row is NaN if the data
            do not determine that value, or if a regressor is missing there too.

        Raises:
            ModelError: `level` is not between 0 and 1, or there are too many missing values to estimate at once.
        """
        response, moments, missing_rows = interpolate(self._design, self._estimate.params)
        index = self._design.observations.index[missing_rows]
        return prediction_table(response, moments, check_level(level), index)

    def simulate(self, paths: int = 1, seed: int | None = None) -> pd.DataFrame:
        """Simulate new series from the fitted model, on the dates and with the regressors of the data.

        Each series shares with the data the first values that differencing or a conditional likelihood takes as given.

        Args:
            paths: The number of series.
            seed: A seed that makes the result reproducible. With None, each call gives different series.

        Returns:
            A DataFrame with the index of the data, and a column for each simulated series.

        Raises:
            ModelError: `paths` is not a positive whole number, or `seed` is not a non-negative whole number.
        """
        generator = np.random.default_rng(check_seed(seed))
        predictor = in_sample_predictor(self._design)
        params_by_path = np.tile(self._estimate.params, (check_count(paths, "paths"), 1))
        simulated = predictor.replicate(params_by_path, generator)
        return pd.DataFrame(simulated.T, self._design.observations.index)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {describe(self._design)}, log-likelihood {self.loglik:.3f}>"

    # Helpers, which the subclasses use too.

    @property
    def _estimate(self) -> Estimate:
        """The maxima and the Hessian, from the sample that was fitted."""
        return self._record.estimate

    @property
    def _design(self) -> Design:
        """The model with all its observations, including any that were appended."""
        return self._record.design

    @property
    def _specification(self) -> Specification:
        """The orders, the parameter names and the other choices that define the model."""
        return self._record.specification

    @cached_property
    def _one_step(self) -> tuple[Moments, Vector]:
        """The one-step predictive means and standard deviations, and the prediction errors, each of shape (nobs,)."""
        return in_sample_predictor(self._design).one_step(self._estimate.params)

    def _by_name(self, values: Vector, series_name: str) -> pd.Series:
        """Return a copy of a vector of shape (n_params,) as a Series indexed by parameter name."""
        index = _name_index(self._specification.names).view()  # The view has a name of its own.
        return pd.Series(values.copy(), index=index, name=series_name, copy=False)

    def _on_all_rows(self, values: Vector) -> Vector:
        """Expand a vector of shape (nobs,) to the length of the series, with NaN in the rows outside the likelihood."""
        expanded = np.full(self._design.observations.values.size, np.nan)
        expanded[self._design.likelihood_rows] = values
        return expanded

    def _by_date(self, values: Vector, series_name: str) -> pd.Series:
        """Return a vector of shape (nobs,) as a Series with the index of the data."""
        return pd.Series(self._on_all_rows(values), index=self._design.observations.index, name=series_name)

    def _intercept_at(self, params: Vector) -> Vector:
        """Return the mean times φ(1)Φ(1) at any parameters, as an array of shape (1,). The mean is their first."""
        ar, _ = lag_polynomials(self._specification, params[self._specification.coefficient_slice])
        return np.asarray(params[:1] * ar.sum())

    def _findings(self) -> list[Finding]:
        """Run the checks on the estimates and on the residuals."""
        estimate = self._estimate
        if self._record.appended is None:
            # This gives the same residuals as `standardized_residuals`, but faster, which matters in a batch.
            errors, variances = estimate.likelihood.one_step(estimate.point)
            residuals = self._on_all_rows(errors / np.sqrt(variances))
        else:
            residuals = self.standardized_residuals.to_numpy()
        return [
            *rate_findings(estimate),
            *fit_findings(estimate, self._record.searched),
            *residual_findings(self._design, estimate.params, residuals, self._record.searched),
        ]

    def _cov(self, kind: CovarianceKind) -> pd.DataFrame:
        """Return the covariance of the estimates by the estimator `kind`, labelled by parameter name."""
        names = list(self._specification.names)
        return pd.DataFrame(covariance(self._estimate, kind), index=names, columns=names)

    def _std_errors(self, kind: CovarianceKind) -> pd.Series:
        """Return the standard errors by the covariance estimator `kind`."""
        variances = np.diag(covariance(self._estimate, kind))
        return self._by_name(np.sqrt(variances), "std_error")

    def _wald_intervals(self, level: float, kind: CovarianceKind) -> pd.DataFrame:
        """Return each estimate ± z standard errors, in the columns lower and upper."""
        z = NormalDist().inv_cdf((1 + check_level(level)) / 2)
        margins = z * self._std_errors(kind)
        return pd.DataFrame({"lower": self.params - margins, "upper": self.params + margins})

    def _summary(self, details: str, kind: CovarianceKind) -> Summary:
        """Return the table of estimates, with `details` after the log-likelihood on the first line."""
        std_errors = self._std_errors(kind)
        intervals = self._wald_intervals(0.95, kind)
        table = estimates_table(self.params, std_errors, intervals, self._specification.fixed_values)

        lines = [f"{self.nobs:,} observations, log-likelihood {self.loglik:.3f}, {details}"]
        if self._specification.integrated_names:
            lines.append(RESTRICTED_NOTE)
        if kind != "hessian":
            lines.append(f"The standard errors are of the kind {kind!r}.")
        if self._record.appended is not None:
            lines.append(f"Estimates and errors are from the first {self._estimate.design.nobs:,}.")
        if self._design.observations.remarks:
            lines.append(self._design.observations.remarks)
        return Summary(describe(self._design), lines, table, self.findings)


def record_of(fit: BaseFit) -> FitRecord:
    """Return the record behind a fit. The rest of the package uses this, so that `Fit` needs no more public members."""
    if not isinstance(fit, BaseFit):
        raise TypeError(f"Expected a fit, such as the result of model.fit(), but got {type(fit).__name__}.")
    return fit._record  # noqa: SLF001
