"""Detection of the outliers that a model leaves unexplained, with its ARMA coefficients held at given values.

An outlier in row T adds ω δ^(t − T) to each row t ≥ T. There are three types: a pulse (an additive outlier, δ = 0),
a step (a level shift, δ = 1) and a decay (a temporary change, δ = 0.7).

The search has two stages. Chen and Liu's approximate t-statistics screen every row in O(n) time. The most promising
outliers are then tested together, by exact generalised least squares.

References:
    Chen and Liu (1993), "Joint estimation of model parameters and outlier effects in time series", Journal of the
    American Statistical Association 88.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from armacheck.models.data import Design, difference, differencing_polynomial
from armacheck.models.likelihood import filter_series
from armacheck.models.process import lag_polynomials, properties
from armacheck.models.terms import EVENT_DECAY_RATES, event_columns
from armacheck.support.basics import Integers, Mask, Matrix, Vector

from .diagnostics import SD_PER_MEAN_DEVIATION

# The constants below are settings of this search, and follow from no theorem.

# One outlier hides another by inflating the variance. So an outlier is included provisionally once its t-statistic
# reaches this share of the threshold, and must reach the whole threshold only in the joint fit.
PROVISIONAL_SHARE = 0.8

# The screening passes this many rows of each type on to the exact test.
N_SHORTLISTED = 10
# It passes none if no approximate t-statistic exceeds this share of the threshold.
MIN_SCREENING_SHARE = 0.7
# The rows, counted from either end of the series, where a type is not tried since it would repeat a pulse or the mean.
EXCLUDED_ROWS: dict[str, list[int]] = {"pulse": [], "step": [0, 1, -1], "decay": [-1]}

# No outlier is added with fewer residual degrees of freedom than this.
MIN_DF = 6
# The number of outliers is limited outright, and to one in so many rows.
MAX_OUTLIERS = 30
MIN_ROWS_PER_OUTLIER = 8

# The floor under the sum of squares of an outlier's pattern, which is 0 if the outlier affects no residual.
MIN_PATTERN_SQUARES = 1e-9
# A regression counts as an exact fit if it leaves less than this share of the sum of squares.
EXACT_FIT_SHARE = 1e-12
# A regressor counts as collinear with those already selected unless the sum of squares that they leave of it exceeds
# this share of its original one, plus a floor. The floor rules out a regressor that began as mere rounding error.
COLLINEAR_SHARE = 1e-6
COLLINEAR_FLOOR = 1e-12


@dataclass(frozen=True)
class Outlier:
    """An outlier that has been detected.

    Attributes:
        row: Its position in the user's series.
        kind: Its type: "pulse", "step" or "decay".
        t: Its estimated size divided by the standard error.
    """

    row: int
    kind: str
    t: float


class OutlierSearch(NamedTuple):
    """What to search for.

    Attributes:
        threshold: The absolute t-statistic that an outlier must exceed.
        type_penalties: The types to search for, each with an amount that is subtracted from its squared t-statistic
            when the next outlier is picked.
        known_rows: The rows of outliers that were regressors in the fit which gave the residuals, and are to be tested
            again. Those residuals no longer show them to the screening, so they and their neighbours always get the
            exact test.
        possible_rows: Whether each row of the series may hold an outlier. None allows all rows.
    """

    threshold: float
    type_penalties: Mapping[str, float]
    known_rows: Sequence[int] = ()
    possible_rows: Mask | None = None


def outlier_threshold(design: Design, significance: float) -> float:
    """Return the critical absolute t-statistic at which a series without outliers shows one with about this chance.

    It is a Bonferroni bound from Student's t distribution, for two-sided tests of two types in each of the n rows.
    Those are the pulse and the step, for which every fit is searched. The decay, which `analyze` also tries, is not
    counted, so the threshold is the same with it.
    """
    df = design.nobs - len(design.specification.free_names)
    tail_probability = significance / (4 * design.nobs)
    return float(-stdtrit(max(df, 1), tail_probability))


def find_outliers(
    design: Design, coefficients: Vector, power: float, residuals: Vector, search: OutlierSearch, rates: Vector
) -> tuple[list[Outlier], Vector]:
    """Find the outliers whose absolute t-statistics exceed the threshold when they are estimated together.

    Args:
        design: The model and its data, without regressors for the outliers that are sought.
        coefficients: The AR and MA coefficients, which are not estimated again.
        power: The Box-Cox power, if the model has a transform.
        residuals: The standardised residuals, one for each row of the series, with NaN in rows that have none.
        search: The threshold and the types of outlier.
        rates: The estimated rates of the model's terms, if it has any.

    Returns:
        The outliers, most significant first; and the residuals once their effects are removed. These are in the units
        of the standardised series, `design.series`: they are not divided by σ, so their variance is not 1. If there are
        no outliers, they are the residuals that were given.
    """
    df = design.nobs - len(design.specification.free_names)
    if df < MIN_DF:
        return [], residuals

    rows, kinds = _shortlist(design, coefficients, residuals, search)
    if not rows.size:
        return [], residuals

    series = design.series_at(power, rates)
    errors, regressors = _whiten(design, coefficients, series, _outlier_regressors(design, rows, kinds))
    penalties = np.array([search.type_penalties[kind] for kind in kinds])
    provisional = _select_forward(errors, regressors, penalties, df, PROVISIONAL_SHARE * search.threshold)
    kept, t_statistics, remaining_errors = _eliminate_backward(errors, regressors, provisional, df, search.threshold)
    if not kept:
        return [], residuals

    cleaned = residuals.copy()
    cleaned[~np.isnan(residuals)] = remaining_errors
    outliers = [Outlier(int(rows[i]), kinds[i], float(t)) for i, t in zip(kept, t_statistics, strict=True)]
    return sorted(outliers, key=lambda outlier: -abs(outlier.t)), cleaned


def _shortlist(
    design: Design, coefficients: Vector, residuals: Vector, search: OutlierSearch
) -> tuple[Integers, list[str]]:
    """Return the rows and the types of the possible outliers that deserve the exact test. There may be none."""
    kinds = tuple(search.type_penalties)
    first_row = design.span.start
    statistics = _screening_statistics(design, coefficients, residuals[design.span], kinds)

    n_shortlisted = N_SHORTLISTED
    for row in search.known_rows:
        for position in range(row - first_row - 1, row - first_row + 2):
            statistics[:, min(max(position, 0), statistics.shape[1] - 1)] = np.inf
            n_shortlisted += 1
    statistics[:, np.isnan(design.observations.values[design.span])] = 0.0
    if search.possible_rows is not None:
        statistics[:, ~search.possible_rows[design.span]] = 0.0
    for kind_index, kind in enumerate(kinds):
        for position in EXCLUDED_ROWS[kind]:
            statistics[kind_index, position] = 0.0
    if not statistics.max() > MIN_SCREENING_SHARE * search.threshold:
        return np.empty(0, np.int64), []

    best_positions = (-statistics).argsort(axis=1)[:, :n_shortlisted]
    rows: list[int] = []
    row_kinds: list[str] = []
    for kind, statistics_of_kind, positions in zip(kinds, statistics, best_positions, strict=True):
        allowed_positions = positions[statistics_of_kind[positions] > 0]
        rows += (first_row + allowed_positions).tolist()
        row_kinds += [kind] * allowed_positions.size
    return np.array(rows), row_kinds


def _screening_statistics(design: Design, coefficients: Vector, errors: Vector, kinds: tuple[str, ...]) -> Matrix:
    """Return (types, rows): Chen and Liu's absolute t-statistic for one outlier of each type in each row.

    An outlier of size 1 in row T adds a pattern x to the residuals e, from that row on:

        x(t) = π(L) / (1 − δL) applied to a 1 in row T,   where π(L) = φ(L) Δ(L) / θ(L)

    and Δ(L) is the differencing. Regressing e on x gives the t-statistic Σ x(t) e(t) / (σ √Σ x(t)²).

    Args:
        design: The model and its data.
        coefficients: The AR and MA coefficients.
        errors: The standardised residuals of the rows in `design.span`, with NaN in rows that have none.
        kinds: The types of outlier.
    """
    specification = design.specification
    ar, ma = lag_polynomials(specification, coefficients)
    numerator = np.convolve(ar, differencing_polynomial(specification.difference_lags))
    denominators = np.array([np.convolve(ma, [1.0, -EVENT_DECAY_RATES[kind]]) for kind in kinds])

    # Each type's filter runs over two inputs. From the residuals in reverse order it gives Σ x(t) e(t) for every T at
    # once, and from a single 1 it gives the pattern x.
    has_residual = ~np.isnan(errors)
    inputs = np.zeros((len(kinds), 2, errors.size))
    inputs[:, 0, ::-1] = np.where(has_residual, errors, 0.0)
    inputs[:, 1, 0] = 1.0
    outputs = properties.arma_filter(inputs, denominators.repeat(2, axis=0), numerator)
    cross_products = outputs[:, 0, ::-1]
    patterns = outputs[:, 1]

    # Σ x(t)² runs from row T to the end, but leaves out the first rows, which have no residual.
    cumulative_squares = (patterns**2).cumsum(axis=1)
    sums_of_squares = cumulative_squares[:, ::-1].copy()
    n_initial_rows = int(design.likelihood_rows[0] - design.span.start)
    if n_initial_rows:
        sums_of_squares[:, :n_initial_rows] -= cumulative_squares[:, n_initial_rows - 1 :: -1]

    # Outliers inflate the mean absolute residual less than the root mean square, so σ is the smaller estimate.
    sizes = np.abs(errors[has_residual])
    sigma = min(SD_PER_MEAN_DEVIATION * sizes.sum() / sizes.size, np.sqrt(sizes @ sizes / sizes.size))
    return np.asarray(np.abs(cross_products) / np.sqrt(np.maximum(sums_of_squares, MIN_PATTERN_SQUARES)) / sigma)


def _outlier_regressors(design: Design, rows: Integers, kinds: Sequence[str]) -> Matrix:
    """Return (outliers, differenced rows): the regressor of each possible outlier, differenced like the series."""
    decay_rates = np.array([EVENT_DECAY_RATES[kind] for kind in kinds])
    n_rows = int(design.span.stop - design.span.start)
    columns = event_columns(rows - design.span.start, decay_rates, n_rows)
    return difference(columns, design.specification.difference_lags).T


def _whiten(design: Design, coefficients: Vector, series: Matrix, outlier_regressors: Matrix) -> tuple[Vector, Matrix]:
    """Turn the regression on the outliers into an ordinary least-squares problem.

    The series and all regressors are replaced by their standardised one-step errors under the ARMA model. The
    model's own regressors are then projected out.

    Returns:
        The transformed series, (nobs,), and the transformed regressors of the outliers, (outliers, nobs).
    """
    n_own = len(series)  # The series itself, and then the model's own regressors.
    stacked = np.concatenate([series, outlier_regressors])
    errors, precisions = filter_series(coefficients, stacked, design.specification.orders, design.rows)
    # Indexing with the mask would give the rows a layout in memory that makes the later products slow.
    whitened = np.compress(design.rows.in_likelihood, errors * np.sqrt(precisions), axis=1)

    if n_own > 1:
        own_basis, _ = np.linalg.qr(whitened[1:n_own].T)
        whitened -= whitened @ own_basis @ own_basis.T
    return whitened[0], whitened[n_own:]


def _negligible_sum_of_squares(errors: Vector) -> float:
    """Return the residual sum of squares below which a regression of `errors` counts as an exact fit."""
    return float(EXACT_FIT_SHARE * (errors @ errors))


def _select_forward(errors: Vector, regressors: Matrix, penalties: Vector, df: int, threshold: float) -> list[int]:
    """Add the most significant regressor, one at a time, for as long as its t-statistic reaches the threshold.

    Args:
        errors: (nobs,). The whitened series.
        regressors: (outliers, nobs). The whitened regressors of the possible outliers.
        penalties: (outliers,). What is subtracted from each one's squared t-statistic.
        df: The residual degrees of freedom without any outlier.
        threshold: The absolute t-statistic that a regressor must reach.

    Returns:
        The positions in `regressors` of those that were added.
    """
    negligible = _negligible_sum_of_squares(errors)
    max_selected = min(errors.size // MIN_ROWS_PER_OUTLIER, MAX_OUTLIERS)

    # These three describe what the selected regressors leave of the series and of each regressor.
    sum_of_squares = float(errors @ errors)
    squares = np.einsum("ij,ij->i", regressors, regressors)
    cross_products = regressors @ errors
    min_squares = COLLINEAR_SHARE * squares + COLLINEAR_FLOOR
    # Row k holds each regressor's inner product with the k-th selected one, after that has been orthonormalised.
    overlaps = np.empty((0, len(regressors)))

    selected: list[int] = []
    while df - len(selected) >= MIN_DF and len(selected) < max_selected and sum_of_squares > negligible:
        # A regressor that those already selected all but explain can reduce the sum of squares no further.
        is_independent = squares > min_squares
        reductions = cross_products**2 / np.where(is_independent, squares, np.inf)

        # The degrees of freedom are those of `_eliminate_backward`, df + 1 − k, for k = len(selected) + 1 regressors.
        remaining_squares = np.maximum(sum_of_squares - reductions, negligible)
        penalised_t_squared = reductions * (df - len(selected)) / remaining_squares - penalties
        best = int(penalised_t_squared.argmax())
        if penalised_t_squared[best] < threshold**2:
            break
        selected.append(best)

        # One step of the Cholesky decomposition projects the new regressor out of the series and the other regressors.
        norm = np.sqrt(squares[best])
        overlap = (regressors @ regressors[best] - overlaps[:, best] @ overlaps) / norm
        overlaps = np.vstack([overlaps, overlap])
        sum_of_squares -= reductions[best]
        squares = squares - overlap**2
        cross_products = cross_products - overlap * cross_products[best] / norm
    return selected


def _eliminate_backward(
    errors: Vector, regressors: Matrix, selected: Sequence[int], df: int, threshold: float
) -> tuple[list[int], Vector, Vector]:
    """Drop the least significant of the selected regressors, one at a time, until all exceed the threshold.

    Args:
        errors: (nobs,). The whitened series.
        regressors: (outliers, nobs). The whitened regressors of the possible outliers.
        selected: The positions in `regressors` of those to begin with.
        df: The residual degrees of freedom without any outlier.
        threshold: The absolute t-statistic that every regressor must exceed.

    Returns:
        The positions of the regressors that are kept, their t-statistics, and the residuals of the regression.
    """
    negligible = _negligible_sum_of_squares(errors)
    kept = list(selected)
    while kept:
        kept_regressors = regressors[kept]
        inverse_gram = np.linalg.inv(kept_regressors @ kept_regressors.T)
        sizes = inverse_gram @ kept_regressors @ errors
        residuals = errors - sizes @ kept_regressors
        sum_of_squares = max(float(residuals @ residuals), negligible)

        # `df` counts σ² as a parameter, which the divisor of a regression's variance does not.
        variances = inverse_gram.diagonal() * sum_of_squares / (df + 1 - len(kept))
        t_statistics = sizes / np.sqrt(variances)
        weakest = int(np.abs(t_statistics).argmin())
        if abs(t_statistics[weakest]) > threshold:
            return kept, t_statistics, residuals
        del kept[weakest]
    return [], np.empty(0), errors
