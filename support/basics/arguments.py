"""Checks on the simple arguments that many public functions share.

Each check returns the value as a plain Python type, or raises a `ModelError` that names the argument.
"""

import secrets
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from .errors import ModelError

# A seed that the user gives must fit in a signed 64-bit integer.
MAX_SEED = 2**63 - 1
# A seed that is drawn for the user has this many bits, so it fits in a signed 32-bit integer.
N_RANDOM_SEED_BITS = 31


def check_count(value: Any, argument: str, least: int = 1, most: int = 10_000_000) -> int:
    """Return `value` as an int, after checking that it is a whole number within the limits.

    Args:
        value: What the user gave. Booleans and floats are refused.
        argument: The argument's name, for the error message.
        least: The smallest value that is allowed.
        most: The largest value that is allowed.
    """
    is_integer = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not is_integer or not least <= value <= most:
        raise ModelError(f"{argument} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def check_level(level: Any) -> float:
    """Return the coverage of an interval as a float, after checking that it lies strictly between 0 and 1."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def check_choice(value: Any, argument: str, choices: Iterable[str]) -> str:
    """Return `value`, after checking that it is one of `choices`. The error message calls it `argument`."""
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{argument} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def check_seed(seed: Any) -> int:
    """Return the user's random seed as an int, or a newly drawn seed if it is None."""
    if seed is None:
        return secrets.randbits(N_RANDOM_SEED_BITS)
    return check_count(seed, "seed", least=0, most=MAX_SEED)
