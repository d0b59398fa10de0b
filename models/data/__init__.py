"""From a user's series to the design that the likelihood takes."""

from . import boxcox
from .admission import ExactFitError, too_short_error
from .design import Design, build_design
from .gaps import difference, differencing_polynomial, fill_gaps, plan_rows
from .naming import describe, model_name, model_source
from .observations import (
    Observations,
    as_observations,
    as_regressors,
    as_series,
    column_labels,
    describe_row,
    on_regular_calendar,
)
from .regressors import fill_column_gaps, regression_columns
from .response import Response

__all__ = [
    "Design",
    "ExactFitError",
    "Observations",
    "Response",
    "as_observations",
    "as_regressors",
    "as_series",
    "boxcox",
    "build_design",
    "column_labels",
    "describe",
    "describe_row",
    "difference",
    "differencing_polynomial",
    "fill_column_gaps",
    "fill_gaps",
    "model_name",
    "model_source",
    "on_regular_calendar",
    "plan_rows",
    "regression_columns",
    "too_short_error",
]
