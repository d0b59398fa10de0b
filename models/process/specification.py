"""What a model is, apart from its data: orders, kind of likelihood and parameter names."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, Literal

import numpy as np

from armacheck.support.basics import Integers, Mask, ModelError, Vector, check_choice

LIKELIHOODS = ("exact", "conditional", "conditional-mean")
BLOCKS = ("ar", "ma", "sar", "sma")
MAX_COEFFICIENTS = 100
MAX_LAG = 2000
MAX_REGRESSORS = 200


@dataclass(frozen=True)
class Specification:
    """A validated model. Build one from users' arguments with `specify`."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int] = (0, 0, 0, 0)
    constant: bool = False
    regressors: tuple[str, ...] = ()
    likelihood: str = "exact"
    fixed: tuple[tuple[str, float], ...] = ()
    boxcox: float | Literal["mle"] | None = None

    def __str__(self) -> str:
        text = "ARIMA({},{},{})".format(*self.order)
        return text + "({},{},{})[{}]".format(*self.seasonal_order) if self.period else text

    @property
    def period(self) -> int:
        return self.seasonal_order[3]

    @cached_property
    def orders(self) -> Integers:
        """(p, q, P, Q, s), as the kernels take them."""
        (p, _, q), (seasonal_p, _, seasonal_q, period) = self.order, self.seasonal_order
        return np.array([p, q, seasonal_p, seasonal_q, period], dtype=np.int64)

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """Where ar, ma, sar and sma lie in the vector of coefficients."""
        edges = [0, *np.cumsum(self.orders[:4]).tolist()]
        return {block: slice(edges[i], edges[i + 1]) for i, block in enumerate(BLOCKS)}

    @property
    def ar_degree(self) -> int:
        return self.order[0] + self.period * self.seasonal_order[0]

    @property
    def ma_degree(self) -> int:
        return self.order[2] + self.period * self.seasonal_order[2]

    @property
    def difference_lags(self) -> tuple[int, ...]:
        """The lag of each difference taken. Their sum is the number of rows that differencing uses up."""
        return (1,) * self.order[1] + (self.period,) * self.seasonal_order[1]

    @property
    def constant_name(self) -> str:
        return "drift" if self.difference_lags else "mean"

    @property
    def beta_names(self) -> tuple[str, ...]:
        """The parameters in which the series is linear: the constant, then the regressors."""
        return (self.constant_name,) * self.constant + self.regressors

    @cached_property
    def coefficient_names(self) -> tuple[str, ...]:
        sizes = zip(BLOCKS, self.orders.tolist(), strict=False)
        return tuple(f"{block}{lag + 1}" for block, size in sizes for lag in range(size))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*self.beta_names, *self.coefficient_names, "sigma2", *["lambda"] * (self.boxcox == "mle"))

    @cached_property
    def fixed_values(self) -> dict[str, float]:
        """The fixed parameters by name."""
        return dict(self.fixed)

    @cached_property
    def free(self) -> Mask:
        """Which of `names` are estimated."""
        return np.array([name not in self.fixed_values for name in self.names])

    @cached_property
    def free_names(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name not in self.fixed_values)

    @property
    def coefficient_slice(self) -> slice:
        """Where the ARMA coefficients lie in `names`. sigma2 follows them."""
        return slice(len(self.beta_names), len(self.beta_names) + len(self.coefficient_names))

    def parse_values(self, given: Any, argument: str) -> dict[str, float]:
        """Check a user's mapping (or Series) from parameter names to finite numbers."""
        if not hasattr(given, "items"):
            raise ModelError(f"{argument} must map names to numbers, such as {{'sigma2': 1.0}}.")
        values = {}
        for name, value in given.items():
            if name not in self.names:
                raise ModelError(f"{argument} names {name!r}, but the parameters are {', '.join(self.names)}.")
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ModelError(f"{argument} gives {name} as {value!r}; it must be a finite number.")
            values[name] = float(value)
        return values

    def to_vector(self, params: Any) -> Vector:
        """A value for each of `names`. Fixed parameters may be left out."""
        values = self.fixed_values | self.parse_values(params, "params")
        if absent := [name for name in self.names if name not in values]:
            raise ModelError(f"params lacks {', '.join(absent)}; give a value for every parameter.")
        for name, value in self.fixed_values.items():
            if values[name] != value:
                raise ModelError(f"params gives {name} as {values[name]}, but this model fixes it at {value}.")
        return np.array([values[name] for name in self.names])


def specify(
    order: Iterable[int],
    seasonal_order: Iterable[int] | None = (0, 0, 0, 0),
    constant: bool | None = None,
    regressors: tuple[str, ...] = (),
    likelihood: str = "exact",
    fixed: Mapping[str, float] | None = None,
    boxcox: float | str | None = None,
) -> Specification:
    """Check users' arguments, as `ARIMA` documents them."""
    p, d, q = _whole_numbers(order, "order", "p, d, q")
    seasonal = (0, 0, 0, 0) if seasonal_order is None else seasonal_order
    seasonal_p, seasonal_d, seasonal_q, period = _whole_numbers(seasonal, "seasonal_order", "P, D, Q, s")
    if not (seasonal_p or seasonal_d or seasonal_q):
        period = 0
    elif period < 2:
        raise ModelError(f"The seasonal period s is {period}; it must be at least 2, such as 12 for months.")
    _check_size(p + q + seasonal_p + seasonal_q, MAX_COEFFICIENTS, "AR and MA coefficients")
    longest = max(p + d + period * (seasonal_p + seasonal_d), q + period * seasonal_q)
    _check_size(longest, MAX_LAG, "lags, with the seasonal part and differencing multiplied out")
    _check_size(len(regressors), MAX_REGRESSORS, "regressors")
    check_choice(likelihood, "likelihood", LIKELIHOODS)
    if constant is None:
        constant = not (d or seasonal_d)
    elif not isinstance(constant, bool | np.bool_):
        raise ModelError(f"constant must be True, False or None, not {constant!r}.")

    parts = (p, d, q), (seasonal_p, seasonal_d, seasonal_q, period), bool(constant), regressors, likelihood
    unfixed = _first_like(Specification(*parts, boxcox=_power(boxcox)))
    for name in regressors:
        if unfixed.names.count(name) > 1:
            raise ModelError(f"The regressor name {name!r} is also another parameter's. Rename that column or term.")
    held = {} if fixed is None else unfixed.parse_values(fixed, "fixed")
    if held.get("sigma2", 1.0) <= 0:
        raise ModelError(f"fixed gives sigma2 as {held['sigma2']}; a variance must be positive.")
    return _first_like(Specification(*parts, tuple((n, held[n]) for n in unfixed.names if n in held), unfixed.boxcox))


@lru_cache(maxsize=256)
def _first_like(specification: Specification) -> Specification:
    """That one has worked out its properties already."""
    return specification


def _whole_numbers(values: Any, argument: str, letters: str) -> list[int]:
    names = letters.split(", ")
    items = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if len(items) != len(names):
        raise ModelError(f"{argument} must be {len(names)} whole numbers ({letters}), not {values!r}.")
    for name, item in zip(names, items, strict=True):
        if isinstance(item, bool) or not isinstance(item, Real) or not float(item).is_integer():
            raise ModelError(f"{name} in {argument} is {item!r}; it must be a whole number.")
        if item < 0:
            raise ModelError(f"{name} in {argument} is negative ({item}); it must be 0 or more.")
    return [int(item) for item in items]


def _check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ModelError(f"The model has {size:,} {what}; the limit is {limit:,}. Use a smaller model.")


def _power(boxcox: Any) -> float | Literal["mle"] | None:
    if boxcox is None:
        return None
    if isinstance(boxcox, str) and boxcox == "mle":
        return "mle"
    if isinstance(boxcox, Real) and not isinstance(boxcox, bool) and abs(float(boxcox)) <= 10:
        return float(boxcox)
    raise ModelError(f"boxcox must be 'mle' or a number from -10 to 10 (0 takes logs), not {boxcox!r}.")
