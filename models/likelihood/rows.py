"""Which rows of a series enter the likelihood, and which filter computes their one-step errors.

A row is one time of the differenced series, and a "gap" is a missing value.
"""

from typing import NamedTuple

import numpy as np

from armacheck.models.kernels import IN_LIKELIHOOD
from armacheck.support.basics import Integers, Mask, Matrix

# The filters. A graph is built for one of them, which it takes as its argument `method`.
NO_GAPS = 0  # The exact likelihood of a series without gaps: the innovations algorithm.
PULSES = 1  # The exact likelihood with a few gaps, which are treated as additive outliers.
KALMAN = 2  # The exact likelihood with many gaps: the Kalman filter.
CONDITIONAL = 3  # The conditional likelihood, which allows no gaps.

# PULSES holds several arrays of gaps × rows numbers. This limit keeps each of them within 80 MB.
MAX_PULSE_ENTRIES = 10**7


class RowPlan(NamedTuple):
    """How the filter treats each row of a series. `models.data.gaps.plan_rows` makes it.

    Inside a graph, the fields are tensors.

    Attributes:
        exact: (1,). It is 1 for the exact and the restricted likelihood, and 0 for a conditional one.
        row_codes: (n,). A code for each row. It is 0 for a row that contributes to the
            likelihood. A code c > 0 marks a row that is conditioned on, or a gap with the pattern `patterns[c − 1]`.
        patterns: (n_patterns, d + sD + 1). A pattern says how an error in the number that fills a gap spreads to the
            differenced rows from there on. The first is the differencing polynomial. Without gaps there are none.
    """

    exact: Integers
    row_codes: Integers
    patterns: Matrix

    @property
    def in_likelihood(self) -> Mask:
        """(n,): whether each row contributes to the likelihood. Gaps and the rows that are conditioned on do not."""
        return np.asarray(self.row_codes == IN_LIKELIHOOD)

    @property
    def n_in_likelihood(self) -> int:
        """The number of rows that contribute to the likelihood, which are those with the code 0."""
        return self.row_codes.size - int(np.count_nonzero(self.row_codes))


def longest_lags(orders: Integers) -> tuple[int, int]:
    """Return the degrees of the whole AR and MA polynomials, for `orders` = (p, q, P, Q, s)."""
    p, q, seasonal_p, seasonal_q, period = orders.tolist()
    return p + period * seasonal_p, q + period * seasonal_q


def suits_pulses(n_gaps: int, n_rows: int, n_lags: int, n_states: int) -> bool:
    """Return whether the PULSES filter is cheaper than the KALMAN filter, and fits in memory.

    Args:
        n_gaps: The number of gaps.
        n_rows: The length of the differenced series.
        n_lags: The length of the longer lag polynomial.
        n_states: The length of the Kalman filter's state vector.
    """
    pulses_cost_per_row = n_gaps * (3 * n_gaps + n_lags)
    kalman_cost_per_row = n_states**2
    return pulses_cost_per_row < kalman_cost_per_row and n_gaps * n_rows <= MAX_PULSE_ENTRIES


def choose_filter(orders: Integers, rows: RowPlan) -> int:
    """Return the cheapest filter that computes the likelihood of these rows, for `orders` = (p, q, P, Q, s)."""
    if not rows.exact[0]:
        return CONDITIONAL
    if not rows.patterns.size:
        return NO_GAPS

    ar_degree, ma_degree = longest_lags(orders)
    differencing_degree = rows.patterns.shape[1] - 1
    n_lags = max(ar_degree, ma_degree) + 1
    n_states = max(ar_degree + differencing_degree, ma_degree) + 1
    n_gaps = int(np.count_nonzero(rows.row_codes))
    return PULSES if suits_pulses(n_gaps, rows.row_codes.size, n_lags, n_states) else KALMAN
