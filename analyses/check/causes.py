"""Findings that explain why the posterior disagrees with a fit's standard errors.

The fit's own findings look only at the estimate. Those here look at the draws, since much of the posterior may lie near
the unit circle, or on a ridge, even when the estimate does not.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from armacheck.mle.checks import BLOCK_LABELS, Finding, cancelling_share
from armacheck.models.process import block_roots
from armacheck.posterior.result import Draws

from .thresholds import CAUSES


def root_findings(draws: Draws) -> Iterator[Finding]:
    """Yield `near_cancellation`, `near_unit_root` and `boundary` if the roots of enough draws call for them."""
    specification = draws.design.specification
    nobs = draws.design.nobs
    # A block is one of the four polynomials: "ar", "ma", "sar" or "sma". Each maps to (n_draws, its order).
    inverse_roots = block_roots(specification, draws.coefficients(CAUSES.n_draws_examined))

    share_cancelling = cancelling_share(inverse_roots, nobs)
    if share_cancelling > CAUSES.max_cancelling_share:
        yield Finding(
            "near_cancellation",
            f"In {share_cancelling:.0%} of the posterior an AR and an MA root nearly cancel, so the likelihood is a "
            "long ridge. A model without that pair is likely to do as well.",
        )

    is_free = specification.free[specification.coefficient_slice]
    circle_distance = min(CAUSES.circle_distance_times_n / nobs, CAUSES.max_circle_distance)
    for block, block_slice in specification.blocks.items():
        if not is_free[block_slice].any():
            continue

        largest_modulus = np.abs(inverse_roots[block]).max(axis=1)
        share_near_circle = float(np.mean(largest_modulus > 1 - circle_distance))
        if share_near_circle > CAUSES.max_share_near_circle:
            yield _unit_circle_finding(block, share_near_circle)


def _unit_circle_finding(block: str, share: float) -> Finding:
    """Report that this share of the draws have a root near the unit circle in the polynomial `block`."""
    if block in ("ar", "sar"):
        return Finding(
            "near_unit_root",
            f"{share:.0%} of the posterior has a root of the {BLOCK_LABELS[block]} part next to the unit circle, "
            "where shocks barely fade. The standard errors, which use only the curvature at the estimate, miss that.",
        )
    return Finding(
        "boundary",
        f"{share:.0%} of the posterior lies next to the edge of the invertible region in the {BLOCK_LABELS[block]} "
        "part, so the likelihood is far from a normal curve on that side.",
    )


def non_normality_findings(table: pd.DataFrame, joint: pd.Series, estimator: str) -> Iterator[Finding]:
    """Yield a `skewed` finding that says which Wald intervals fail or, if none does, that the joint region fails.

    Args:
        table: The comparison of each parameter, from `parameter_table`.
        joint: The comparison of all parameters together, from `joint_statistics`.
        estimator: "ML" or "MAP", for the message.
    """
    # A parameter without a standard error is already explained by the fit's finding `singular_hessian`.
    failing = table[~table["agrees"] & table["std_error"].notna()]
    if len(failing):
        descriptions = [_describe_failing_interval(name, row) for name, row in failing.iterrows()]
        yield Finding(
            "skewed",
            f"The posterior is not the normal curve that {estimator} assumes: "
            f"the 95% Wald interval for {'; for '.join(descriptions)}.",
        )
    elif not joint["agrees"]:
        mass = min(joint["deviance_mass"], joint["ellipse_mass"])
        yield Finding(
            "skewed",
            f"The posterior is curved or skewed: {estimator}'s joint 95% region holds only {mass:.0%} of it.",
        )


def _describe_failing_interval(name: str, row: pd.Series) -> str:
    """Say how one parameter's Wald interval fails, in words that follow "the 95% Wald interval for"."""
    is_too_wide = row["width_ratio"] < CAUSES.too_wide_ratio and row["wald_mass"] > CAUSES.too_wide_mass
    if is_too_wide:
        return f"{name} is {1 / row['width_ratio']:.1f} times as wide as the posterior's"
    return f"{name} holds {row['wald_mass']:.0%} of the posterior"
