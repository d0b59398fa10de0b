"""Checks on the small arguments that many functions share."""

import secrets
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from .errors import ModelError


def check_count(value: Any, argument: str, least: int = 1, most: int = 10_000_000) -> int:
    """A user's whole-number argument."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise ModelError(f"{argument} must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def check_level(level: Any) -> float:
    """A user's probability for an interval."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def check_choice(value: Any, argument: str, choices: Iterable[str]) -> str:
    """A user's choice among named options."""
    if not isinstance(value, str) or value not in choices:
        raise ModelError(f"{argument} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def check_seed(seed: Any) -> int:
    """A user's seed, or a fresh one for None."""
    return secrets.randbits(31) if seed is None else check_count(seed, "seed", least=0, most=2**63 - 1)
