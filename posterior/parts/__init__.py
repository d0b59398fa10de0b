"""Parts for users' own PyMC models. Importing this folder imports PyMC.

- `distributions.py`: the distribution `ARMA`.
- `density.py`: its log-density, in total and for each time.
- `paths.py`: its draws.
- `gaps.py`: the one-step errors of a series that is differenced or has missing values.
- `tensors.py`: lag polynomials, orders of differencing and batches.
- `coefficients.py`: `flat_coefficients` and `from_partials`, for priors.
- `forecasts.py`: `forecast_errors`.
- `pointwise.py`: `add_one_step_terms`.
"""

from .coefficients import flat_coefficients, from_partials
from .distributions import ARMA
from .forecasts import forecast_errors
from .paths import StationaryPaths
from .pointwise import add_one_step_terms

__all__ = ["ARMA", "StationaryPaths", "add_one_step_terms", "flat_coefficients", "forecast_errors", "from_partials"]
