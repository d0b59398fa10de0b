"""The names of variables in the PyMC model and in ArviZ's data. Users' saved files hold them, so they cannot change."""

# This starts the name of every variable that is neither a reported parameter nor the observed series.
PREFIX = "arima_"
# The vector of all parameters in standardised units: beta weights, ARMA coefficients, variance, rates and power.
POINT = PREFIX + "point"
# The vector of all ARMA coefficients, free and fixed.
COEFFICIENTS_NAME = PREFIX + "coefficients"
# The observed series.
OBSERVED = "y"

_RESERVED_NAMES = (OBSERVED, "chain", "draw")


def variable_name(name: str) -> str:
    """Return the name that a parameter has in PyMC and ArviZ.

    A regressor can have any name, but those libraries reserve a few names and characters. A reserved character
    becomes an underscore, and a reserved name gets one appended.
    """
    safe_name = name.replace("/", "_").replace(":", "_")
    if safe_name in _RESERVED_NAMES or safe_name.startswith(PREFIX):
        return safe_name + "_"
    return safe_name
