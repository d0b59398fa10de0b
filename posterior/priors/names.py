"""The names and labels in the PyMC model and in ArviZ's data. Users' saved files hold them, so they cannot change."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from armacheck.models.data import Design
from armacheck.models.process import Specification
from armacheck.support.basics import ModelError

# This starts the name of every variable of the standardised model, which users never see.
PREFIX = "arima_"
# The vector of all parameters in standardised units: beta weights, ARMA coefficients, variance, rates and power.
POINT = PREFIX + "point"
# The vector of all ARMA coefficients, free and fixed.
COEFFICIENTS_NAME = PREFIX + "coefficients"
# The log-likelihood.
LOGLIK = PREFIX + "loglik"
# The observed series, its distribution in the users' PyMC model, and its dimension.
OBSERVED = "y"
OBSERVED_FAMILY = "ARIMA"
TIME = "time"
# The sum of the parameters' log-priors.
JOINT_LOG_PRIOR = "all"

_RESERVED_NAMES = (OBSERVED, "chain", "draw")
# NumPy's codes for the types that netCDF can hold as a coordinate: integers, unsigned integers, floats and dates.
_NETCDF_DTYPE_KINDS = "iufM"


def variable_name(name: str) -> str:
    """Return the name that a parameter has in PyMC and ArviZ.

    A regressor can have any name, but those libraries reserve a few names and characters. A reserved character
    becomes an underscore, and a reserved name gets one appended.
    """
    safe_name = name.replace("/", "_").replace(":", "_")
    if safe_name in _RESERVED_NAMES or safe_name.startswith(PREFIX):
        return safe_name + "_"
    return safe_name


def check_variable_names(names: Sequence[str]) -> None:
    """Raise `ModelError` if two of these parameters would have the same name in PyMC and ArviZ."""
    parameter_by_variable: dict[str, str] = {}
    for name in names:
        variable = variable_name(name)
        if variable in parameter_by_variable:
            raise ModelError(
                f"{parameter_by_variable[variable]!r} and {name!r} would both be called {variable!r} in PyMC and "
                "ArviZ, which reserve some names and the characters / and :. Rename one of the regressors."
            )
        parameter_by_variable[variable] = name


def unused_name(name: str, specification: Specification) -> str:
    """Return `name`, with underscores appended if a regressor has that name too."""
    parameter_names = {variable_name(parameter) for parameter in specification.names}
    while name in parameter_names:
        name += "_"
    return name


def pacf_names(block: str, specification: Specification) -> tuple[str, str]:
    """Return the names of the variable that holds a block's partial autocorrelations, and of its dimension."""
    return unused_name(f"{block}_pacf", specification), unused_name(f"{block}_lag", specification)


def time_labels(design: Design) -> np.ndarray:
    """Return the labels of the observations that count in the likelihood.

    They are the series' own, with dates in UTC, if netCDF can hold them and they are unique. Otherwise they are row
    numbers.
    """
    index = design.observations.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
        index = index.tz_convert(None)

    is_storable = isinstance(index.dtype, np.dtype) and index.dtype.kind in _NETCDF_DTYPE_KINDS
    if is_storable and index.is_unique:
        return np.asarray(index.to_numpy()[design.likelihood_rows])
    return np.asarray(design.likelihood_rows)
