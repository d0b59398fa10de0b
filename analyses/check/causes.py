"""Why the two inferences differ."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

from armacheck.mle.checks import BLOCK_LABELS, Finding, cancelling_share
from armacheck.models.process import block_roots
from armacheck.posterior.priors import variable_name
from armacheck.posterior.result import Draws, Posterior, draws_of

# ArviZ's threshold for power-scaling sensitivity.
SENSITIVE = 0.05
DRAWS_EXAMINED = 500
# Well beyond Monte Carlo error: a median's shift in standard errors, and a ratio of widths.
PULLED, NARROWED = 0.3, 0.8


def shape_causes(draws: Draws) -> Iterator[Finding]:
    """Trouble that much of the posterior is in, although the estimate itself may be clear of it."""
    specification, nobs = draws.design.specification, draws.design.nobs
    roots = block_roots(specification, draws.coefficients(DRAWS_EXAMINED))
    if (share := cancelling_share(roots, nobs)) > 0.1:
        yield Finding(
            "near_cancellation",
            f"In {share:.0%} of the posterior an AR and an MA root nearly cancel, so the likelihood is a long "
            "ridge. A model without that pair is likely to do as well.",
        )
    for block, place in specification.blocks.items():
        if not specification.free[specification.coefficient_slice][place].any():
            continue
        share = np.mean(np.abs(roots[block]).max(axis=1) > 1 - min(6 / nobs, 0.1))
        if share > 0.02 and block.endswith("ar"):
            yield Finding(
                "near_unit_root",
                f"{share:.0%} of the posterior has a root of the {BLOCK_LABELS[block]} part next to the unit circle, "
                "where shocks barely fade. The curvature at the estimate does not see that.",
            )
        elif share > 0.02:
            yield Finding(
                "boundary",
                f"{share:.0%} of the posterior lies next to the edge of the invertible region in the {BLOCK_LABELS[block]} "
                "part, so the likelihood is far from a normal curve on that side.",
            )


def prior_sensitivity(posterior: Posterior) -> Iterator[Finding]:
    free_names = draws_of(posterior).design.specification.free_names
    if posterior.idata["log_prior"]["all"].to_numpy().std() < 0.01:  # The prior is flat wherever the posterior is.
        return
    import arviz_stats

    groups = posterior.idata.filter(lambda node: node.name in ("posterior", "log_prior")).copy(deep=True)
    draws = groups["posterior"].to_dataset()[list(map(variable_name, free_names))]
    groups["posterior"] = (draws - draws.mean()) / draws.std()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ's own deprecations, and weights that underflow.
        found = arviz_stats.psense(groups, group="prior")
    names = [name for name in free_names if float(found[variable_name(name)]) > SENSITIVE]
    if names:
        yield Finding(
            "prior_sensitive",
            f"The posterior of {', '.join(names)} moves when the prior is strengthened or weakened a little, so it "
            "reflects the prior as well as the data. Report it together with the prior.",
        )


def prior_pull(table: pd.DataFrame, flat: Draws) -> Iterator[Finding]:
    """How far a user's priors have moved the posterior in `table` from the likelihood's own draws."""
    free = flat.design.specification.free
    lower, median, upper = np.quantile(flat.params[:, free], [0.025, 0.5, 0.975], axis=0)
    rows, effects = table[free], []
    shifts, widths = (
        (rows["median"] - median) / (upper - lower) * 3.92,
        (rows["upper"] - rows["lower"]) / (upper - lower),
    )
    for name, shift, width in zip(rows.index, shifts, widths, strict=True):
        if abs(shift) > PULLED:
            effects.append(f"move {name} by {abs(shift):.1f} standard errors")
        elif width < NARROWED:
            effects.append(f"make the interval of {name} {width:.2f} times as wide")
    if effects:
        yield Finding(
            "prior_sensitive",
            f"Your priors {', and '.join(effects)}. That gap is no fault of ML, which was judged by the likelihood "
            "alone. Report the posterior together with the priors.",
        )


def mismatch(table: pd.DataFrame, joint: pd.Series, estimator: str) -> Iterator[Finding]:
    rows = table[~table["agrees"] & table["std_error"].notna()]
    if len(rows):
        symptoms = [
            f"{name} is {1 / row['width_ratio']:.1f} times as wide as the posterior's"
            if row["width_ratio"] < 0.8 and row["wald_mass"] > 0.9
            else f"{name} holds {row['wald_mass']:.0%} of the posterior"
            for name, row in rows.iterrows()
        ]
        yield Finding(
            "skewed",
            f"The posterior is not the normal curve that {estimator} assumes: "
            f"the 95% Wald interval for {'; for '.join(symptoms)}.",
        )
    elif not joint["agrees"]:
        mass = min(joint["deviance_mass"], joint["ellipse_mass"])
        yield Finding(
            "skewed", f"The posterior is bent or lopsided: {estimator}'s joint 95% region holds only {mass:.0%} of it."
        )
