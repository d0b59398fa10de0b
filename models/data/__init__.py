"""From a user's series to the design that the likelihood takes."""

from . import boxcox
from .admission import too_short
from .calendar import as_dates, future_index, grid_places, is_dated, read_calendar
from .design import Design, build_design, describe
from .gaps import difference, differencing_polynomial, fill, plan_rows
from .observations import Observations, as_regressors, as_series, observe, regularised, where
from .regressors import fill_columns, slope_columns
from .response import Response

__all__ = [
    "Design",
    "Observations",
    "Response",
    "as_dates",
    "as_regressors",
    "as_series",
    "boxcox",
    "build_design",
    "describe",
    "difference",
    "differencing_polynomial",
    "fill",
    "fill_columns",
    "future_index",
    "grid_places",
    "is_dated",
    "observe",
    "plan_rows",
    "read_calendar",
    "regularised",
    "slope_columns",
    "too_short",
    "where",
]
