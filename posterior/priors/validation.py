"""Checks on the `priors` argument, which turn a mistake in it into an error that says what to do."""

from collections.abc import Mapping
from typing import Any

from armacheck.mle.objectives import Likelihood
from armacheck.models.process import BLOCKS
from armacheck.support.basics import ModelError

from .distributions import Priors
from .pymc_tools import interpreted_function, is_proper, support


def check_priors(likelihood: Likelihood, priors: Mapping[str, Any] | None) -> Priors:
    """Check the user's priors against the model, and join them to the defaults.

    Args:
        likelihood: The model and its data.
        priors: PyMC distributions, by the name of a parameter ("ar1") or of a block of coefficients ("ar").
            None means the default priors.

    Raises:
        ModelError: If a name cannot take a prior, or a distribution does not suit its parameter.
    """
    if priors is not None and not isinstance(priors, Mapping):
        raise ModelError("priors must map names to distributions, such as {'ar1': pm.Normal.dist(0, 0.5)}.")
    given = dict(priors or {})

    orders = likelihood.design.specification.orders
    block_orders = {block: int(order) for block, order in zip(BLOCKS, orders, strict=False) if order}
    for name, distribution in given.items():
        _check_name(name, likelihood, given, block_orders)
        _check_distribution(name, distribution, block_orders.get(name))
        if name in likelihood.design.specification.rates:
            _check_range_of_rate(name, distribution)
    return Priors(likelihood, given)


def _check_name(name: str, likelihood: Likelihood, given: Mapping[str, Any], block_orders: Mapping[str, int]) -> None:
    """Raise `ModelError` unless `name` is a free parameter or a block that can take a prior beside those `given`."""
    specification = likelihood.design.specification
    if name in specification.fixed_values:
        raise ModelError(f"{name} is fixed, so it cannot have a prior.")
    if name not in specification.names and name not in block_orders:
        choices = ", ".join([*specification.free_names, *block_orders])
        raise ModelError(f"priors names {name!r}, but a prior can be given for {choices}.")
    if name in block_orders and name in specification.names:
        raise ModelError(f"{name!r} names both a regressor and a block of coefficients. Rename the regressor.")
    if name in specification.coefficient_names:
        block = name.rstrip("0123456789")
        if block in given:
            raise ModelError(f"{name} has a prior of its own and one through its block. Give only one.")
    if likelihood.has_power and name in (*specification.beta_names, "sigma2"):
        raise ModelError(f"The units of {name} change with lambda, so a prior on it needs a given boxcox.")


def _check_distribution(name: str, distribution: Any, block_order: int | None) -> None:
    """Raise `ModelError` unless `distribution` is an unnamed, continuous PyMC distribution of the right shape.

    `block_order` is the number of coefficients if `name` is a block, and None if it is a single parameter.
    """
    import pymc as pm

    node = getattr(distribution, "owner", None)
    operation = getattr(node, "op", None)
    if not isinstance(operation, pm.logprob.abstract.MeasurableOp) or distribution.name is not None:
        raise ModelError(f"The prior for {name} must be made with .dist(), such as pm.Normal.dist(0, 1).")
    if not distribution.dtype.startswith("float"):
        raise ModelError(f"The prior for {name} is discrete; it must be continuous.")

    # Evaluating a shape may draw from the distribution, which an improper one does not allow.
    if is_proper(distribution):
        evaluate_shape = interpreted_function([], distribution.shape)
        shape = tuple(evaluate_shape())
    else:
        shape = distribution.type.shape
    if shape not in ((), (block_order,)):
        allowed = f"one number or {block_order}" if block_order else "one number"
        raise ModelError(f"The prior for {name} has shape {tuple(map(int, shape))}; it must be for {allowed}.")

    if name == "sigma2":
        lowest, _ = support(distribution)
        if lowest < 0:
            raise ModelError(
                "The prior for sigma2 allows negative values. Use one like pm.HalfNormal or pm.InverseGamma."
            )


def _check_range_of_rate(name: str, distribution: Any) -> None:
    """Raise `ModelError` if the prior of a rate allows values beyond ±1."""
    lowest, highest = support(distribution)
    if lowest < -1 or highest > 1:
        raise ModelError(
            f"The prior for {name} allows values beyond -1 or 1. Use one like pm.Beta, or pm.TruncatedNormal with "
            "lower=-1 and upper=1."
        )
