"""One-step predictions, forecasts and simulated series at given parameters, by the likelihood's own filter.

Write zₜ for the response (the series after any Box-Cox transform), δ(L) for the differencing polynomial, and φ(L) and
θ(L) for the AR and MA polynomials with their seasonal parts multiplied out. The differences of z, less their
regression, are a zero-mean ARMA process, which is called the ARMA series below.

To forecast from row n, the future rows are treated as missing values. Like any gap they are filled with arbitrary
values z̃, and the filter finds by how much those differ from their expectation given the data:

    forecast of zₙ₊ₕ = z̃ₙ₊ₕ − (the filter's error in row n + h).

If the series has no gaps, and is long enough for the variance of the one-step error to have converged to sigma2, a
cheaper formula from Box and Jenkins (Time Series Analysis, chapter 5) gives the same result. Filter z̃ as if it had
been observed, to get its one-step errors e. With the weights ψ(L) = θ(L) / (φ(L)δ(L)),

    forecast of zₙ₊ₕ = z̃ₙ₊ₕ − (eₙ₊ₕ + ψ₁eₙ₊ₕ₋₁ + … + ψₕ₋₁eₙ₊₁),
    its variance = sigma2 (1 + ψ₁² + … + ψₕ₋₁²).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from armacheck.models.data import (
    Design,
    Response,
    difference,
    differenced_regressors,
    differencing_polynomial,
    fill_column_gaps,
    fill_gaps,
    plan_rows,
)
from armacheck.models.likelihood import RowPlan, filter_graph
from armacheck.models.process import lag_polynomials, properties
from armacheck.models.terms import apply_rate
from armacheck.support.basics import Array3D, ArrayOrTensor, DataError, Mask, Matrix, Vector

MAX_BATCH_ENTRIES = 2**19
"""To limit memory, draws are processed in batches for which draws × rows is about this number."""
# The filter has converged when the standard deviation of the one-step error, divided by sigma, is this close to 1.
CONVERGENCE_TOLERANCE = 5e-12


@dataclass(frozen=True, eq=False)
class Moments:
    """The means and standard deviations of normal predictions, on the scale of the response.

    `Response.restore` and `Response.restored_moments` convert them to the scale of y.

    Attributes:
        mean: (n_predictions,) The means, or (n_draws, n_predictions) for many draws of the parameters.
        sd: The standard deviations, in the same shape.
        power: The Box-Cox power of that scale. It is a number, or a column (n_draws, 1) if it varies between draws.
    """

    mean: Vector
    sd: Vector
    power: ArrayOrTensor


class _PreparedDraws(NamedTuple):
    """What the filter needs for each of several draws of the parameters.

    Attributes:
        response: (n_draws, n_rows) The response with its gaps and future rows filled. It has only one row if all draws
            have the same Box-Cox power.
        arma_series: (n_draws, n_differenced) The differenced response, less its regression.
        coefficients: (n_draws, n_coefficients) The ARMA coefficients.
        sigma: (n_draws, 1) The standard deviation of the shocks, in units of the response.
        power: The Box-Cox power, as in `Moments`.
    """

    response: Matrix
    arma_series: Matrix
    coefficients: Matrix
    sigma: Matrix
    power: ArrayOrTensor


class _ForecastErrors(NamedTuple):
    """What the filter finds in the future rows. Each field is (n_draws, n_steps).

    Attributes:
        filling_errors: The filled value less the forecast, in units of the response.
        relative_sds: The standard deviation of the forecast error, divided by sigma.
        simulated: A random draw of the forecast errors, divided by sigma. It has no meaning if no draw was asked for.
    """

    filling_errors: Matrix
    relative_sds: Matrix
    simulated: Matrix


@dataclass(frozen=True, eq=False)
class Predictor:
    """The series of a design from its first observed value on, followed by the rows that are to be forecast.

    In every method, `params` holds all parameters in the data's units, in the order of `Specification.names`.

    Attributes:
        design: The model and its data.
        future_exog: (n_steps, n_regressors) The regressors in the future rows, laid out like `Observations.exog`. It
            has no rows if nothing is to be forecast.
    """

    design: Design
    future_exog: Matrix

    @property
    def n_steps(self) -> int:
        """The number of future rows."""
        return len(self.future_exog)

    @cached_property
    def response(self) -> Response:
        """The response in the sample's rows and the future ones. It converts predictions back to the scale of y."""
        return Response(self.design.specification, fill_gaps(self._values), self.design.response.log_unit)

    def one_step(self, params: Vector) -> tuple[Moments, Vector]:
        """Predict each value from those before it, for one vector of parameters.

        Returns:
            The predictions, and their errors in units of the response, in the nobs rows `Design.likelihood_rows`.
        """
        mean, sd, errors = self._one_step_batch(params[None])[:, 0]
        return Moments(mean, sd, np.ravel(self._power(params[None]))[0]), errors

    def one_step_by_draw(self, params: Matrix) -> Moments:
        """Predict each value from those before it, for each row of `params`. The moments are (n_draws, nobs)."""
        batch_results = [self._one_step_batch(batch)[:2] for batch in self._batches(params)]
        mean, sd = np.concatenate(batch_results, axis=1)
        return Moments(mean, sd, self._power(params))

    def forecast(self, params: Matrix, generator: np.random.Generator | None = None) -> tuple[Moments, Matrix]:
        """Compute the exact distribution of the future rows given all observed values, for each draw of the parameters.

        Args:
            params: (n_draws, n_parameters) The parameters.
            generator: The source of random numbers, if paths are to be simulated.

        Returns:
            The moments of the forecasts, and one simulated path for each draw. All are (n_draws, n_steps), on the scale
            of the response. The paths have no meaning if `generator` is None.

        Raises:
            DataError: If a future value depends on a missing starting value that the data do not determine.
        """
        _, is_unpredictable = self._row_plan
        if is_unpredictable[-self.n_steps :].any():
            raise DataError("A season has too few observed values to fix its level, so it cannot be forecast.")

        batch_results = [self._forecast_batch(batch, generator) for batch in self._batches(params)]
        mean, sd, paths = np.concatenate(batch_results, axis=1)
        return Moments(mean, sd, self._power(params)), paths

    def replicate(self, params: Matrix, generator: np.random.Generator) -> Matrix:
        """Simulate a new series from the model for each row of `params` (n_draws, n_parameters).

        Each series shares with the data those first values that differencing and conditioning take as given.

        Returns:
            (n_draws, n_rows) The series on the scale of y, with NaN in the rows before the first observed value.
        """
        series = np.vstack([self._replicate_batch(batch, generator) for batch in self._batches(params)])
        n_leading_gaps = self.design.span.start
        return np.pad(series, ((0, 0), (n_leading_gaps, 0)), constant_values=np.nan)

    @cached_property
    def _values(self) -> Vector:
        """(n_rows,) The series from its first observed value on, followed by NaN in each future row."""
        sample = self.design.observations.values[self.design.span.start :]
        return np.concatenate([sample, np.full(self.n_steps, np.nan)])

    @cached_property
    def _regressors(self) -> Matrix:
        """(n_beta, n_differenced) The constant and the differenced regressors, in the sample and the future."""
        exog = np.vstack([self.design.observations.exog[self.design.span.start :], self.future_exog])
        return differenced_regressors(self.design.specification, fill_column_gaps(exog))

    @cached_property
    def _row_plan(self) -> tuple[RowPlan, Mask]:
        """The filter's plan with the future rows as gaps, and the mask of the rows that cannot be predicted."""
        return plan_rows(self.design.specification, np.isnan(self._values))

    @cached_property
    def _differencing_polynomial(self) -> Vector:
        """The coefficients of δ(L)."""
        return differencing_polynomial(self.design.specification.difference_lags)

    def _batches(self, params: Matrix) -> Iterator[Matrix]:
        """Yield the rows of `params` in batches that keep the arrays within `MAX_BATCH_ENTRIES`."""
        batch_size = max(1, MAX_BATCH_ENTRIES // self._values.size)
        for start in range(0, len(params), batch_size):
            yield params[start : start + batch_size]

    def _power(self, params: Matrix) -> ArrayOrTensor:
        """Return each draw's Box-Cox power as a column if it is a parameter, and otherwise the design's own power."""
        if self.design.specification.boxcox == "mle":
            return params[:, -1:]
        return self.design.power

    def _prepare(self, params: Matrix) -> _PreparedDraws:
        """Transform and difference the series, and subtract its regression, for each row of `params`."""
        specification = self.design.specification
        coefficient_slice = specification.coefficient_slice
        power = self._power(params)
        data_beta = params[:, : coefficient_slice.start]
        data_sigma2 = params[:, coefficient_slice.stop, None]
        beta, sigma2 = self.response.from_data_units(data_beta, data_sigma2, power)

        response = np.atleast_2d(self.response.at(power))
        differenced = difference(response.T, specification.difference_lags).T
        return _PreparedDraws(
            response=response,
            arma_series=differenced - self._regression(beta, params[:, specification.rate_slice]),
            coefficients=params[:, coefficient_slice],
            sigma=np.sqrt(sigma2),
            power=power,
        )

    def _regression(self, beta: Matrix, rates: Matrix) -> Matrix:
        """Return the differenced regression (n_draws, n_differenced), for each draw of `beta` and of the `rates`."""
        design = self.design
        specification = design.specification
        regression = beta @ self._regressors

        # `_regressors` are at the rate 0. The filter is linear, so it can be applied to a term's whole effect at once.
        slopes = beta[:, int(specification.constant) :]
        for index, rate in enumerate(design.observations.estimated_rates):
            inputs = np.vstack([design.observations.exog[:, rate.columns], self.future_exog[:, rate.columns]])
            weights = slopes[:, rate.columns]
            direct_effect = weights @ fill_column_gaps(inputs).T
            earlier_effect = weights.sum(axis=1, keepdims=True) * rate.earlier_input
            carried_over = apply_rate(direct_effect, rates[:, index, None], earlier_effect) - direct_effect
            regression += difference(carried_over.T[design.span.start :], specification.difference_lags).T
        return regression

    def _filter(self, coefficients: Matrix, series: Array3D, rows: RowPlan) -> tuple[Array3D, Matrix]:
        """Run the likelihood's filter for each draw.

        Args:
            coefficients: (n_draws, n_coefficients) The ARMA coefficients.
            series: (n_draws, n_series, n_differenced) One or more zero-mean series for each draw.
            rows: The filter's plan for the differenced rows.

        Returns:
            The prediction errors, in the shape of `series`, and their standard deviations divided by sigma, as
            (n_draws, n_differenced).
        """
        n_draws = len(series)
        n_errors = series[0].size
        output_sizes = {"errors": n_errors, "precisions": rows.row_codes.size}
        input_shapes = [coefficients.shape[1:], series.shape[1:]]
        program = filter_graph.bind(output_sizes, input_shapes, orders=self.design.specification.orders, rows=rows)

        # The compiled program takes each draw's inputs side by side in one row, and returns its outputs likewise.
        outputs = program.map(np.hstack([coefficients, series.reshape(n_draws, n_errors)]))
        errors = outputs[:, :n_errors].reshape(series.shape)
        precisions = outputs[:, n_errors:]
        with np.errstate(divide="ignore"):
            return errors, 1 / np.sqrt(precisions)

    def _one_step_batch(self, params: Matrix) -> Array3D:
        """Return the one-step predictions, their standard deviations and their errors, as (3, n_draws, nobs)."""
        draws = self._prepare(params)
        rows = self.design.rows
        sample_series = draws.arma_series[:, None, : rows.row_codes.size]
        all_errors, all_relative_sds = self._filter(draws.coefficients, sample_series, rows)
        errors = all_errors[:, 0, rows.in_likelihood]
        relative_sds = all_relative_sds[:, rows.in_likelihood]

        observed = draws.response[:, self.design.likelihood_rows - self.design.span.start]
        return np.array([observed - errors, draws.sigma * relative_sds, errors])

    def _forecast_batch(self, params: Matrix, generator: np.random.Generator | None) -> Array3D:
        """Return the forecasts' means, their standard deviations and simulated paths, as (3, n_draws, n_steps)."""
        draws = self._prepare(params)
        ar, ma = lag_polynomials(self.design.specification, draws.coefficients)

        sample_rows = self.design.rows
        has_inner_gaps = sample_rows.patterns.size > 0
        has_trailing_gaps = draws.arma_series.shape[1] - self.n_steps != sample_rows.row_codes.size
        if has_inner_gaps or has_trailing_gaps:
            errors = _ForecastErrors(*np.zeros((3, len(params), self.n_steps)))
            needs_full_filter = np.ones(len(params), bool)
        else:
            errors, has_converged = self._errors_by_psi_weights(draws, ar, ma, generator)
            needs_full_filter = ~has_converged

        if needs_full_filter.any():
            exact_errors = self._errors_by_full_filter(draws, ar, ma, needs_full_filter, generator)
            errors.filling_errors[needs_full_filter] = exact_errors.filling_errors
            errors.relative_sds[needs_full_filter] = exact_errors.relative_sds
            errors.simulated[needs_full_filter] = exact_errors.simulated

        mean = draws.response[:, -self.n_steps :] - errors.filling_errors
        sd = draws.sigma * errors.relative_sds
        paths = mean + draws.sigma * errors.simulated
        return np.array([mean, sd, paths])

    def _errors_by_psi_weights(
        self, draws: _PreparedDraws, ar: Matrix, ma: Matrix, generator: np.random.Generator | None
    ) -> tuple[_ForecastErrors, Mask]:
        """Apply the formula with ψ weights, for a series without gaps. `ar` and `ma` hold each draw's polynomials.

        Returns:
            The forecast errors, and a mask (n_draws,) of the draws whose filter has converged. The formula is exact
            only for those.
        """
        sample_rows = self.design.rows
        first_future_row = sample_rows.row_codes.size
        row_codes = np.pad(sample_rows.row_codes, (0, self.n_steps))  # The code 0 marks a row as observed.
        no_patterns = np.empty((0, 1))
        future_as_observed = RowPlan(sample_rows.exact, row_codes, no_patterns)
        one_step_errors, one_step_sds = self._filter(draws.coefficients, draws.arma_series[:, None], future_as_observed)
        has_converged = np.abs(one_step_sds[:, first_future_row] - 1) < CONVERGENCE_TOLERANCE

        # Differencing the zero-padded coefficients of φ(L) multiplies it by δ(L).
        lags = self.design.specification.difference_lags
        padded_ar = np.pad(ar, ((0, 0), (sum(lags), sum(lags))))
        integrated_ar = difference(padded_ar.T, lags).T

        filling_errors = properties.arma_filter(one_step_errors[:, 0, first_future_row:], integrated_ar, ma)
        psi = properties.psi_weights(integrated_ar, ma, self.n_steps)
        relative_sds = np.sqrt(np.cumsum(psi**2, axis=1))
        if generator is None:
            simulated = np.zeros(filling_errors.shape)
        else:
            shocks = generator.standard_normal(filling_errors.shape)
            simulated = properties.arma_filter(shocks, integrated_ar, ma)
        return _ForecastErrors(filling_errors, relative_sds, simulated), has_converged

    def _errors_by_full_filter(
        self, draws: _PreparedDraws, ar: Matrix, ma: Matrix, is_selected: Mask, generator: np.random.Generator | None
    ) -> _ForecastErrors:
        """Filter the selected draws with the future rows as gaps. `ar` and `ma` hold each draw's polynomials."""
        arma_series = draws.arma_series[is_selected]
        series = [arma_series]
        if generator is not None:
            # Forecast errors do not depend on the observed values. So those of a series that is simulated from the
            # model, and given the same gaps, have the distribution that is needed.
            series.append(properties.simulate(ar[is_selected], ma[is_selected], arma_series.shape, generator))

        rows, _ = self._row_plan
        errors, relative_sds = self._filter(draws.coefficients[is_selected], np.stack(series, axis=1), rows)
        future_rows = slice(arma_series.shape[1] - self.n_steps, None)
        return _ForecastErrors(
            filling_errors=errors[:, 0, future_rows],
            relative_sds=relative_sds[:, future_rows],
            simulated=errors[:, -1, future_rows],
        )

    def _replicate_batch(self, params: Matrix, generator: np.random.Generator) -> Matrix:
        """Return one simulated series on the scale of y for each row of `params`, from the first observed row on.

        The new response is the old one plus (new ARMA series − old ARMA series) / δ(L). This keeps the starting values
        and the regression as they are.
        """
        specification = self.design.specification
        draws = self._prepare(params)
        ar, ma = lag_polynomials(specification, draws.coefficients)
        n_draws, n_differenced = draws.arma_series.shape
        n_rows = draws.response.shape[1]
        n_given = specification.n_conditioning_rows

        # Under a conditional likelihood, the simulation starts from zeros and not from the stationary distribution.
        is_exact = specification.has_stationary_start
        old_series = draws.arma_series[:, n_given:]
        new_series = draws.sigma * properties.simulate(ar, ma, old_series.shape, generator, is_exact)

        changes = np.zeros((n_draws, n_rows))
        first_new_row = n_rows - n_differenced + n_given
        changes[:, first_new_row:] = new_series - old_series
        if n_given:
            changes[:, first_new_row:] += _continue_autoregression(draws.arma_series[:, :n_given], ar, n_differenced)

        new_response = draws.response + properties.arma_filter(changes, self._differencing_polynomial)
        return self.response.restore(new_response, draws.power)


def in_sample_predictor(design: Design) -> Predictor:
    """Return a predictor with no future rows, for one-step predictions and for simulating the sample again."""
    return Predictor(design, future_exog=np.empty((0, len(design.specification.regressors))))


def _continue_autoregression(first_values: Matrix, ar: Matrix, length: int) -> Matrix:
    """Continue each row of `first_values` by φ(L)u = 0 until it has `length` values, and return only the new ones."""
    n_given = first_values.shape[1]

    # Find the inputs from which the filter 1/φ(L) reproduces the first values, and follow them with zeros.
    first_inputs = properties.arma_filter(first_values, properties.ONE, ar)
    inputs = np.pad(first_inputs, ((0, 0), (0, length - n_given)))
    return properties.arma_filter(inputs, ar)[:, n_given:]
