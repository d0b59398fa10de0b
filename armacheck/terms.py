"""Regressors that know their own future. Give them as `terms=[…]`; forecasts then need nothing more.

`name` names a term's parameter, or prefixes them if it has several. `at` is a date ("1951-05"), a year or another
label of the series' index; an integer that is neither is a position, from 0.
"""

from numbers import Real
from typing import Any

import numpy as np

from armacheck.models.process import MAX_REGRESSORS
from armacheck.models.terms import DECAY, Term, as_time
from armacheck.support.basics import ModelError, check_count

__all__ = ["decay", "easter", "fourier", "pulse", "seasons", "step", "trend", "weekdays"]


def pulse(at: Any, name: str | None = None) -> Term:
    """1 in the row `at`, and 0 in all others: an additive outlier."""
    return Term("pulse", as_time(at, "at"), name=_name(name))


def step(at: Any, name: str | None = None) -> Term:
    """0 before `at`, and 1 from there on: a shift of the level."""
    return Term("step", as_time(at, "at"), name=_name(name))


def decay(at: Any, rate: float = DECAY, name: str | None = None) -> Term:
    """0 before `at`, and then 1, rate, rate², …: a shock that fades."""
    if not (isinstance(rate, Real) and 0 < rate < 1):
        raise ModelError(f"rate must be between 0 and 1, not {rate!r}. At 0 use a pulse, and at 1 a step.")
    return Term("decay", as_time(at, "at"), rate=float(rate), name=_name(name))


def trend(name: str | None = None) -> Term:
    """1, 2, 3, …: a straight line. After one difference it is the drift."""
    return Term("trend", name=_name(name))


def seasons(period: int, name: str | None = None) -> Term:
    """A dummy for each season but the first: January, the first quarter, Monday, midnight, or else row 0."""
    return Term("seasons", period=check_count(period, "period", 2, MAX_REGRESSORS), name=_name(name))


def fourier(period: float, pairs: int = 1, name: str | None = None) -> Term:
    """The sine and cosine of 2πkt/period for k = 1 … pairs, with t = 1 in the first row. Any period will do."""
    if not (isinstance(period, Real) and 2 <= float(period) < np.inf):
        raise ModelError(f"period must be a number of rows, 2 or more, not {period!r}.")
    pairs = check_count(pairs, "pairs", most=min(int(period // 2), MAX_REGRESSORS // 2))
    return Term("fourier", period=int(period) if period % 1 == 0 else float(period), pairs=pairs, name=_name(name))


def weekdays(name: str | None = None) -> Term:
    """The Mondays to Fridays in each row's period, less 2.5 times its Saturdays and Sundays."""
    return Term("weekdays", name=_name(name))


def easter(days: int = 1, name: str | None = None) -> Term:
    """The share of so many days before Western Easter Sunday that falls in each row's period."""
    return Term("easter", days=check_count(days, "days", most=60), name=_name(name))


def _name(name: Any) -> str | None:
    if name is not None and not (isinstance(name, str) and name):
        raise ModelError(f"name must be text, not {name!r}.")
    return name
