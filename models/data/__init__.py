"""From a user's series to the design that the likelihood takes."""

from . import boxcox
from .admission import ExactFit, too_short
from .design import Design, build_design
from .gaps import difference, differencing_polynomial, fill, plan_rows
from .naming import describe, model_name, model_source
from .observations import Observations, as_regressors, as_series, column_labels, observe, regularised, where
from .regressors import fill_columns, slope_columns
from .response import Response

__all__ = [
    "Design",
    "ExactFit",
    "Observations",
    "Response",
    "as_regressors",
    "as_series",
    "boxcox",
    "build_design",
    "column_labels",
    "describe",
    "difference",
    "differencing_polynomial",
    "fill",
    "fill_columns",
    "model_name",
    "model_source",
    "observe",
    "plan_rows",
    "regularised",
    "slope_columns",
    "too_short",
    "where",
]
