"""A model joined to its data: differenced, with regressors made orthonormal and units divided out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from armacheck.models.likelihood import RowPlan
from armacheck.models.process import Specification
from armacheck.support.basics import ArrayOrTensor, DataError, Integers, Matrix, Vector, array_module

from .admission import exact_fit, observed_span, operations, too_short_error
from .gaps import difference, fill_gaps, plan_rows
from .observations import Observations
from .regressors import ROUNDING, fill_column_gaps, orthonormalise, regression_columns, root_mean_square, whitened
from .response import Response


@dataclass(frozen=True, eq=False)
class Design:
    """What the likelihood graph needs, in standard units. m is the number of differenced rows.

    The slopes are `origin + basis @ b`, where b weights the orthonormal rows `series[1:]`.
    """

    specification: Specification
    observations: Observations
    span: slice
    """The rows from the first observed value to the last."""
    response: Response
    rows: RowPlan
    series: Matrix
    """(1 + free slopes, m). Row 0 is what least squares leaves of the response at `power`, over `scale`."""
    beta_origin: Vector
    beta_basis: Matrix
    scale: float
    power: float
    """The Box-Cox power: where it is estimated, a first guess."""

    @cached_property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.rows.in_likelihood))

    @cached_property
    def likelihood_rows(self) -> Integers:
        """The positions, in the user's series, of the rows that have a term in the likelihood."""
        first: int = self.span.start + sum(self.specification.difference_lags)
        return first + np.flatnonzero(self.rows.in_likelihood)

    @property
    def cost(self) -> int:
        """Roughly the multiplications in one pass of the filter."""
        length = self.series.shape[1]
        return operations(self.specification, length, (length - self.nobs) * (self.rows.patterns.size > 0))

    def with_specification(self, **changes: Any) -> "Design":
        """The same data under a specification with these fields changed."""
        return build_design(replace(self.specification, **changes), self.observations)

    def with_fixed(self, values: Mapping[str, float]) -> "Design":
        """The same model with more parameters fixed."""
        held = self.specification.fixed_values | dict(values)
        return self.with_specification(
            fixed=tuple((name, held[name]) for name in self.specification.names if name in held)
        )

    def until(self, length: int) -> "Design":
        """For predicting from the first `length` rows at given parameters, which those need not be able to estimate."""
        observations, used = self.observations.head(length), sum(self.specification.difference_lags)
        given = used + self.specification.ar_degree * (self.specification.likelihood == "conditional")
        if (seen := np.flatnonzero(~np.isnan(observations.values))).size < max(given, 1):
            raise DataError(f"The origin is too early: the model needs {max(given, 1)} values up to it.")
        span = slice(self.span.start, int(seen[-1]) + 1)
        rows, _ = plan_rows(self.specification, np.isnan(observations.values[span]))
        return replace(self, observations=observations, span=span, rows=rows, series=self.series[:, : rows.kinds.size])

    def to_params(
        self, weights: ArrayOrTensor, coefficients: ArrayOrTensor, variance: ArrayOrTensor, power: ArrayOrTensor
    ) -> ArrayOrTensor:
        """Every parameter in the data's units, along the last axis. There `variance` and `power` have length 1."""
        functions, specification = array_module(weights, self.beta_basis), self.specification
        slopes = self.beta_origin + (self.beta_basis * weights[..., None, :]).sum(axis=-1)
        slopes, sigma2 = self.response.to_data_units(slopes, variance * self.scale**2, power)
        if "sigma2" in specification.fixed_values:  # To the last digit.
            sigma2 = functions.full_like(sigma2, specification.fixed_values["sigma2"])
        parts = [slopes, coefficients, sigma2, *[power] * (specification.boxcox == "mle")]
        return functions.concatenate(parts, axis=-1)

    def series_at_power(self, power: float) -> Matrix:
        if power == self.power:
            return self.series
        return np.vstack([self.responses_at(power), self.series[1:]])

    def responses_at(self, power: ArrayOrTensor) -> Matrix:
        """`series[0]` at another power, or a row for each of a column of them."""
        change = self.response.at(power) - self.response.at(self.power)
        return np.asarray(self.series[0] + difference(change.T, self.specification.difference_lags).T / self.scale)

    def log_jacobians(self, power: ArrayOrTensor) -> Vector:
        """(…, nobs): what turns each term in standard units into a log-density of the user's values."""
        if self.specification.boxcox is None:
            return np.broadcast_to(-np.log(self.scale), self.nobs)
        return np.asarray(
            self.response.log_jacobians(power)[..., self.likelihood_rows - self.span.start] - np.log(self.scale)
        )

    def log_jacobian(self, power: float) -> float:
        if self.specification.boxcox is None:
            return float(-self.nobs * np.log(self.scale))
        return float(self.log_jacobians(power).sum())

    def power_gradient(self, series_gradient: Vector, power: float) -> float:
        """The log-likelihood's derivative in the power, from its gradient in `series[0]`."""
        change = difference(self.response.derivative(power), self.specification.difference_lags)
        logs = self.response.logs[self.likelihood_rows - self.span.start]
        return float(series_gradient @ change / self.scale + logs.sum())


def build_design(specification: Specification, observations: Observations) -> Design:
    """Raises DataError if the data cannot carry the model."""
    span = observed_span(specification, observations)
    values = observations.values[span]
    rows, _ = plan_rows(specification, np.isnan(values))
    if not rows.in_likelihood.any():
        raise too_short_error(specification, observations, 0)
    held = specification.fixed_values
    power = held.get("lambda", 0.5) if isinstance(specification.boxcox, str) else specification.boxcox or 0.0
    # A value fixed in the units of the transformed series pins those units down.
    unit_free = specification.boxcox is not None and not held.keys() & {*specification.beta_names, "sigma2"}
    response = Response(specification, fill_gaps(values), float(np.nanmean(np.log(values))) if unit_free else 0.0)

    exog = fill_column_gaps(observations.exog[span])
    levels = response.at(power)
    columns = regression_columns(specification, exog)
    origin = np.array([held.get(name, 0.0) for name in specification.beta_names])
    free = specification.free[: origin.size]
    series = np.vstack([difference(levels, specification.difference_lags) - origin @ columns, columns[free]])
    sizes = np.concatenate([[1.0] * specification.constant, np.abs(exog).max(axis=0)])
    names = [name for name in specification.beta_names if name not in held]
    if (nobs := int(np.count_nonzero(rows.in_likelihood))) <= len(names):
        raise too_short_error(specification, observations, nobs)

    mixing = orthonormalise(series, rows, names, sizes[free], specification)
    origin[free] = -mixing[0, 1:]
    scale = root_mean_square(whitened(series[:1], rows)[0])
    noise = ROUNDING * 2 ** len(specification.difference_lags) * (np.abs(levels).max() + np.abs(origin) @ sizes)
    if scale <= noise or (nobs > 1 and np.ptp(series[0]) <= noise):
        if nobs <= len(specification.free_names):
            raise too_short_error(specification, observations, nobs)
        raise exact_fit(specification, np.abs(origin) * sizes > 1e3 * noise)
    if scale < 1e-60:
        raise DataError(f"y varies by about {scale:.0e}, too little to compute with. Rescale it.")
    series[0] /= scale
    basis = np.zeros((origin.size, len(names)))
    basis[free] = scale * mixing[1:, 1:].T
    return Design(specification, observations, span, response, rows, series, origin, basis, scale, power)
