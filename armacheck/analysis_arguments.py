"""The checks on the periods, the bounds and the holidays of an analysis, which `analyze` and batches share."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal

from armacheck.support.basics import ModelError
from armacheck.terms import holidays as holidays_term

# A period must be below this, which rules out infinity and absurd values.
MAX_PERIOD = 1e9


def check_periods(period: Any, seasonal_period: int) -> tuple[float, ...]:
    """Check the `period` argument of `analyze`.

    Args:
        period: What the user gave: None, one period or several.
        seasonal_period: The period s in the user's `seasonal_order`, or 0 if there is none.

    Returns:
        The different periods from the shortest up. It is (1,) for no season, and empty if the user gave none.

    Raises:
        ModelError: A period is not a usable number, or the shortest differs from `seasonal_period`.
    """
    if period is None:
        return ()

    is_list = isinstance(period, Iterable) and not isinstance(period, str)
    given = list(period) if is_list else [period]
    is_none = len(given) == 1 and isinstance(given[0], Real) and 0 <= float(given[0]) <= 1
    are_lengths = all(isinstance(each, Real) and 2 <= float(each) < MAX_PERIOD for each in given)
    if not given or not (is_none or are_lengths):
        raise ModelError(
            f"period must be 1 for none, a number of rows from 2 up, or several such as (24, 168), not {period!r}."
        )

    periods = sorted({max(float(each), 1.0) for each in given})
    if seasonal_period and periods[0] != seasonal_period:
        raise ModelError(f"period is {periods[0]:g}, but seasonal_order has {seasonal_period}. Give only one.")
    return tuple(periods)


def check_bounds(bounds: Any) -> tuple[float | None, float | None] | Literal["auto"]:
    """Check the `bounds` argument of `analyze`.

    Args:
        bounds: What the user gave: "auto", None or a pair.

    Returns:
        "auto", or the lower and the upper bound. A side without a limit, or with an infinite one, has None.

    Raises:
        ModelError: It is none of those, or the lower bound is not below the upper.
    """
    if bounds is None:
        return None, None
    if isinstance(bounds, str) and bounds == "auto":
        return "auto"

    pair = list(bounds) if isinstance(bounds, Iterable) and not isinstance(bounds, str) else []
    if len(pair) != 2 or not all(bound is None or isinstance(bound, Real) for bound in pair):
        raise ModelError(f"bounds must be 'auto', None, or a pair such as (0, 100) or (0, None), not {bounds!r}.")

    lower = -math.inf if pair[0] is None else float(pair[0])
    upper = math.inf if pair[1] is None else float(pair[1])
    if not lower < upper:
        raise ModelError(f"The lower of the bounds must come first and be below the upper, unlike in {bounds!r}.")
    return (None if math.isinf(lower) else lower), (None if math.isinf(upper) else upper)


def check_holidays(region: Any) -> str | None:
    """Check the `holidays` argument of `analyze`.

    Args:
        region: What the user gave: None, or the code of a country or region.

    Returns:
        The code in its standard spelling, or None.

    Raises:
        ModelError: No holidays are known for that code.
    """
    return None if region is None else holidays_term(region).region
