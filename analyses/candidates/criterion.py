"""The modified BIC, the one criterion by which an analysis compares all its candidates. Lower is better.

    modified BIC = −2 log-likelihood + penalty

The penalty is that of BIC (Schwarz, 1978), with other rates for seasonal regressors and for outliers, and with a
correction for short samples like that of AICc (Hurvich and Tsai, 1989).

Differencing uses up the first rows, so models that are differenced differently have likelihoods for different rows.
`modified_bic` therefore compares only models with the same differencing. Adding `differencing_adjustment` makes any
models comparable.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from armacheck.mle.checks import outlier_threshold
from armacheck.mle.selection import Candidate, Orders
from armacheck.models.data import Design
from armacheck.support.basics import Mask

from .problem import Problem


@dataclass(frozen=True)
class CriterionSettings:
    """The constants of the modified BIC. Bonuses and penalties are in its units, −2 log-likelihood.

    All of them are settings, and follow from no theorem. docs/benchmarks.md measures the forecasts that they lead to.

    Attributes:
        airline_bonus: What another model must gain over the airline model, ARIMA(0,1,1)(0,1,1), which suits most
            series that need both differences.
        trend_penalty: What a linear trend in a series without an ordinary difference must gain. The likelihood
            mistakes a random walk for a trend more readily than BIC allows for, because under a unit root the trend's
            t-statistic is far more spread out than a normal variable.
        seasonal_difference_penalty: What a seasonal difference must gain. A seasonal difference that a unit MA root
            cancels is the same model as a fixed season, so the two should score alike. One constant can make them tie
            only roughly.
        max_cycle_length: In counting the seasonal cycles in a sample, a longer period is taken to be this long. This
            keeps the many regressors of a long period from costing less each than those of a monthly season.
        min_cycles: A sample counts as having at least this many seasonal cycles. This puts a floor under the cost of a
            seasonal regressor in a short series.
        outlier_significance: About the share of series without outliers in which one search finds one.
        min_residual_df: The floor under the divisor of the short-sample correction, which keeps it finite.
    """

    airline_bonus: float = 4.0
    trend_penalty: float = 3.0
    seasonal_difference_penalty: float = 2.5
    max_cycle_length: int = 12
    min_cycles: int = 3
    outlier_significance: float = 0.03
    min_residual_df: float = 0.1


CRITERION = CriterionSettings()
AIRLINE_ORDERS = Orders(p=0, q=1, seasonal_p=0, seasonal_q=1)


def modified_bic(candidate: Candidate, problem: Problem) -> float:
    """Return the candidate's modified BIC, for comparison with models that have the same differencing."""
    return _penalty(candidate, problem) - 2 * candidate.loglik


def outlier_critical_value(design: Design) -> float:
    """Return the absolute t-statistic that an outlier must exceed for an analysis to include it."""
    return outlier_threshold(design, CRITERION.outlier_significance)


def _penalty(candidate: Candidate, problem: Problem) -> float:
    """Return what the modified BIC charges for the candidate's parameters."""
    structure = candidate.structure
    nobs = candidate.design.nobs

    # An ordinary parameter costs log n, as in BIC. Those that all candidates share, such as σ², are left out.
    # This n, `n_observed`, is counted before differencing, and so is the same for every candidate. `nobs` counts only
    # the rows in this candidate's likelihood.
    n_calendar = sum(len(term.names) for term in structure.calendar)
    n_ordinary = sum(candidate.orders) + int(structure.constant) + len(structure.trend) + n_calendar
    bic_penalty = n_ordinary * math.log(problem.n_observed)

    is_airline = structure.d == 1 and structure.seasonal_d == 1 and candidate.orders == AIRLINE_ORDERS
    airline_bonus = CRITERION.airline_bonus if is_airline else 0.0

    # The effect of one season is seen once in each cycle, so its sample size is the number of cycles. The 1 that is
    # added to BIC's log(sample size) is a setting. For a monthly season the cost is still below log n.
    n_seasonal = sum(len(term.names) for term in structure.season)
    cycle_length = min(problem.options.period, CRITERION.max_cycle_length)
    n_cycles = max(problem.n_observed / cycle_length, CRITERION.min_cycles)
    seasonal_penalty = n_seasonal * (1 + math.log(n_cycles))

    # An outlier's date was chosen too. It costs the likelihood-ratio statistic, n log(1 + t²/n), of an outlier whose
    # t-statistic is just at the critical value.
    critical_t = outlier_critical_value(candidate.design)
    outlier_penalty = len(structure.outliers) * nobs * math.log1p(critical_t**2 / nobs)

    # AICc adds 2k(k + 1)/(n − k − 1) to AIC. Here the first k counts only the ordinary parameters and σ², so only they
    # are charged: seasonal regressors and outliers have their own rates above. The other two count every parameter,
    # since each uses up a degree of freedom.
    n_parameters = len(candidate.specification.free_names)
    residual_df = max(nobs - n_parameters - 1, CRITERION.min_residual_df)
    short_sample_correction = 2 * (n_ordinary + 1) * (n_parameters + 1) / residual_df

    return bic_penalty - airline_bonus + seasonal_penalty + outlier_penalty + short_sample_correction


def common_rows(candidates: Sequence[Candidate]) -> Mask:
    """Return whether each row of the series enters the likelihood of every candidate."""
    all_rows = np.concatenate([candidate.design.likelihood_rows for candidate in candidates])
    counts = np.bincount(all_rows, minlength=candidates[0].design.observations.values.size)
    return np.asarray(counts == len(candidates))


def differencing_adjustment(candidate: Candidate, rows: Mask) -> float:
    """Return what to add to a modified BIC to compare it with those of models that are differenced differently.

    The adjustment removes the candidate's other rows from its log-likelihood, which leaves the density of `rows`
    given the rows before them. It also holds the penalties for a trend and for a seasonal difference.

    Args:
        candidate: The model whose modified BIC is to be adjusted.
        rows: The `common_rows` of all the models in the comparison.
    """
    structure = candidate.structure
    likelihood_rows = candidate.design.likelihood_rows
    is_left_out = ~rows[likelihood_rows]
    leaves_rows_out = is_left_out.any()  # If not, the candidate's filter need not be run again.
    adjustment = 2 * float(candidate.pointwise_loglik[is_left_out].sum()) if leaves_rows_out else 0.0

    if structure.d == 0 and structure.has_trend_or_drift:
        adjustment += CRITERION.trend_penalty

    if structure.season and leaves_rows_out:
        # The rows left out are the first cycle, if another candidate has a seasonal difference. Estimating a fixed
        # season uses up about that many observations too, so how well it happens to fit those particular rows is noise.
        # Hence only the expected value, 1, of each squared residual there is removed, and not its actual value.
        left_out_residuals = candidate.residuals[likelihood_rows[is_left_out]]
        adjustment += float((left_out_residuals**2 - 1).sum())

    return adjustment + CRITERION.seasonal_difference_penalty * structure.seasonal_d
