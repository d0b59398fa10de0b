"""The parametric bootstrap: p-values from series that are simulated from a fitted model.

A replicate is the value of the test statistic on one simulated series.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from armacheck.models.data import Design, boxcox, build_design
from armacheck.models.prediction import in_sample_predictor
from armacheck.support.basics import DataError, ModelError, Vector, check_seed

# The limit on the replicates when the user gives no number. The smallest possible p-value is then 1/400.
MAX_REPLICATES = 399
# The limit on the number that a user may ask for.
MAX_REQUESTED_REPLICATES = 10**6

# Sampling stops early when the p-value is clearly large: this many replicates have reached the observed statistic.
N_EXCEEDANCES_TO_STOP = 10
# It also stops when the p-value is clearly small: after at least this many replicates, the observed statistic is more
# than EXTREME_RATIO times the largest of them. The p-value is then at most 1/120.
MIN_REPLICATES_IF_EXTREME = 119
EXTREME_RATIO = 1.5

# Statistics that differ by less than this are tied. On a boundary the statistic is often exactly 0, and such ties must
# count as reaching the observed value.
TIE_TOLERANCE = 1e-6

# A simulated series that cannot be fitted is drawn again. The bootstrap gives up when the failures exceed
# MAX_INITIAL_FAILURES + MAX_FAILURES_PER_REPLICATE × (the number of replicates so far).
MAX_INITIAL_FAILURES = 50
MAX_FAILURES_PER_REPLICATE = 10


def with_values(design: Design, values: Vector) -> Design:
    """Return the design of the same model, dates and regressors for another series of the same length."""
    return build_design(design.specification, replace(design.observations, values=values))


def on_transformed_scale(design: Design) -> Design:
    """Return an equivalent design in which a given Box-Cox transform has already been applied to the series.

    A series that is simulated from the result can take any value, since it is never transformed back. A design
    without a transform, or with an estimated power, is returned as it is.
    """
    if design.specification.boxcox in (None, "mle"):
        return design
    transformed = boxcox.transform(np.log(design.observations.values + design.specification.shift), design.power)
    specification = replace(design.specification, boxcox=None, shift=0.0)
    return build_design(specification, replace(design.observations, values=transformed))


def simulate_replicates[Result](
    design: Design, params: Vector, n_replicates: int, seed: int, statistic: Callable[[Vector], Result]
) -> Iterator[Result]:
    """Yield a statistic of each of `n_replicates` simulated series, which have the same missing values as the data.

    Args:
        design: The model to simulate from, with its dates and regressors.
        params: The parameters of that model, with shape (n_params,) and in the data's units.
        n_replicates: The number of results to yield.
        seed: The seed of the random numbers.
        statistic: A function of one series. If it raises `DataError` or `ModelError`, another series is drawn.

    Raises:
        ModelError: Too many of the simulated series could not be fitted.
    """
    generator = np.random.default_rng(check_seed(seed))
    predictor = in_sample_predictor(design)
    is_missing = np.isnan(design.observations.values)

    n_successes = 0
    n_failures = 0
    while n_successes < n_replicates:
        simulated = predictor.replicate(params[None], generator)[0]
        values = np.where(is_missing, np.nan, simulated)
        try:
            if np.isinf(values).any():
                raise DataError("The simulated series has infinite values.")
            result = statistic(values)
        except (DataError, ModelError):
            n_failures += 1
            if n_failures > MAX_INITIAL_FAILURES + MAX_FAILURES_PER_REPLICATE * n_successes:
                message = "Too few simulated series can be fitted for a bootstrap p-value."
                if design.specification.boxcox:
                    message += " They leave the transform's range: give boxcox a number."
                raise ModelError(message) from None
        else:
            n_successes += 1
            yield result


def bootstrap_pvalue(observed: float, replicates: Iterable[float], stop_early: bool) -> tuple[float, int]:
    """Return the Monte Carlo p-value of a statistic, and the number of replicates that were used.

    If k of n replicates reach the observed statistic, the p-value is (1 + k)/(1 + n).

    With `stop_early`, sampling ends as soon as k reaches `N_EXCEEDANCES_TO_STOP`, and the p-value is then k/n. This is
    the sequential rule of Besag and Clifford (1991), which preserves the significance level. Sampling also ends when
    the observed statistic is far above all of a moderate number of replicates.
    """
    n_used = 0
    n_exceedances = 0
    largest = 0.0
    for replicate in replicates:
        n_used += 1
        if replicate >= observed - TIE_TOLERANCE:
            n_exceedances += 1
        largest = max(largest, replicate)

        if stop_early and n_exceedances == N_EXCEEDANCES_TO_STOP:
            return n_exceedances / n_used, n_used
        is_extreme = observed > EXTREME_RATIO * largest + TIE_TOLERANCE
        if stop_early and is_extreme and n_used >= MIN_REPLICATES_IF_EXTREME:
            break
    return (1 + n_exceedances) / (1 + n_used), n_used
