"""Checking the arguments with which a user describes a model, and building a `Specification` from them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from numbers import Real
from typing import Any, Literal

import numpy as np

from armacheck.support.basics import ModelError, check_choice

from .specification import Specification

LIKELIHOODS = ("exact", "conditional", "conditional-mean", "restricted")
"""The likelihoods that a model may use. `Specification` describes them."""

# A model that exceeds one of these limits is refused at once, before it can use much time or memory.
MAX_COEFFICIENTS = 100
"""The limit on the number of ARMA coefficients, p + q + P + Q."""
MAX_LAG = 2000
"""The limit on the longest lag, when the seasonal polynomials and the differences are multiplied out."""
MAX_REGRESSORS = 200
"""The limit on the number of regressors, not counting the constant."""

MAX_BOXCOX_POWER = 10
"""The limit on the absolute value of a Box-Cox power that the user gives."""


def specify(
    order: Iterable[int],
    seasonal_order: Iterable[int] | None = (0, 0, 0, 0),
    constant: bool | None = None,
    regressors: tuple[str, ...] = (),
    likelihood: str = "exact",
    fixed: Mapping[str, float] | None = None,
    boxcox: float | str | None = None,
    rates: tuple[str, ...] = (),
    shift: float = 0.0,
) -> Specification:
    """Check a user's description of a model, and return it as a `Specification`.

    Args:
        order: (p, d, q).
        seasonal_order: (P, D, Q, s), or None for no seasonal part.
        constant: Whether to include a mean or a drift. None includes one only if the model takes no difference.
        regressors: The names of the regressors.
        likelihood: One of `LIKELIHOODS`.
        fixed: The values of the parameters that are not to be estimated, by name.
        boxcox: The Box-Cox power, "mle" to estimate it, or None for no transform.
        rates: The names of the terms' estimated rates.
        shift: What is added to the series before the Box-Cox transform.

    Raises:
        ModelError: If an argument is invalid, or the model is too large.
    """
    p, d, q = _check_orders(order, "order", ("p", "d", "q"))
    seasonal_p, seasonal_d, seasonal_q, period = _check_seasonal_order(seasonal_order)

    longest_ar_lag = p + d + period * (seasonal_p + seasonal_d)
    longest_ma_lag = q + period * seasonal_q
    longest_lag = max(longest_ar_lag, longest_ma_lag)
    _check_size(p + q + seasonal_p + seasonal_q, MAX_COEFFICIENTS, "AR and MA coefficients")
    _check_size(longest_lag, MAX_LAG, "lags, with the seasonal part and differencing multiplied out")
    _check_size(len(regressors), MAX_REGRESSORS, "regressors")

    check_choice(likelihood, "likelihood", LIKELIHOODS)
    if constant is None:
        constant = d == 0 and seasonal_d == 0
    elif not isinstance(constant, bool | np.bool_):
        raise ModelError(f"constant must be True, False or None, not {constant!r}.")

    specification = Specification(
        order=(p, d, q),
        seasonal_order=(seasonal_p, seasonal_d, seasonal_q, period),
        constant=bool(constant),
        regressors=regressors,
        likelihood=likelihood,
        boxcox=_check_boxcox(boxcox),
        rates=rates,
        shift=_check_shift(shift, boxcox),
    )
    specification = _cached_instance(specification)
    has_repeated_name = len(set(specification.names)) < len(specification.names)
    for name in regressors:
        if has_repeated_name and specification.names.count(name) > 1:
            raise ModelError(f"The regressor name {name!r} is also another parameter's. Rename that column or term.")

    for name in rates:
        if rates.count(name) > 1:
            raise ModelError(f"Two terms have a rate called {name!r}. Give one of them another name.")

    if fixed is None:
        return specification
    return _cached_instance(replace(specification, fixed=_check_fixed(fixed, specification)))


@lru_cache(maxsize=256)
def _cached_instance(specification: Specification) -> Specification:
    """Return an equal specification from a recent call, if there is one, to reuse its cached properties."""
    return specification


def _check_orders(values: Any, argument: str, symbols: tuple[str, ...]) -> list[int]:
    """Return `values` as ints, after checking that it holds one whole number, 0 or more, for each of `symbols`."""
    is_sequence = isinstance(values, Iterable) and not isinstance(values, str)
    orders = list(values) if is_sequence else []
    if len(orders) != len(symbols):
        raise ModelError(f"{argument} must be {len(symbols)} whole numbers ({', '.join(symbols)}), not {values!r}.")

    for symbol, order in zip(symbols, orders, strict=True):
        if not _is_whole_number(order):
            raise ModelError(f"{symbol} in {argument} is {order!r}; it must be a whole number.")
        if order < 0:
            raise ModelError(f"{symbol} in {argument} is negative ({order}); it must be 0 or more.")
    return [int(order) for order in orders]


def _is_whole_number(value: Any) -> bool:
    """Return whether a value is a real number without a fractional part. True and False do not count."""
    if isinstance(value, int):
        return not isinstance(value, bool)
    return isinstance(value, Real) and float(value).is_integer()


def _check_seasonal_order(seasonal_order: Any) -> tuple[int, int, int, int]:
    """Return (P, D, Q, s) after checking it. The period s becomes 0 if P, D and Q are all 0."""
    if seasonal_order is None:
        return 0, 0, 0, 0
    seasonal_p, seasonal_d, seasonal_q, period = _check_orders(seasonal_order, "seasonal_order", ("P", "D", "Q", "s"))
    if not (seasonal_p or seasonal_d or seasonal_q):
        return 0, 0, 0, 0
    if period < 2:
        raise ModelError(f"The seasonal period s is {period}; it must be at least 2, such as 12 for months.")
    return seasonal_p, seasonal_d, seasonal_q, period


def _check_size(size: int, limit: int, things_counted: str) -> None:
    """Raise ModelError if the model has more than `limit` of something."""
    if size > limit:
        raise ModelError(f"The model has {size:,} {things_counted}; the limit is {limit:,}. Use a smaller model.")


def _check_boxcox(boxcox: Any) -> float | Literal["mle"] | None:
    """Return the `boxcox` argument as a float, "mle" or None, after checking it."""
    if boxcox is None:
        return None
    if isinstance(boxcox, str) and boxcox == "mle":
        return "mle"
    if isinstance(boxcox, Real) and not isinstance(boxcox, bool) and abs(float(boxcox)) <= MAX_BOXCOX_POWER:
        return float(boxcox)
    raise ModelError(
        f"boxcox must be 'mle' or a number from -{MAX_BOXCOX_POWER} to {MAX_BOXCOX_POWER} (0 takes logs), "
        f"not {boxcox!r}."
    )


def _check_shift(shift: Any, boxcox: Any) -> float:
    """Return the `shift` argument as a float, after checking that it is finite and belongs to a transform."""
    if not isinstance(shift, Real) or isinstance(shift, bool) or not math.isfinite(shift):
        raise ModelError(f"shift must be a finite number, not {shift!r}.")
    if shift and boxcox is None:
        raise ModelError("shift is added to y before a Box-Cox transform, so it needs boxcox too (0 takes logs).")
    return float(shift)


def _check_fixed(fixed: Any, specification: Specification) -> tuple[tuple[str, float], ...]:
    """Return the `fixed` argument as (name, value) pairs in the order of the model's parameters, after checking it."""
    values = specification.parse_values(fixed, "fixed")
    if "sigma2" in values and values["sigma2"] <= 0:
        raise ModelError(f"fixed gives sigma2 as {values['sigma2']}; a variance must be positive.")
    for name in specification.rates:
        if name in values and not -1 < values[name] < 1:
            raise ModelError(f"fixed gives {name} as {values[name]}; a rate must be between -1 and 1.")
    return tuple((name, values[name]) for name in specification.names if name in values)
