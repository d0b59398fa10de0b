"""The draws that lie outside the posterior's support, where its density is zero."""

import numpy as np

from armacheck.posterior.priors import Priors, flat
from armacheck.support.basics import DataError, Mask, Matrix

# A draw is outside only by rounding if moving it this fraction of the way to the draws' median brings it inside.
_ROUNDING_FRACTION = 1e-4


def describe_impossible_draws(priors: Priors, params: Matrix) -> list[str]:
    """Describe each way in which some rows of `params` are outside the support. The list is empty if none is."""
    return [
        f"{condition} in {is_violated.sum():,} of the {len(params):,} draws"
        for condition, is_violated in _violations(priors, params).items()
        if is_violated.any()
    ]


def require_possible_draws(priors: Priors, params: Matrix) -> None:
    """Raise `DataError` if any row of `params` is outside the support, since nothing can be predicted from it."""
    descriptions = describe_impossible_draws(priors, params)
    if descriptions:
        raise DataError(
            f"Nothing can be predicted from draws that the posterior rules out: {'; '.join(descriptions)}. "
            "Use model.sample(), or the priors of model.to_pymc()."
        )


def undo_rounding(priors: Priors, params: Matrix) -> Matrix:
    """Return `params`, with the draws that rounding has put on the edge of the support moved just inside it.

    In single precision, for example, an AR coefficient that is very near 1 becomes exactly 1.
    """
    moved = params + _ROUNDING_FRACTION * (np.median(params, axis=0) - params)
    is_rounded = _is_outside(priors, params) & ~_is_outside(priors, moved)
    return np.where(is_rounded[:, None], moved, params)


def _is_outside(priors: Priors, params: Matrix) -> Mask:
    """Return whether each row of `params` (all draws, all parameters) is outside the support."""
    return np.asarray(np.any(list(_violations(priors, params).values()), axis=0))


def _violations(priors: Priors, params: Matrix) -> dict[str, Mask]:
    """Return, for each condition that puts a draw outside the support, its description and the draws that meet it."""
    specification = priors.specification
    columns = dict(zip(specification.names, params.T, strict=True))
    violations = {"sigma2 is not positive": columns["sigma2"] <= 0}

    coefficients = params[:, specification.coefficient_slice]
    is_free = specification.free[specification.coefficient_slice]
    for block, block_slice in specification.blocks.items():
        # A block that is wholly fixed may lie anywhere.
        if is_free[block_slice].any():
            names = ", ".join(specification.coefficient_names[block_slice])
            requirement = "stationary" if block.endswith("ar") else "invertible"
            with np.errstate(all="ignore"):
                is_inside = flat.contains(block, coefficients[:, block_slice])
            violations[f"the polynomial of {names} is not {requirement}"] = ~is_inside

    for name in specification.free_rates:
        violations[f"{name} is not between -1 and 1"] = np.abs(columns[name]) >= 1

    for name, lower, upper in zip(specification.names, *priors.bounds, strict=True):
        violations[f"{name} is beyond the limits of its prior"] = (columns[name] <= lower) | (columns[name] >= upper)
    return violations
