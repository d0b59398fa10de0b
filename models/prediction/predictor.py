"""One-step errors, forecasts and simulated paths at given parameters, by the likelihood's own filter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics import DataError, Mask, Matrix, Vector
from ..data import Design, Response, difference, differencing_polynomial, fill, fill_columns, plan_rows, slope_columns
from ..kernels import innovations, state_covariance
from ..likelihood import Rows
from ..process import expand, properties


@dataclass(frozen=True, eq=False)
class Moments:
    """Means and standard deviations on the scale of `Response.at(power)`."""

    mean: Vector
    sd: Vector
    power: float


@dataclass(frozen=True, eq=False)
class Predictor:
    """A design's series from its first observed value on, followed by `len(future)` missing rows.

    `params` always holds every parameter, in the data's units.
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
        return Response(self.design.specification, fill(self._values), self.design.response.log_unit)

    @cached_property
    def _columns(self) -> Matrix:
        exog = np.vstack([self.design.observations.exog[self.design.span.start :], self.future])
        return slope_columns(self.design.specification, fill_columns(exog))

    @cached_property
    def _plan(self) -> tuple[Rows, Mask]:
        return plan_rows(self.design.specification, np.isnan(self._values))

    @cached_property
    def _delta(self) -> Vector:
        return differencing_polynomial(self.design.specification.difference_lags)

    def _unpack(self, params: Vector) -> tuple[Vector, Vector, Vector, Vector, float, float]:
        """The levels, their differences less the regression, the two polynomials, sigma and the power."""
        specification, place = self.design.specification, self.design.specification.coefficients
        power = float(params[-1]) if specification.boxcox == "mle" else self.design.power
        slopes, sigma2 = self.response.from_data_units(params[: place.start], params[place.stop], power)
        levels = self.response.at(power)
        centred = difference(levels, specification.difference_lags) - slopes @ self._columns
        return levels, centred, *expand(specification, params[place]), np.sqrt(sigma2), power

    def one_step(self, params: Vector) -> tuple[Moments, Vector]:
        """Each value's prediction from those before it, and its error, at the rows `design.counted`."""
        levels, centred, ar, ma, sigma, power = self._unpack(params)
        rows = self.design.rows
        (errors,), variances = _filter(centred[None, : rows.kinds.size], ar, ma, rows)
        errors, variances = errors[rows.kinds == 0], variances[rows.kinds == 0]
        predicted = levels[self.design.counted - self.design.span.start] - errors
        return Moments(predicted, sigma * np.sqrt(variances), power), errors

    def forecast(
        self, params: Vector, paths: int = 0, generator: np.random.Generator | None = None
    ) -> tuple[Moments, Matrix]:
        """The exact law of the future rows given all observed ones, and `paths` joint draws from it."""
        levels, centred, ar, ma, sigma, power = self._unpack(params)
        generator = generator or np.random.default_rng(0)
        rows, unknowable = self._plan
        if unknowable[-self.steps :].any():
            raise DataError("A season has too few observed values to fix its level, so it cannot be forecast.")
        known = centred.size - self.steps
        if not rows.kinds[self.design.rows.kinds.argmin() : known].any() and not self.design.rows.patterns.size:
            plain = Rows(rows.exact, np.pad(self.design.rows.kinds, (0, self.steps)), np.empty((0, 1)))
            (errors,), variances = _filter(centred[None, :], ar, ma, plain)
            # Once the past pins the state down, the psi weights are exact, at O(m) a row and not O(m²).
            if abs(variances[known] - 1) < 1e-11:
                whole = np.convolve(ar, self._delta)
                mean = levels[-self.steps :] - properties.divide(errors[known:], whole, ma)
                sd = sigma * np.sqrt(np.cumsum(properties.psi_weights(whole, ma, self.steps) ** 2))
                noise = generator.standard_normal((paths, self.steps))
                return Moments(mean, sd, power), mean + sigma * properties.divide(noise, whole, ma)
        # The forecast errors of a simulated series have the same law as those of the real one.
        simulated = properties.simulate(ar, ma, (paths, centred.size), generator)
        errors, variances = _filter(np.vstack([centred, simulated]), ar, ma, rows)
        mean = levels[-self.steps :] - errors[0, known:]
        return Moments(mean, sigma * np.sqrt(variances[known:]), power), mean + sigma * errors[1:, known:]

    def replicate(self, params: Vector, paths: int, generator: np.random.Generator) -> Matrix:
        """(paths, n): new series on the data's scale, which share the values that the likelihood takes as given."""
        specification = self.design.specification
        levels, centred, ar, ma, sigma, power = self._unpack(params)
        given = specification.ar_degree * (specification.likelihood == "conditional")
        shape, exact = (paths, centred.size - given), specification.likelihood == "exact"
        changes = np.zeros((paths, levels.size))
        changes[:, levels.size - shape[1] :] = (
            sigma * properties.simulate(ar, ma, shape, generator, exact) - centred[given:]
        )
        if given:  # The simulation began from zeros; add what the given values carry forward.
            changes[:, -centred.size :] += properties.divide(
                np.pad(np.convolve(ar, centred)[:given], (0, shape[1])), ar
            )
            changes[:, -centred.size : -shape[1]] = 0.0
        drawn = self.response.restore(levels + properties.divide(changes, self._delta), power)
        return np.pad(drawn, ((0, 0), (self.design.span.start, 0)), constant_values=np.nan)


def in_sample(design: Design) -> Predictor:
    return Predictor(design, np.empty((0, len(design.specification.regressors))))


def _filter(series: Matrix, ar: Vector, ma: Vector, rows: Rows) -> tuple[Matrix, Vector]:
    covariance, _ = state_covariance(ar, ma, rows.exact)
    errors, variances, _ = innovations(np.ascontiguousarray(series), ar, ma, covariance, rows.kinds, rows.patterns)
    return errors, variances
