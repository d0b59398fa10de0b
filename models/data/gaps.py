"""Which rows enter the likelihood, and the gain that the filter must use at the others.

With gaps, the filter runs on the differences of the series with its gaps filled in any way, and tracks
the error of that filling, so the filling cancels. A row without a term has the gain φ(L)·pattern(L):

- A missing row learns nothing. Its pattern is the differencing polynomial δ.
- A value missing from the rows that start the differencing has a flat prior. The first later row that
  depends on it is spent on learning it, as the starting rows are, and has a pattern of its own.
"""

import numpy as np

from armacheck.models.likelihood import RowPlan
from armacheck.models.process import Specification
from armacheck.support.basics import Integers, Mask, Matrix, Vector
from armacheck.support.native import Kernel

NEGLIGIBLE = 1e-9


def difference(values: Vector, lags: tuple[int, ...]) -> Vector:
    """Difference along the first axis. Tensors work too."""
    for lag in lags:
        values = values[lag:] - values[:-lag]
    return values


def differencing_polynomial(lags: tuple[int, ...]) -> Vector:
    padding = np.zeros(sum(lags))
    return difference(np.concatenate([padding, [1.0], padding]), lags)


def fill_gaps(values: Vector) -> Vector:
    """Bridge gaps with straight lines. Any filling gives the same likelihood; this one keeps it well scaled."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    filled = values.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing])
    return filled


def plan_rows(specification: Specification, missing: Mask) -> tuple[RowPlan, Mask]:
    """The filter's plan for the differenced rows of a series whose gaps are `missing` (n,).

    Also marks the missing rows that cannot be predicted, as they hang on a starting value not yet learnt.
    """
    used = sum(specification.difference_lags)
    kinds = missing[used:].astype(np.int64)
    unknowable = np.zeros(kinds.size, dtype=bool)
    if specification.likelihood == "conditional":
        kinds[: specification.ar_degree] = 1
    patterns = np.empty((0, 1))
    if missing.any():
        delta = differencing_polynomial(specification.difference_lags)
        patterns = delta[None, :]
        if missing[:used].any():
            kinds, patterns, flags = _learn_starting_values(kinds, np.flatnonzero(missing[:used]), delta)
            unknowable = flags > 0
    exact = np.array([specification.likelihood == "exact"], dtype=np.int64)
    return RowPlan(exact, kinds, patterns), unknowable


@Kernel
def _learn_starting_values(missing: Integers, unknown: Integers, delta: Vector) -> tuple[Integers, Matrix, Integers]:
    """Gaussian elimination on the solutions of δ(L)h = 0 that start at each unknown value.

    A solution is kept as the polynomial c with c(z)/δ(z) = h_t + h_{t+1}z + …, so c₀ is its value now.
    """
    size = delta.size
    solutions, left = np.zeros((unknown.size, size)), unknown.size
    for i in range(left):
        for j in range(unknown[i] + 1):
            solutions[i, j] = -delta[j + size - 1 - unknown[i]]
    kinds, unknowable = missing.copy(), np.zeros(missing.size, dtype=np.int64)
    patterns, count = np.zeros((unknown.size + 1, size)), 1
    for j in range(size):
        patterns[0, j] = delta[j]
    for t in range(missing.size):
        if left == 0:
            break
        pivot = 0
        for i in range(left):
            if abs(solutions[i, 0]) > abs(solutions[pivot, 0]):
                pivot = i
        if abs(solutions[pivot, 0]) > NEGLIGIBLE and missing[t]:
            unknowable[t] = 1
        elif abs(solutions[pivot, 0]) > NEGLIGIBLE:
            left, now = left - 1, solutions[pivot, 0]
            for j in range(size):
                patterns[count, j] = solutions[pivot, j] / now
                solutions[pivot, j] = solutions[left, j]
            for i in range(left):
                now = solutions[i, 0]
                for j in range(size):
                    solutions[i, j] -= now * patterns[count, j]
            count += 1
            kinds[t] = count
        for i in range(left):
            now = solutions[i, 0] if abs(solutions[i, 0]) > NEGLIGIBLE else 0.0
            for j in range(size - 1):
                solutions[i, j] = solutions[i, j + 1] - now * delta[j + 1]
    return kinds, patterns[:count], unknowable
