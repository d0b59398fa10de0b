"""One-step errors, forecasts and simulated paths at given parameters, by the likelihood's own filter."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armacheck.models.data import (
    Design,
    Response,
    difference,
    differencing_polynomial,
    fill_column_gaps,
    fill_gaps,
    plan_rows,
    regression_columns,
)
from armacheck.models.likelihood import RowPlan, filter_graph
from armacheck.models.process import lag_polynomials, properties
from armacheck.support.basics import Array3D, ArrayOrTensor, DataError, Mask, Matrix, Vector

# Draws are taken in parts that fill arrays of about this size.
PART_ENTRIES = 2**19


@dataclass(frozen=True, eq=False)
class Moments:
    """Means and standard deviations on the scale of `Response.at(power)`. For draws, each has a row a draw."""

    mean: Vector
    sd: Vector
    power: ArrayOrTensor


@dataclass(frozen=True, eq=False)
class Predictor:
    """A design's series from its first observed value on, followed by `len(future)` missing rows.

    `params` always holds every parameter, in the data's units: one vector, or a row for each draw.
    """

    design: Design
    future: Matrix
    """(steps, k): the regressors' values to come."""

    @property
    def steps(self) -> int:
        return len(self.future)

    @cached_property
    def _values(self) -> Vector:
        return np.concatenate([self.design.observations.values[self.design.span.start :], np.full(self.steps, np.nan)])

    @cached_property
    def response(self) -> Response:
        return Response(self.design.specification, fill_gaps(self._values), self.design.response.log_unit)

    @cached_property
    def _columns(self) -> Matrix:
        exog = np.vstack([self.design.observations.exog[self.design.span.start :], self.future])
        return regression_columns(self.design.specification, fill_column_gaps(exog))

    @cached_property
    def _plan(self) -> tuple[RowPlan, Mask]:
        return plan_rows(self.design.specification, np.isnan(self._values))

    @cached_property
    def _delta(self) -> Vector:
        return differencing_polynomial(self.design.specification.difference_lags)

    def _parts(self, params: Matrix) -> Iterator[Matrix]:
        size = max(1, PART_ENTRIES // self._values.size)
        return (params[first : first + size] for first in range(0, len(params), size))

    def _unpack(self, params: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix, ArrayOrTensor]:
        """For each draw: the levels, their differences less the regression, the coefficients, sigma and the power."""
        specification, place = self.design.specification, self.design.specification.coefficient_slice
        power = params[:, -1:] if specification.boxcox == "mle" else self.design.power
        slopes, sigma2 = self.response.from_data_units(params[:, : place.start], params[:, place.stop, None], power)
        levels = np.atleast_2d(self.response.at(power))
        centred = difference(levels.T, specification.difference_lags).T - slopes @ self._columns
        return levels, centred, params[:, place], np.sqrt(sigma2), power

    def _filter(self, coefficients: Matrix, series: Array3D, rows: RowPlan) -> tuple[Array3D, Matrix]:
        """Errors (draws, k, n) and their standard deviations over sigma (draws, n), for series of the same shape."""
        count, size = len(series), series[0].size
        shapes, outputs = [coefficients.shape[1:], series.shape[1:]], {"errors": size, "precisions": rows.kinds.size}
        bound = filter_graph.bind(outputs, shapes, orders=self.design.specification.orders, rows=rows)
        results = bound.map(np.hstack([coefficients, series.reshape(count, size)]))
        with np.errstate(divide="ignore"):
            return results[:, :size].reshape(series.shape), 1 / np.sqrt(results[:, size:])

    def one_step(self, params: Vector) -> tuple[Moments, Vector]:
        """Each value's prediction from those before it, and its error, at the rows `design.counted`."""
        levels, centred, coefficients, sigma, power = self._unpack(params[None])
        rows = self.design.rows
        errors, spreads = self._filter(coefficients, centred[:, None, : rows.kinds.size], rows)
        errors, spreads = errors[0, 0, rows.in_likelihood], spreads[0, rows.in_likelihood]
        predicted = levels[0, self.design.likelihood_rows - self.design.span.start] - errors
        return Moments(predicted, sigma[0] * spreads, np.ravel(power)[0]), errors

    def forecast(self, params: Matrix, generator: np.random.Generator | None = None) -> tuple[Moments, Matrix]:
        """Each draw's exact law of the future rows given all observed ones; and with a generator, a path from it."""
        if self._plan[1][-self.steps :].any():
            raise DataError("A season has too few observed values to fix its level, so it cannot be forecast.")
        mean, sd, paths = np.concatenate([self._forecast(part, generator) for part in self._parts(params)], axis=1)
        return Moments(
            mean, sd, params[:, -1:] if self.design.specification.boxcox == "mle" else self.design.power
        ), paths

    def _forecast(self, params: Matrix, generator: np.random.Generator | None) -> Array3D:
        levels, centred, coefficients, sigma, _ = self._unpack(params)
        (ar, ma), own, known = (
            lag_polynomials(self.design.specification, coefficients),
            self.design.rows,
            centred.shape[1] - self.steps,
        )
        # The errors of the filling, their standard deviations, and a draw of them.
        found, left = np.zeros((3, len(params), self.steps)), np.ones(len(params), bool)
        if not own.patterns.size and known == own.kinds.size:
            plain = RowPlan(own.exact, np.pad(own.kinds, (0, self.steps)), np.empty((0, 1)))
            errors, spreads = self._filter(coefficients, centred[:, None], plain)
            # Once the past pins the state down, the psi weights are exact, at O(m) a row.
            left, lags = ~(np.abs(spreads[:, known] - 1) < 5e-12), self.design.specification.difference_lags
            whole = difference(np.pad(ar, ((0, 0), (sum(lags), sum(lags)))).T, lags).T
            found[0] = properties.arma_filter(errors[:, 0, known:], whole, ma)
            found[1] = np.sqrt(np.cumsum(properties.psi_weights(whole, ma, self.steps) ** 2, axis=1))
            if generator is not None:
                found[2] = properties.arma_filter(generator.standard_normal(found[2].shape), whole, ma)
        if left.any():
            series = [centred[left]]
            if generator is not None:  # The forecast errors of a simulated series have the law of the real one's.
                series.append(properties.simulate(ar[left], ma[left], series[0].shape, generator))
            errors, spreads = self._filter(coefficients[left], np.stack(series, axis=1), self._plan[0])
            found[:, left] = errors[:, 0, known:], spreads[:, known:], errors[:, -1, known:]
        mean = levels[:, -self.steps :] - found[0]
        return np.array([mean, sigma * found[1], mean + sigma * found[2]])

    def replicate(self, params: Matrix, generator: np.random.Generator) -> Matrix:
        """(draws, n): new series on the data's scale, which share the values that the likelihood takes as given."""
        drawn = np.vstack([self._replicate(part, generator) for part in self._parts(params)])
        return np.pad(drawn, ((0, 0), (self.design.span.start, 0)), constant_values=np.nan)

    def _replicate(self, params: Matrix, generator: np.random.Generator) -> Matrix:
        specification = self.design.specification
        levels, centred, coefficients, sigma, power = self._unpack(params)
        (ar, ma), (count, length) = lag_polynomials(specification, coefficients), centred.shape
        given, exact = (
            specification.ar_degree * (specification.likelihood == "conditional"),
            specification.likelihood == "exact",
        )
        changes = np.zeros((count, levels.shape[1]))
        later = changes[:, levels.shape[1] - length + given :]
        later[:] = sigma * properties.simulate(ar, ma, later.shape, generator, exact) - centred[:, given:]
        if given:  # The simulation began from zeros; add what the given values carry forward.
            noise = np.pad(
                properties.arma_filter(centred[:, :given], properties.ONE, ar), ((0, 0), (0, length - given))
            )
            later += properties.arma_filter(noise, ar)[:, given:]
        return self.response.restore(levels + properties.arma_filter(changes, self._delta), power)


def in_sample_predictor(design: Design) -> Predictor:
    return Predictor(design, np.empty((0, len(design.specification.regressors))))
