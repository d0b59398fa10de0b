"""From a user's series to the arrays that the likelihood takes.

There are two stages, each with its record. `Observations` holds the series and its regressors in their own units, on a
regular calendar. `Design` joins them to a `Specification`, and holds them transformed, differenced and standardised. A
"gap" is a missing value of the series.

- conversion.py: from lists, arrays and data frames to checked arrays of floats.
- observations.py: `Observations`, and putting dated rows on a regular calendar.
- boxcox.py: the Box-Cox transform, its derivative and its inverse.
- response.py: `Response`, the series after its Box-Cox transform, and the way back to the data's scale.
- gaps.py: differencing, and how the filter treats missing values.
- regressors.py: differencing the regressors and making them orthonormal.
- rates.py: how the standardised data depend on the estimated rates of terms.
- feasibility.py: the checks that a model can be estimated from a series.
- design.py: `Design` and `build_design`. Start here to see what standardisation does.
- naming.py: a model described in words, and as Python source.
"""

from . import boxcox
from .conversion import as_regressors, as_series, column_labels, describe_row
from .design import Design, build_design
from .feasibility import ExactFitError, too_short_error
from .gaps import difference, differencing_polynomial, fill_gaps, plan_gaps, plan_rows
from .naming import describe, model_name, model_source
from .observations import Observations, as_observations, on_regular_calendar, regressor_names
from .regressors import differenced_regressors, fill_column_gaps, whitened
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
    "differenced_regressors",
    "differencing_polynomial",
    "fill_column_gaps",
    "fill_gaps",
    "model_name",
    "model_source",
    "on_regular_calendar",
    "plan_gaps",
    "plan_rows",
    "regressor_names",
    "too_short_error",
    "whitened",
]
