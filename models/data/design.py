"""A model joined to its data, with the data standardised for the likelihood.

Optimisers and samplers work best when every parameter is of order 1 and the regression coefficients are nearly
uncorrelated, whatever the units of the data. So `build_design` standardises the data, in five steps:

1. Drop the missing values at either end, and fill the other gaps (see gaps.py).
2. Apply the Box-Cox transform, if there is one. The result is called the response (see response.py).
3. Difference the response and the regressors, giving w and X. The constant is a column of ones in X.
4. Subtract from w its regression on X, with the fixed coefficients at their values and the others at their
   least-squares estimates. Call these coefficients `beta_origin`. Divide the residuals by their root mean square,
   `scale`.
5. Replace the columns of X that have free coefficients by orthonormal combinations Q, each with a mean square of 1.

The likelihood is then that of a regression with ARMA errors for the standardised data:

    (w − X beta_origin) / scale = Q b + u,    where u is an ARMA process whose shocks have the variance v.

The ARMA coefficients are the same as in the original model. The other parameters of the response's model are

    beta = beta_origin + beta_basis b    and    sigma2 = scale² v.

So b = 0 is the least-squares fit, and v = 1 if the residuals are white noise. `Design.to_params` converts parameters to
the data's units, and `Design.log_jacobian` converts the log-likelihood.

If some regressors depend on estimated rates, all this is done at initial values of the rates. At other values X
changes, and with it the left-hand side and Q, but `beta_origin`, `beta_basis` and `scale` stay as they are.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from armacheck.models.likelihood import RateInputs, RowPlan, series_at_rates
from armacheck.models.process import Specification
from armacheck.support.basics import ArrayOrTensor, DataError, Integers, Matrix, Vector

from .feasibility import check_feasible, count_multiplications, exact_fit_error, too_short_error
from .gaps import difference, fill_gaps, plan_rows
from .observations import Observations
from .rates import build_rate_inputs, check_rates, initial_rates
from .regressors import (
    RELATIVE_ROUNDING_ERROR,
    differenced_regressors,
    fill_column_gaps,
    orthonormalise,
    root_mean_square,
    whitened,
)
from .response import Response

# If the Box-Cox power is to be estimated, the data are standardised at this one, halfway between logs and no transform.
INITIAL_POWER = 0.5
# A series that varies by less is refused, since the powers of its scale that derivatives need could underflow.
MIN_SCALE = 1e-60
# The error for an exact fit names the regressors whose effect exceeds the rounding error by this factor.
MIN_EFFECT_OVER_ROUNDING_ERROR = 1e3


@dataclass(frozen=True, eq=False)
class Design:
    """A model, its data, and the standardised arrays that the likelihood takes. Build one with `build_design`.

    The module's docstring describes the standardisation. In the shapes, n_differenced is the length of `span` less the
    d + sD rows that differencing uses up. n_beta counts the constant and the regressors, and n_free_beta counts those
    of them whose coefficients are not fixed.

    Attributes:
        specification: The model.
        observations: The series and its regressors, in their own units.
        span: The rows of `observations` from the first observed value to the last.
        response: The series in the rows of `span`, with its gaps filled, and its Box-Cox transform.
        rows: How the filter treats each of the n_differenced rows, and which of them contribute to the likelihood.
        series: (1 + n_free_beta, n_differenced) The standardised data, which have no units. Row 0 is the residuals of
            the differenced response, divided by `scale`. The other rows are the orthonormal regressors Q.
        beta_origin: (n_beta,) The least-squares estimate of each regression coefficient, or its fixed value. It is in
            units of the response per unit of the regressor.
        beta_basis: (n_beta, n_free_beta) The change in each regression coefficient per unit of each coefficient b of
            the orthonormal regressors, in the units of `beta_origin`. The row of a fixed coefficient is zero.
        scale: The root mean square of the least-squares residuals, in units of the response.
        power: The Box-Cox power at which `series`, `beta_origin` and `scale` were computed. If the power is estimated,
            this is only a starting value. If there is no transform it is 0, and has no effect.
        rates: (n_rates,) The rates at which they were computed. Those that are not fixed are only starting values.
        rate_inputs: How `series` depends on the rates, or None if the model has none.
    """

    specification: Specification
    observations: Observations
    span: slice
    response: Response
    rows: RowPlan
    series: Matrix
    beta_origin: Vector
    beta_basis: Matrix
    scale: float
    power: float
    rates: Vector
    rate_inputs: RateInputs | None

    @cached_property
    def nobs(self) -> int:
        """The number of rows that contribute to the likelihood, after differencing, conditioning and gaps."""
        return self.rows.n_in_likelihood

    @property
    def n_contrasts(self) -> int:
        """The number of values of which the likelihood is a density: `nobs`, less one for each β under REML."""
        return self.nobs - len(self.specification.integrated_names)

    @cached_property
    def likelihood_rows(self) -> Integers:
        """(nobs,) The positions in `observations` of the rows that contribute to the likelihood."""
        first_differenced_row: int = self.span.start + sum(self.specification.difference_lags)
        return first_differenced_row + np.flatnonzero(self.rows.in_likelihood)

    @property
    def cost(self) -> int:
        """The approximate number of multiplications in one pass of the filter."""
        n_differenced = self.series.shape[1]
        has_gaps = self.rows.patterns.size > 0
        n_gaps = n_differenced - self.nobs if has_gaps else 0
        return count_multiplications(self.specification, n_differenced, n_gaps)

    def with_specification(self, **changes: Any) -> "Design":
        """Return the design of the same observations under a model with these fields of `Specification` changed."""
        return build_design(replace(self.specification, **changes), self.observations)

    def with_fixed(self, values: Mapping[str, float]) -> "Design":
        """Return the design of the same model with these parameters fixed too, at values in the data's units."""
        all_values = self.specification.fixed_values | dict(values)
        fixed = tuple((name, all_values[name]) for name in self.specification.names if name in all_values)
        return self.with_specification(fixed=fixed)

    def until(self, length: int) -> "Design":
        """Return the design cut to the first `length` rows of the observations, for forecasting from that point.

        The standardisation stays that of the whole sample, and the rows need not be enough to estimate the model. So
        the result serves only for prediction at given parameters.

        Raises:
            DataError: If those rows hold fewer values than differencing and conditioning use up.
        """
        specification = self.specification
        observations = self.observations.head(length)
        observed_rows = np.flatnonzero(~np.isnan(observations.values))
        n_needed = max(sum(specification.difference_lags) + specification.n_conditioning_rows, 1)
        if observed_rows.size < n_needed:
            raise DataError(f"The origin is too early: the model needs {n_needed} values up to it.")

        span = slice(self.span.start, int(observed_rows[-1]) + 1)
        rows, _ = plan_rows(specification, np.isnan(observations.values[span]))
        n_differenced = rows.row_codes.size
        return replace(self, observations=observations, span=span, rows=rows, series=self.series[:, :n_differenced])

    def to_params(
        self,
        weights: Matrix,
        coefficients: Matrix,
        variance: Matrix,
        power: Matrix,
        rates: Matrix,
    ) -> Matrix:
        """Convert the parameters of the standardised data to the data's units.

        The arguments may have the same leading axes, such as one for draws.

        Args:
            weights: (…, n_free_beta) The coefficients b of the orthonormal regressors.
            coefficients: (…, n_coefficients) All ARMA coefficients, fixed or free.
            variance: (…, 1) The variance v of the standardised shocks.
            power: (…, 1) The Box-Cox power.
            rates: (…, n_rates) All the rates, fixed or free.

        Returns:
            (…, n_parameters) Every parameter, in the order of `Specification.names`.
        """
        beta = self.beta_origin + (self.beta_basis * weights[..., None, :]).sum(axis=-1)
        beta, sigma2 = self.response.to_data_units(beta, variance * self.scale**2, power)

        # Converting a fixed value there and back could change its last digit.
        fixed_values = self.specification.fixed_values
        if "sigma2" in fixed_values:
            sigma2 = np.full_like(sigma2, fixed_values["sigma2"])

        parts = [beta, coefficients, sigma2, rates]
        if self.specification.boxcox == "mle":
            parts.append(power)
        return np.concatenate(parts, axis=-1)

    def series_at_power(self, power: float) -> Matrix:
        """Return `series` with its first row computed at another Box-Cox power."""
        if power == self.power:
            return self.series
        return np.vstack([self.responses_at(power), self.series[1:]])

    def series_at(self, power: float, rates: Vector) -> Matrix:
        """Return `series` at another Box-Cox power and other rates (n_rates,)."""
        series = self.series_at_power(power)
        if self.rate_inputs is None or np.array_equal(rates, self.rates):
            return series
        return series_at_rates(series, np.ascontiguousarray(rates), self.rate_inputs)

    def responses_at(self, power: ArrayOrTensor) -> Matrix:
        """Return the first row of `series` at another Box-Cox power, with `beta_origin` and `scale` unchanged.

        If `power` is a column (n_draws, 1), the result is (n_draws, n_differenced).
        """
        response_change = self.response.at(power) - self.response.at(self.power)
        differenced_change = difference(response_change.T, self.specification.difference_lags).T
        return np.asarray(self.series[0] + differenced_change / self.scale)

    def log_jacobians(self, power: ArrayOrTensor) -> Vector:
        """Return what must be added to the pointwise log-likelihood of the standardised data to give that of y.

        The result (nobs,) is the log of the derivative of each standardised value with respect to y. Under a Box-Cox
        transform, a column of powers (n_draws, 1) gives a row for each.
        """
        if self.specification.boxcox is None:
            return np.broadcast_to(-np.log(self.scale), self.nobs)
        rows_in_span = self.likelihood_rows - self.span.start
        return np.asarray(self.response.log_jacobians(power)[..., rows_in_span] - np.log(self.scale))

    def log_jacobian(self, power: float) -> float:
        """Return what must be added to the total log-likelihood of the standardised data to give that of y."""
        if self.specification.is_restricted:
            return self._restricted_log_jacobian(power)
        if self.specification.boxcox is None:
            return -self.nobs * math.log(self.scale)
        return float(self.log_jacobians(power).sum())

    def _restricted_log_jacobian(self, power: float) -> float:
        """Return `log_jacobian` for the restricted likelihood.

        That is a density of n − k contrasts, so it takes the share (n − k)/n of the Jacobian of the n values. With the
        whole Jacobian, an estimated power would depend on the units of y (Box and Cox 1964).
        """
        of_contrasts = self.n_contrasts * self.log_jacobians(power).mean()

        # The term −½ log det(Xᵀ V⁻¹ X) was computed for Q = X T, where T is triangular.
        is_free = self.specification.free[: self.beta_origin.size]
        transformation = self.beta_basis[is_free] / self.scale
        of_regressors = np.log(np.abs(np.diag(transformation))).sum()
        return float(of_contrasts + of_regressors)

    def power_gradient(self, series_gradient: Vector, power: float) -> float:
        """Return the derivative of the log-likelihood of y with respect to the Box-Cox power, by the chain rule.

        Args:
            series_gradient: (n_differenced,) The gradient of the log-likelihood with respect to the first row of
                `series`.
            power: The power at which that gradient was computed.
        """
        differenced_derivative = difference(self.response.derivative(power), self.specification.difference_lags)
        through_series = series_gradient @ differenced_derivative / self.scale
        through_jacobian = self.response.logs[self.likelihood_rows - self.span.start].sum()
        share_of_jacobian = self.n_contrasts / self.nobs
        return float(through_series + share_of_jacobian * through_jacobian)


def build_design(specification: Specification, observations: Observations) -> Design:
    """Join a model to its data, and standardise the data as the module's docstring describes.

    Raises:
        DataError: If the model cannot be estimated from these data, for example because they are too few.
        ExactFitError: If the regressors and the differencing leave no noise to model. It is a kind of DataError.
        ModelError: If the model would need too much time or memory for this series.
    """
    check_rates(specification, observations)
    span = check_feasible(specification, observations)
    values = observations.values[span]
    rows, _ = plan_rows(specification, np.isnan(values))
    nobs = rows.n_in_likelihood
    fixed_values = specification.fixed_values
    free_beta_names = [name for name in specification.beta_names if name not in fixed_values]
    if nobs <= len(free_beta_names):
        raise too_short_error(specification, observations, nobs)

    # Fill the gaps, and apply the Box-Cox transform.
    power = _initial_power(specification)
    response = Response(specification, fill_gaps(values), _log_reference_value(specification, values))
    response_values = response.at(power)
    rates = initial_rates(specification)
    exog = fill_column_gaps(observations.exog_at(rates)[span])

    # Difference the data, and subtract the regressors whose coefficients are fixed.
    regressors = differenced_regressors(specification, exog)
    beta_origin = np.array([fixed_values.get(name, 0.0) for name in specification.beta_names])
    is_free = specification.free[: beta_origin.size]
    differenced = difference(response_values, specification.difference_lags)
    adjusted = differenced - beta_origin @ regressors
    series = np.concatenate([adjusted[None], regressors[is_free]])

    # Make the other regressors orthonormal, and subtract their least-squares fit.
    magnitudes = _regressor_magnitudes(specification, exog)
    transformation = orthonormalise(series, rows, free_beta_names, magnitudes[is_free], specification)
    beta_origin[is_free] = -transformation[0, 1:]
    scale = root_mean_square(whitened(series[:1], rows)[0])

    # Check that the residuals are more than rounding error, which each difference can double.
    largest_value = np.abs(response_values).max() + np.abs(beta_origin) @ magnitudes
    rounding_error = RELATIVE_ROUNDING_ERROR * 2 ** len(specification.difference_lags) * largest_value
    if scale <= rounding_error or (nobs > 1 and series[0].max() - series[0].min() <= rounding_error):
        if nobs <= len(specification.free_names):
            raise too_short_error(specification, observations, nobs)
        has_effect = np.abs(beta_origin) * magnitudes > MIN_EFFECT_OVER_ROUNDING_ERROR * rounding_error
        raise exact_fit_error(specification, has_effect)
    if scale < MIN_SCALE:
        raise DataError(f"y varies by about {scale:.0e}, too little to compute with. Rescale it.")

    # Divide the residuals by their scale.
    series[0] /= scale
    beta_basis = np.zeros((beta_origin.size, len(free_beta_names)))
    beta_basis[is_free] = scale * transformation[1:, 1:].T

    rate_inputs = None
    if specification.rates:
        loadings = np.vstack([-beta_origin, beta_basis.T]) / scale
        rate_inputs = build_rate_inputs(specification, observations, span, regressors, loadings)
    return Design(
        specification=specification,
        observations=observations,
        span=span,
        response=response,
        rows=rows,
        series=series,
        beta_origin=beta_origin,
        beta_basis=beta_basis,
        scale=scale,
        power=power,
        rates=rates,
        rate_inputs=rate_inputs,
    )


def _initial_power(specification: Specification) -> float:
    """Return the Box-Cox power at which the data are standardised, or 0 if there is no transform."""
    if isinstance(specification.boxcox, str):
        return specification.fixed_values.get("lambda", INITIAL_POWER)
    return specification.boxcox or 0.0


def _log_reference_value(specification: Specification, values: Vector) -> float:
    """Return the log of the value by which y is divided before a Box-Cox transform: its geometric mean, or else 1."""
    if specification.boxcox is None:
        return 0.0

    # A fixed regression coefficient or sigma2 refers to the transform of y itself, so y must then keep its units.
    parameters_with_units = {*specification.beta_names, "sigma2"}
    if specification.fixed_values.keys() & parameters_with_units:
        return 0.0
    return float(np.log(values[~np.isnan(values)] + specification.shift).mean())


def _regressor_magnitudes(specification: Specification, exog: Matrix) -> Vector:
    """Return the largest absolute value (n_beta,) of the constant and of each regressor, before differencing."""
    magnitudes: Vector = np.abs(exog).max(axis=0)
    if specification.constant:
        return np.concatenate([[1.0], magnitudes])
    return magnitudes
