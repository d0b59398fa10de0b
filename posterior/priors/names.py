"""Names in the PyMC model and in ArviZ's trees."""

PREFIX = "arima_"
"""Starts the name of everything that is not one of the user's parameters."""
POINT = PREFIX + "point"
COEFFICIENTS_NAME = PREFIX + "coefficients"
OBSERVED = "y"


def variable_name(name: str) -> str:
    """A parameter's name in PyMC and ArviZ, which reserve a few names and characters."""
    safe = name.replace("/", "_").replace(":", "_")
    return safe + "_" * (safe in (OBSERVED, "chain", "draw") or safe.startswith(PREFIX))
