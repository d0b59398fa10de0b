"""Two ways to find that the priors influence the posterior. Each gives the finding `prior_sensitive`."""

import numpy as np
import pandas as pd

from armacheck.mle.checks import Finding
from armacheck.mle.display import NORMAL_INTERVAL_WIDTH
from armacheck.posterior.priors import variable_name
from armacheck.posterior.result import Draws, Posterior, draws_of, groups_of
from armacheck.support.basics import ignoring_warnings

from .thresholds import PRIOR_EFFECTS


def prior_shift_findings(table: pd.DataFrame, flat_draws: Draws) -> list[Finding]:
    """Report the parameters whose posterior the user's priors have moved or narrowed.

    Args:
        table: The `parameter_table` of the posterior under the user's priors.
        flat_draws: Draws under the default flat priors, which describe the likelihood alone.

    Returns:
        One finding, or none if the priors make little difference.
    """
    is_free = flat_draws.design.specification.free
    flat_lower, flat_median, flat_upper = np.quantile(flat_draws.params[:, is_free], [0.025, 0.5, 0.975], axis=0)
    flat_width = flat_upper - flat_lower

    rows = table[is_free]
    # The shifts are in standard errors, which are taken from the interval's width because the Hessian may be singular.
    shifts = (rows["median"] - flat_median) / flat_width * NORMAL_INTERVAL_WIDTH
    width_ratios = (rows["upper"] - rows["lower"]) / flat_width

    effects = []
    for name, shift, width_ratio in zip(rows.index, shifts, width_ratios, strict=True):
        if abs(shift) > PRIOR_EFFECTS.max_median_shift:
            effects.append(f"move {name} by {abs(shift):.1f} standard errors")
        elif width_ratio < PRIOR_EFFECTS.min_width_ratio:
            effects.append(f"make the interval of {name} {width_ratio:.2f} times as wide")
    if not effects:
        return []

    message = (
        f"Your priors {', and '.join(effects)}. That difference is no fault of ML, which was judged by the likelihood "
        "alone. Report the posterior together with the priors."
    )
    return [Finding("prior_sensitive", message)]


def power_scaling_findings(posterior: Posterior) -> list[Finding]:
    """Report the parameters whose posterior changes when the prior is raised to a power close to 1.

    This is the power-scaling sensitivity of Kallioinen, Paananen, Bürkner and Vehtari (2024), as ArviZ computes it.
    The result is one finding, or none if no parameter is sensitive.
    """
    log_priors = groups_of(posterior)["log_prior"]["all"].to_numpy()
    if log_priors.std() < PRIOR_EFFECTS.flat_log_prior_sd:
        return []

    import arviz_stats  # It is slow to import, and most cross-checks have returned by now.

    free_names = draws_of(posterior).design.specification.free_names
    groups = posterior.idata.filter(lambda node: node.name in ("posterior", "log_prior")).copy(deep=True)
    draws = groups["posterior"].to_dataset()[[variable_name(name) for name in free_names]]
    groups["posterior"] = (draws - draws.mean()) / draws.std()
    with ignoring_warnings():
        # ArviZ warns of its own deprecations, and of weights that underflow.
        sensitivities = arviz_stats.psense(groups, group="prior")

    limit = PRIOR_EFFECTS.max_power_scaling_sensitivity
    sensitive_names = [name for name in free_names if float(sensitivities[variable_name(name)]) > limit]
    if not sensitive_names:
        return []

    message = (
        f"The posterior of {', '.join(sensitive_names)} moves when the prior is strengthened or weakened a little, "
        "so it reflects the prior as well as the data. Report it together with the prior."
    )
    return [Finding("prior_sensitive", message)]
