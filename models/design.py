"""A model joined to its data: differenced, with regressors made orthonormal and units divided out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .arrays import Integers, Matrix, Vector
from .compiled import Inputs, evaluate
from .errors import DataError, ModelError
from .gaps import difference, fill, plan_rows
from .likelihood import Rows
from .observations import Observations, where
from .response import Response
from .specification import Specification

MAX_OPERATIONS = 10**10
MAX_ENTRIES = 2 * 10**8
# Relative to the values that went into it, a remainder this small is rounding error.
ROUNDING = 1e-14
COLLINEAR = 1e-9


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
    rows: Rows
    series: Matrix
    """(1 + free slopes, m). Row 0 is what least squares leaves of the response at `power`, over `scale`."""
    origin: Vector
    basis: Matrix
    scale: float
    power: float
    """The Box-Cox power: where it is estimated, a first guess."""

    @cached_property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.rows.kinds == 0))

    @cached_property
    def counted(self) -> Integers:
        """The positions, in the user's series, of the rows that have a term in the likelihood."""
        first: int = self.span.start + sum(self.specification.difference_lags)
        return first + np.flatnonzero(self.rows.kinds == 0)

    @property
    def cost(self) -> int:
        """Roughly the multiplications in one pass of the filter."""
        return _operations(self.specification, self.series.shape[1], self.rows.patterns.size > 0)

    def varied(self, **changes: Any) -> "Design":
        """The same data under a specification with these fields changed."""
        return build_design(replace(self.specification, **changes), self.observations)

    def fixing(self, values: Mapping[str, float]) -> "Design":
        """The same model with more parameters fixed."""
        held = self.specification.held | dict(values)
        return self.varied(fixed=tuple((name, held[name]) for name in self.specification.names if name in held))

    def series_at(self, power: float) -> Matrix:
        if power == self.power:
            return self.series
        change = self.response.at(power) - self.response.at(self.power)
        series = self.series.copy()
        series[0] += difference(change, self.specification.difference_lags) / self.scale
        return series

    def log_jacobians(self, power: float) -> Vector:
        """(nobs,): what turns each term in standard units into a log-density of the user's values."""
        if self.specification.boxcox is None:
            return np.broadcast_to(-np.log(self.scale), self.nobs)
        logs = self.response.logs[self.counted - self.span.start]
        return np.asarray((power - 1) * logs - self.response.log_unit - np.log(self.scale))

    def log_jacobian(self, power: float) -> float:
        if self.specification.boxcox is None:
            return float(-self.nobs * np.log(self.scale))
        return float(self.log_jacobians(power).sum())

    def power_gradient(self, series_gradient: Vector, power: float) -> float:
        """The log-likelihood's derivative in the power, from its gradient in `series[0]`."""
        change = difference(self.response.derivative(power), self.specification.difference_lags)
        logs = self.response.logs[self.counted - self.span.start]
        return float(series_gradient @ change / self.scale + logs.sum())


def natural_inputs(orders: Integers, series: Vector, sigma2: float, rows: Rows) -> Inputs:
    """Inputs for evaluating the graph at plain coefficients, on one zero-mean series."""
    size = int(orders[:4].sum())
    given = np.array([sigma2, np.count_nonzero(rows.kinds == 0)], dtype=float)
    return Inputs(np.zeros(size), np.ones(size), orders, np.zeros(4, np.int64), series[None, :], given, *rows)


def fill_columns(exog: Matrix) -> Matrix:
    return np.column_stack([fill(column) for column in exog.T]) if np.isnan(exog).any() else exog


def slope_columns(specification: Specification, exog: Matrix) -> Matrix:
    """(slopes, m): the constant and the differenced regressors."""
    differenced = difference(exog, specification.difference_lags).T
    return np.vstack([np.ones((int(specification.constant), differenced.shape[1])), differenced])


def build_design(specification: Specification, observations: Observations) -> Design:
    """Raises DataError if the data cannot carry the model."""
    span = _observed_span(specification, observations)
    values = observations.values[span]
    rows, _ = plan_rows(specification, np.isnan(values))
    if not (rows.kinds == 0).any():
        raise too_short(specification, observations, 0)
    held = specification.held
    power = held.get("lambda", 0.5) if isinstance(specification.boxcox, str) else specification.boxcox or 0.0
    # A value fixed in the units of the transformed series pins those units down.
    unit_free = specification.boxcox is not None and not held.keys() & {*specification.slope_names, "sigma2"}
    response = Response(specification, fill(values), float(np.nanmean(np.log(values))) if unit_free else 0.0)

    exog = fill_columns(observations.exog[span])
    levels = response.at(power)
    columns = slope_columns(specification, exog)
    origin = np.array([held.get(name, 0.0) for name in specification.slope_names])
    free = specification.free[: origin.size]
    series = np.vstack([difference(levels, specification.difference_lags) - origin @ columns, columns[free]])
    sizes = np.concatenate([[1.0] * specification.constant, np.abs(exog).max(axis=0)])
    names = [name for name in specification.slope_names if name not in held]
    if (nobs := int(np.count_nonzero(rows.kinds == 0))) <= len(names):
        raise too_short(specification, observations, nobs)

    mixing = _orthonormalise(series, rows, names, sizes[free], specification)
    origin[free] = -mixing[0, 1:]
    scale = _root_mean_square(_whitened(series[:1], rows)[0])
    noise = ROUNDING * 2 ** len(specification.difference_lags) * (np.abs(levels).max() + np.abs(origin) @ sizes)
    if scale <= noise or (nobs > 1 and np.ptp(series[0]) <= noise):
        if nobs <= len(specification.free_names):
            raise too_short(specification, observations, nobs)
        raise _exact_fit(specification, np.abs(origin) * sizes > 1e3 * noise)
    if scale < 1e-60:
        raise DataError(f"y varies by about {scale:.0e}, too little to compute with. Rescale it.")
    series[0] /= scale
    basis = np.zeros((origin.size, len(names)))
    basis[free] = scale * mixing[1:, 1:].T
    return Design(specification, observations, span, response, rows, series, origin, basis, scale, power)


def too_short(specification: Specification, observations: Observations, nobs: int) -> DataError:
    present = int(np.count_nonzero(~np.isnan(observations.values)))
    causes = ["differencing"] * bool(specification.difference_lags)
    causes += ["conditioning on the first values"] * (specification.likelihood == "conditional")
    left = f", and {' with '.join(causes)} leaves {nobs}" if nobs < present else ""
    count = len(specification.free_names)
    return DataError(
        f"The series is too short: it has {present} observations{left}, but {specification} with "
        f"{count} parameters needs at least {count + 1}. Use more data or a smaller model."
    )


def _operations(specification: Specification, length: int, gaps: bool) -> int:
    lags = max(specification.ar_degree + gaps * sum(specification.difference_lags), specification.ma_degree) + 1
    return length * lags * (lags if gaps else 1)


def _observed_span(specification: Specification, observations: Observations) -> slice:
    values, index = observations.values, observations.index
    missing = np.isnan(values)
    if missing.all():
        raise DataError("Every value of y is missing; give at least a few observations.")
    span = slice(int(missing.argmin()), values.size - int(missing[::-1].argmin()))
    present = values.size - int(np.count_nonzero(missing))
    if present > 1 and np.nanmin(values) == np.nanmax(values):
        raise DataError(
            f"y is constant: every value is {values[span.start]:g}. There is no variation to model, and "
            "that value is its own forecast."
        )
    if present <= max(1, sum(specification.difference_lags)):
        raise too_short(specification, observations, max(0, present - sum(specification.difference_lags)))
    if missing.any() and specification.likelihood != "exact":
        raise DataError(
            f"y is missing at {where(index, int(missing.argmax()))}, and a conditional likelihood cannot "
            "pass over gaps. Use likelihood='exact', which integrates them out."
        )
    if specification.boxcox is not None and (outside := values <= 0).any():
        row = int(outside.argmax())
        raise DataError(f"Box-Cox needs positive values, but y is {values[row]:g} at {where(index, row)}.")
    operations = _operations(specification, values.size, bool(missing[span].any()))
    if operations > MAX_OPERATIONS or values.size * (1 + len(specification.slope_names)) > MAX_ENTRIES:
        raise ModelError(
            f"{specification} on {values.size:,} rows is past the limit on size: rows × lags (× lags again "
            f"with gaps) may reach {MAX_OPERATIONS:.0e}, and rows × regressors {MAX_ENTRIES:.0e}. "
            "Use fewer rows, a shorter period or fewer regressors."
        )
    return span


def _root_mean_square(values: Vector) -> float:
    largest = float(np.abs(values).max())
    return largest and largest * float(np.sqrt(np.mean((values / largest) ** 2)))


def _whitened(series: Matrix, rows: Rows) -> Matrix:
    """The rows as a white-noise model sees them, so that what lies in the gaps counts for nothing."""
    if not rows.patterns.size:
        return series
    orders = np.zeros(5, np.int64)
    results = (evaluate(np.empty(0), natural_inputs(orders, row, 1.0, rows)) for row in series)
    return np.array([(result.errors / np.sqrt(result.variances))[rows.kinds == 0] for result in results])


def _orthonormalise(
    series: Matrix, rows: Rows, names: list[str], sizes: Vector, specification: Specification
) -> Matrix:
    """Gram-Schmidt, in place, on the regressors and then on row 0. Returns the matrix that it applied."""
    mixing = np.eye(len(series))
    if not names:
        return mixing
    seen = _whitened(series, rows)
    arrays = [mixing, series] if seen is series else [mixing, series, seen]
    for row in [*range(1, len(series)), 0]:
        done = slice(1, row or None)
        before = _root_mean_square(seen[row])
        for _ in range(2):  # The second pass removes the rounding error of the first.
            overlaps = seen[done] @ seen[row] / seen.shape[1]
            for array in arrays:
                array[row] -= overlaps @ array[done]
        if row:
            after, noise = _root_mean_square(seen[row]), 8 * ROUNDING * sizes[row - 1]
            if after <= noise + COLLINEAR * before * (row > 1 + specification.constant):
                shares = np.abs(mixing[row, done]) * sizes[: row - 1] > 1e-7 * sizes[row - 1]
                others = [name for name, share in zip(names, shares, strict=False) if share]
                raise _useless_regressor(specification, names[row - 1], others if before > noise else [])
            for array in arrays:
                array[row] /= after
    return mixing


def _useless_regressor(specification: Specification, name: str, others: list[str]) -> DataError:
    differenced = bool(specification.difference_lags)
    if others:
        cause = f"is collinear with {', '.join(others)}{' after differencing' * differenced}"
    else:
        cause = "vanishes under differencing" if differenced else "is zero wherever y is observed"
    return DataError(f"The regressor {name!r} {cause}, so its effect cannot be estimated. Leave it out.")


def _exact_fit(specification: Specification, active: np.ndarray) -> DataError:
    slopes = zip(specification.slope_names, active, strict=True)
    if names := [repr(name) for name, used in slopes if used and name in specification.regressors]:
        return DataError(
            f"The regression on {', '.join(names)} explains the series exactly, so no noise is left to "
            "model. Check that y is not among the regressors."
        )
    if specification.difference_lags:
        return DataError(
            "The fit is exact: y is constant after differencing, so no noise is left to model. It is a "
            "deterministic trend or season, which continues as it is."
        )
    return DataError("y is constant up to rounding error, so there is no variation to model.")
