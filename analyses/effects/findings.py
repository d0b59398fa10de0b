"""Warnings that an effect depends on a found outlier, or on the orders that the user gave."""

from collections.abc import Sequence

import pandas as pd

from armacheck.mle.base_fit import record_of
from armacheck.mle.checks import Finding
from armacheck.mle.display import NORMAL_INTERVAL_WIDTH, interval, number
from armacheck.mle.fit import Fit
from armacheck.models.terms import Term
from armacheck.support.dates import usual_period

from .average import ModelAverage
from .choices import FittedModel, Given, neighbouring_models

LEVEL = 0.95
# An outlier within this many rows of an event may be that event, a little early or late.
MAX_ROWS_FROM_EVENT = 3
# An interval depends on the model if it holds less than this share of the posterior over the neighbouring models.
MIN_NEIGHBOURS_MASS = 0.75
# A message lists at most this many coefficients or outliers.
MAX_LISTED = 3

NEIGHBOURS_CODE = "model_sensitive"


def outlier_findings(
    average: ModelAverage, effects: pd.DataFrame, events: Sequence[Term], outliers: Sequence[Term]
) -> list[Finding]:
    """Return the finding `outlier_near_effect` if the outliers that were found may have absorbed part of an effect.

    That is so if an outlier lies next to one of the user's events, or if an effect's estimate leaves its interval when
    the same models are fitted without the outliers.

    Args:
        average: The models of the errors.
        effects: Its table of the user's coefficients.
        events: The user's events.
        outliers: The outliers that the analysis found.
    """
    nearby = []
    is_affected = pd.Series(False, effects.index)
    for event in events:
        for outlier in outliers:
            if abs(outlier.row - event.row) <= MAX_ROWS_FROM_EVENT:
                nearby.append(outlier)
                is_affected[list(event.names)] = True

    without_outliers = average.without(outliers).table(LEVEL)["estimate"]
    is_affected |= ~without_outliers.between(effects["lower"], effects["upper"])
    if not is_affected.any():
        return []

    changes = []
    for name, row in effects[is_affected].head(MAX_LISTED).iterrows():
        sd = (row["upper"] - row["lower"]) / NORMAL_INTERVAL_WIDTH
        changes.append(f"{name} would be {number(without_outliers[name], sd)} and not {number(row['estimate'], sd)}")
    names = list(dict.fromkeys(outlier.names[0] for outlier in nearby or outliers))
    listed = ", ".join(names[:MAX_LISTED]) + (" and others" if len(names) > MAX_LISTED else "")
    message = (
        f"What was taken for an outlier ({listed}) may be part of your effect. Without any outliers, "
        f"{'; '.join(changes)}. If it is part of the effect, check the event's date and shape, or give it as a term "
        "of your own, so that its size is reported too."
    )
    return [Finding("outlier_near_effect", message)]


def neighbour_findings(fit: Fit, intervals: pd.DataFrame, seed: int) -> list[Finding]:
    """Return the finding `model_sensitive` if a regressor's interval would change much under other orders.

    Args:
        fit: A fit whose orders the user gave.
        intervals: The intervals to report, of which those of regressors are checked.
        seed: The seed of the draws of the neighbouring models.
    """
    design = record_of(fit).design
    specification = design.specification
    # The coefficients of a fixed season are left out, since they mean something else if the season drifts.
    seasonal_names = {name for term in design.observations.terms if term.is_seasonal for name in term.names}
    names = [name for name in specification.regressors if name in intervals.index and name not in seasonal_names]
    # The neighbours all have a mean or a difference. Without either, a coefficient means something else.
    has_free_level = bool(specification.difference_lags) or "mean" in specification.free_names
    if not (names and has_free_level):
        return []

    given = Given(n_terms=len(design.observations.terms), period=usual_period(design.observations.index))
    average = neighbouring_models(FittedModel(design, fit.params, fit.std_errors), given).average(seed)

    changes = []
    for name in names:
        marginal = average.marginal(name)
        lower, upper = intervals.loc[name, ["lower", "upper"]]
        if marginal.probability_below(upper) - marginal.probability_below(lower) < MIN_NEIGHBOURS_MASS:
            averaged_lower, averaged_upper = marginal.interval(LEVEL)
            sd = (upper - lower) / NORMAL_INTERVAL_WIDTH
            before = interval(lower, upper, sd)
            changes.append(f"that of {name} goes from {before} to {interval(averaged_lower, averaged_upper, sd)}")
    if not changes:
        return []

    message = (
        f"The intervals take the orders as known, and the data allow others. Averaged over the neighbouring models, "
        f"{'; '.join(changes[:MAX_LISTED])}. Unless you know the orders, report the effects that analyze gives when "
        "it is left to choose them."
    )
    return [Finding(NEIGHBOURS_CODE, message)]
