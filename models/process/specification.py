"""What a model is, apart from its data: its orders, its choice of likelihood, and its parameters' names.

The model is a regression with seasonal ARIMA errors. With L the lag operator,

    φ(L) Φ(Lˢ) [(1 − L)ᵈ (1 − Lˢ)ᴰ (yₜ − xₜ′β) − c] = θ(L) Θ(Lˢ) εₜ,    εₜ ~ N(0, sigma2),

where c is the constant, φ(L) = 1 − ar1·L − … and θ(L) = 1 + ma1·L + …. The seasonal polynomials Φ and Θ have the same
signs, with the coefficients sar1, … and sma1, …. If the model has a Box-Cox transform, y is the transformed series.

A vector of parameters always has this order, in which "coefficients" alone means the ARMA coefficients:

    beta (the constant, then the regressors), coefficients (ar, ma, sar, sma), sigma2, rates, lambda.

The rates are those of the terms that estimate one, and lambda is present only if the Box-Cox power is estimated.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, Literal

import numpy as np

from armacheck.support.basics import Integers, Mask, ModelError, Vector

BLOCKS = ("ar", "ma", "sar", "sma")
"""The four blocks of ARMA coefficients, in their order: AR, MA, seasonal AR and seasonal MA."""


@dataclass(frozen=True)
class Specification:
    """A model without its data. Build one with `specify`, which checks the user's arguments.

    The fields are saved in users' files under these names.

    Attributes:
        order: (p, d, q): the AR order, the number of differences, and the MA order.
        seasonal_order: (P, D, Q, s): the seasonal AR order, differences and MA order, and the period in rows. All four
            are 0 if the model has no seasonal part.
        constant: Whether the differenced series has a mean. It is named "drift" if the model takes any difference, and
            "mean" otherwise.
        regressors: The names of the regressors, not counting the constant.
        likelihood: "exact" starts the process from its stationary distribution. "conditional" takes the first
            `ar_degree` differenced values as given, and earlier errors as zero. "conditional-mean" takes the values
            before the sample as equal to their mean, and their errors as zero. "restricted" is the exact likelihood
            of the contrasts that are free of the constant and the regression coefficients (REML).
        fixed: A (name, value) pair for each parameter that is not estimated, in the order of `names` and in the data's
            units. It is a tuple so that a specification can be hashed; `fixed_values` is the same as a dictionary.
        boxcox: The power λ of the Box-Cox transform (0 takes logs), "mle" to estimate it, or None for no transform.
        rates: The names of the rates that are parameters, in the order of their terms.
        shift: What is added to the series before its Box-Cox transform. It is 0 if there is no transform.
    """

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int] = (0, 0, 0, 0)
    constant: bool = False
    regressors: tuple[str, ...] = ()
    likelihood: str = "exact"
    fixed: tuple[tuple[str, float], ...] = ()
    boxcox: float | Literal["mle"] | None = None
    rates: tuple[str, ...] = ()
    shift: float = 0.0

    def __str__(self) -> str:
        """Return the orders in the usual notation, such as "ARIMA(0,1,1)(0,1,1)[12]"."""
        text = "ARIMA({},{},{})".format(*self.order)
        if self.period:
            text += "({},{},{})[{}]".format(*self.seasonal_order)
        return text

    @property
    def d(self) -> int:
        """The number d of ordinary differences."""
        _, d, _ = self.order
        return d

    @property
    def seasonal_d(self) -> int:
        """The number D of seasonal differences."""
        _, seasonal_d, _, _ = self.seasonal_order
        return seasonal_d

    @property
    def period(self) -> int:
        """The seasonal period s, or 0 if the model has no seasonal part."""
        _, _, _, period = self.seasonal_order
        return period

    @cached_property
    def orders(self) -> Integers:
        """The array (p, q, P, Q, s), which is how compiled functions take the orders."""
        p, _, q = self.order
        seasonal_p, _, seasonal_q, period = self.seasonal_order
        return np.array([p, q, seasonal_p, seasonal_q, period], dtype=np.int64)

    @cached_property
    def blocks(self) -> dict[str, slice]:
        """The slice that each of `BLOCKS` occupies in the vector of ARMA coefficients."""
        return _block_slices(self._block_sizes)

    @property
    def _block_sizes(self) -> tuple[int, int, int, int]:
        """(p, q, P, Q): the number of coefficients in each of `BLOCKS`."""
        p, _, q = self.order
        seasonal_p, _, seasonal_q, _ = self.seasonal_order
        return p, q, seasonal_p, seasonal_q

    @property
    def ar_degree(self) -> int:
        """The degree p + sP of the product φ(L)Φ(Lˢ)."""
        p, _, _ = self.order
        seasonal_p, _, _, period = self.seasonal_order
        return p + period * seasonal_p

    @property
    def ma_degree(self) -> int:
        """The degree q + sQ of the product θ(L)Θ(Lˢ)."""
        _, _, q = self.order
        _, _, seasonal_q, period = self.seasonal_order
        return q + period * seasonal_q

    @cached_property
    def difference_lags(self) -> tuple[int, ...]:
        """The lag of each difference, such as (1, 12). Their sum d + sD is the number of rows lost to differencing."""
        return (1,) * self.d + (self.period,) * self.seasonal_d

    @property
    def has_stationary_start(self) -> bool:
        """Whether the process starts from its stationary distribution, which a conditional likelihood does not."""
        return self.likelihood in ("exact", "restricted")

    @property
    def is_restricted(self) -> bool:
        """Whether the likelihood is the restricted one (REML)."""
        return self.likelihood == "restricted"

    @cached_property
    def integrated_names(self) -> tuple[str, ...]:
        """The parameters that the likelihood integrates out: the free ones of `beta_names`, under REML only."""
        if not self.is_restricted:
            return ()
        return tuple(name for name in self.beta_names if name not in self.fixed_values)

    @property
    def n_conditioning_rows(self) -> int:
        """The number of differenced rows that the likelihood takes as given: 0 unless it is "conditional"."""
        return self.ar_degree if self.likelihood == "conditional" else 0

    @property
    def constant_name(self) -> str:
        """The name that the constant has, or would have: "drift" if the model takes any difference, else "mean"."""
        return "drift" if self.difference_lags else "mean"

    @cached_property
    def beta_names(self) -> tuple[str, ...]:
        """The names of the regression coefficients: the constant, if there is one, and then the regressors."""
        if self.constant:
            return (self.constant_name, *self.regressors)
        return self.regressors

    @cached_property
    def coefficient_names(self) -> tuple[str, ...]:
        """The names of the ARMA coefficients, such as ("ar1", "ar2", "ma1", "sma1")."""
        return _coefficient_names(self._block_sizes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of all parameters, fixed or free, in the order that every vector of parameters has."""
        names = (*self.beta_names, *self.coefficient_names, "sigma2", *self.rates)
        if self.boxcox == "mle":
            return (*names, "lambda")
        return names

    @cached_property
    def fixed_values(self) -> dict[str, float]:
        """The value of each fixed parameter, by name."""
        return dict(self.fixed)

    @cached_property
    def free(self) -> Mask:
        """For each of `names`, whether that parameter is estimated."""
        return np.array([name not in self.fixed_values for name in self.names])

    @cached_property
    def free_names(self) -> tuple[str, ...]:
        """The names of the parameters that are estimated, in the order of `names`."""
        return tuple(name for name in self.names if name not in self.fixed_values)

    @cached_property
    def coefficient_slice(self) -> slice:
        """The slice of `names` that the ARMA coefficients occupy. Beta comes before it, and sigma2 is at its `stop`."""
        n_beta = len(self.beta_names)
        return slice(n_beta, n_beta + len(self.coefficient_names))

    @property
    def rate_slice(self) -> slice:
        """The slice of `names` that the rates occupy."""
        start = self.coefficient_slice.stop + 1
        return slice(start, start + len(self.rates))

    @cached_property
    def free_rates(self) -> tuple[str, ...]:
        """The names of the rates that are not fixed."""
        return tuple(name for name in self.rates if name not in self.fixed_values)

    def parse_values(self, given: Any, argument: str) -> dict[str, float]:
        """Check a user's values for some of the parameters, and return them as a dictionary of floats.

        Args:
            given: A mapping or a Series from parameter names to numbers.
            argument: The name of the argument that held them, for error messages.

        Raises:
            ModelError: If a name is not a parameter of this model, or a value is not a finite number.
        """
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
        """Turn a user's mapping from names to values into a vector in the order of `names`.

        Fixed parameters may be left out of the mapping.

        Raises:
            ModelError: If a free parameter has no value, or a fixed one is given a different value.
        """
        values = self.fixed_values | self.parse_values(params, "params")

        absent_names = [name for name in self.names if name not in values]
        if absent_names:
            raise ModelError(f"params lacks {', '.join(absent_names)}; give a value for every parameter.")
        for name, fixed_value in self.fixed_values.items():
            if values[name] != fixed_value:
                raise ModelError(f"params gives {name} as {values[name]}, but this model fixes it at {fixed_value}.")
        return np.array([values[name] for name in self.names])


# An analysis makes hundreds of specifications, which have only a few different orders.
@lru_cache(maxsize=256)
def _block_slices(block_sizes: tuple[int, ...]) -> dict[str, slice]:
    """Return the slice of each of `BLOCKS`, when blocks of these sizes lie end to end."""
    slices = {}
    start = 0
    for block, size in zip(BLOCKS, block_sizes, strict=True):
        slices[block] = slice(start, start + size)
        start += size
    return slices


@lru_cache(maxsize=256)
def _coefficient_names(block_sizes: tuple[int, ...]) -> tuple[str, ...]:
    """Return the names of the ARMA coefficients, for blocks of these sizes."""
    names = []
    for block, size in zip(BLOCKS, block_sizes, strict=True):
        names += [f"{block}{lag}" for lag in range(1, size + 1)]
    return tuple(names)
