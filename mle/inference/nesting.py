"""Whether two models' likelihoods can be compared."""

import numpy as np

from armacheck.mle.search import Estimate
from armacheck.models.data import Design
from armacheck.support.basics import DataError, ModelError


def require_comparable(first: Design, second: Design) -> None:
    """Both likelihoods must be densities of the same values, given the same values."""
    if not first.observations.equals(second.observations):
        raise DataError("The models are of different data, so their likelihoods cannot be compared.")
    one, other = first.specification, second.specification
    if one.difference_lags != other.difference_lags:
        raise ModelError(
            f"{one} and {other} difference the series differently, so their likelihoods cannot be compared."
        )
    if first.nobs != second.nobs:
        raise ModelError(
            "The models condition on different numbers of first values, so their likelihoods cannot be "
            "compared. Use the exact likelihood, or one order with fixed= for the lags to leave out."
        )


def order_nested(first: Estimate, second: Estimate) -> tuple[Estimate, Estimate]:
    """The larger model, then the one nested in it."""
    require_comparable(first.design, second.design)
    larger, smaller = sorted((first, second), key=lambda each: -len(each.design.specification.free_names))
    big, small = larger.design.specification, smaller.design.specification
    if big.likelihood != small.likelihood:
        raise ModelError(f"One fit uses the {big.likelihood} likelihood and the other the {small.likelihood} one.")
    columns = [
        dict(zip(each.regressors, each.exog.T, strict=True))
        for each in (larger.design.observations, smaller.design.observations)
    ]
    # A parameter that a model lacks is one that it fixes at 0.
    kept = {*big.names, *small.names} - {*big.free_names, "lambda"}
    nested = (
        set(small.free_names) < set(big.free_names)
        and all(big.fixed_values.get(name, 0.0) == small.fixed_values.get(name, 0.0) for name in kept)
        and all(
            np.array_equal(columns[0].get(name, column), column, equal_nan=True) for name, column in columns[1].items()
        )
        and (small.period == big.period or not small.orders[2:4].any())
        and (larger.likelihood.has_power or _power(larger.design) == _power(smaller.design))
    )
    if not nested:
        raise ModelError(f"Neither of {big} and {small} is a restriction of the other. Compare them by AICc instead.")
    return larger, smaller


def _power(design: Design) -> float | None:
    return None if design.specification.boxcox is None else design.power
