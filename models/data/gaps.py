"""Differencing, and how the filter treats a series with missing values ("gaps").

A series with gaps cannot be differenced. So each gap is first filled with an arbitrary value, and the filter runs on
the differences of the filled series. Each filled value is off from the true one by an unknown amount, its filling
error. The filter makes those errors cancel from the likelihood. For this it needs a `RowPlan`, which puts each
differenced row in one of three classes. Write δ(L) = (1 − L)ᵈ(1 − Lˢ)ᴰ for the differencing polynomial, whose degree
d + sD is the number of starting values that differencing uses up.

- An observed row contributes to the likelihood.
- A missing row contributes nothing. Its filling error enters this and the following differences with the
  coefficients of δ(L). Those coefficients are called the row's pattern.
- A starting value that is missing has a flat (diffuse) prior. The first observed row that depends on it serves only to
  determine it, just as the observed starting values do, and so contributes nothing. That row's pattern holds the
  coefficients with which the starting value's filling error is carried on from there, scaled to begin with 1.

In a row that contributes nothing, the filter's gains u₁, u₂, … are the coefficients of φ(L)·pattern(L) from lag 1 on.
To see why, write the one-step errors of the differences w as vₜ = φ(L)wₜ − Σⱼ uⱼvₜ₋ⱼ, as in `kernels/banded.py`. A
filling error e in row t adds e to vₜ, and e times coefficient j of φ(L)·pattern(L) to φ(L)w in row t + j. With these
gains, subtracting uⱼvₜ there removes exactly that amount. So e stays in vₜ alone, which the likelihood leaves out.

Reference, for the likelihood with missing starting values: Kohn and Ansley (1986), "Estimation, prediction, and
interpolation for ARIMA models with missing data", Journal of the American Statistical Association 81. The use of the
gains is derived above, and is tested against the dense formulas in `tests/oracles.py`.
"""

from functools import cache

import numpy as np

from armacheck.models.likelihood import RowPlan
from armacheck.models.process import Specification
from armacheck.support.basics import Integers, Mask, Matrix, Vector
from armacheck.support.native import Primitive, Program, Workspace, inner_loop, integers, single_step_program, zeros

# A row's dependence on a missing starting value is taken as rounding error if it is no larger than this.
NEGLIGIBLE_DEPENDENCE = 1e-9


def difference(values: Vector, lags: tuple[int, ...]) -> Vector:
    """Difference an array or a tensor along its first axis, once at each of `lags`. It loses sum(lags) rows."""
    for lag in lags:
        values = values[lag:] - values[:-lag]
    return values


def differencing_polynomial(lags: tuple[int, ...]) -> Vector:
    """Return the coefficients of δ(L), the product of (1 − Lᵏ) over the `lags` k, from the constant term up."""
    zeros = np.zeros(sum(lags))
    unit_impulse = np.concatenate([zeros, [1.0], zeros])
    return difference(unit_impulse, lags)


def fill_gaps(values: Vector) -> Vector:
    """Replace each NaN by linear interpolation, or at either end of the series by the nearest observed value.

    Any values would give the same likelihood. These keep the differences small, and with them the rounding errors.
    """
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values

    filled = values.copy()
    filled[is_missing] = np.interp(np.flatnonzero(is_missing), np.flatnonzero(~is_missing), values[~is_missing])
    return filled


def plan_rows(specification: Specification, missing: Mask) -> tuple[RowPlan, Mask]:
    """Decide how the filter treats each differenced row of a series.

    Args:
        specification: The model.
        missing: (n_rows,) Whether each value of the series is missing, before differencing.

    Returns:
        The plan for the n_rows − (d + sD) differenced rows, and a mask over those rows. The mask marks the missing
        values that cannot be predicted, because they depend on a starting value that is not yet determined.
    """
    n_starting_values = sum(specification.difference_lags)

    # An observed row has the code 0. Any other has 1 + the number of its pattern, and pattern 0 is δ(L).
    row_codes = missing[n_starting_values:].astype(np.int64)
    row_codes[: specification.n_conditioning_rows] = 1
    is_unpredictable = np.zeros(row_codes.size, dtype=bool)

    patterns = np.empty((0, 1))
    if missing.any():
        delta = differencing_polynomial(specification.difference_lags)
        patterns = delta[None, :]
        if missing[:n_starting_values].any():
            row_codes, patterns, unpredictable_flags = _planning_program()(missing.astype(np.int64), delta)
            patterns = patterns[: max(row_codes.max(initial=0), 1)]
            is_unpredictable = unpredictable_flags > 0

    exact_flag = np.array([specification.has_stationary_start], dtype=np.int64)
    return RowPlan(exact_flag, row_codes, patterns), is_unpredictable


@cache
def _planning_program() -> Program:
    """Return `plan_gaps` in a form that Python can call."""
    return single_step_program(plan_gaps)


@inner_loop
def _largest_effect(effects: Matrix, n_undetermined: int) -> int:
    """Return which of the first `n_undetermined` effects is largest in absolute value in the current row."""
    largest = 0
    for i in range(n_undetermined):
        if abs(effects[i, 0]) > abs(effects[largest, 0]):
            largest = i
    return largest


@inner_loop
def _eliminate_effect(effects: Matrix, n_undetermined: int, pivot: int, pattern: Vector) -> None:
    """Take one step of Gaussian elimination, in place, after which one effect fewer is undetermined.

    The effect `pivot`, scaled to be 1 in the current row, is written to `pattern`, and the last effect takes its place.
    A multiple of the pattern is then subtracted from each remaining effect, to make it 0 in the current row.
    """
    last = n_undetermined - 1
    pivot_value = effects[pivot, 0]
    for j in range(pattern.size):
        pattern[j] = effects[pivot, j] / pivot_value
        effects[pivot, j] = effects[last, j]

    for i in range(last):
        current_value = effects[i, 0]
        for j in range(pattern.size):
            effects[i, j] -= current_value * pattern[j]


@inner_loop
def _advance_effects(effects: Matrix, n_undetermined: int, delta: Vector) -> None:
    """Move the undetermined effects on to the next row, in place: c(z) becomes (c(z) − c₀ δ(z)) / z."""
    for i in range(n_undetermined):
        current_value = effects[i, 0] if abs(effects[i, 0]) > NEGLIGIBLE_DEPENDENCE else 0.0
        for j in range(delta.size - 1):
            effects[i, j] = effects[i, j + 1] - current_value * delta[j + 1]


@Primitive
def plan_gaps(missing: Integers, delta: Vector, work: Workspace) -> tuple[Integers, Matrix, Integers]:
    """Find the observed rows that determine the missing starting values, and their patterns.

    For given differences, adding 1 to a starting value adds to the series a sequence h that solves δ(L)h = 0. Call h
    the effect of that value. In row t it is stored as the polynomial c with c(z)/δ(z) = hₜ + hₜ₊₁z + …, so that c₀ =
    hₜ. An observed row in which some effect is not zero determines one starting value, whose effect is then eliminated.

    Args:
        missing: (n_rows,) 1 for each value of the series that is missing, and 0 for the others, before differencing.
        delta: (d + sD + 1,) The differencing polynomial.
        work: The memory for the results.

    Returns:
        The rows' codes and the patterns, as `RowPlan` takes them, and (n_differenced,) flags that are 1 for each
        missing row that depends on a starting value which is not yet determined. So that the shapes do not depend on
        the gaps, there are always d + sD + 1 patterns, of which those that no row uses are zero.
    """
    degree = delta.size - 1
    n_differenced = max(missing.size - degree, 0)
    n_undetermined = 0
    effects = zeros(work, (degree, delta.size))
    for start in range(min(degree, missing.size)):
        if missing[start]:
            # A starting value enters the equation of the first differenced row at this lag, and later ones at longer
            # lags. Its h is 1, so moving its term to the right-hand side of δ(L)h = 0 leaves −δ at that lag. Those
            # right-hand sides are the coefficients of c.
            lag = degree - start
            for j in range(start + 1):
                effects[n_undetermined, j] = -delta[lag + j]
            n_undetermined += 1

    patterns = zeros(work, (degree + 1, delta.size))
    for j in range(delta.size):
        patterns[0, j] = delta[j]
    n_patterns = 1

    row_codes = integers(work, n_differenced)
    for t in range(n_differenced):
        row_codes[t] = missing[degree + t]

    unpredictable_flags = integers(work, n_differenced)
    for t in range(n_differenced):
        if n_undetermined == 0:
            break
        pivot = _largest_effect(effects, n_undetermined)
        if abs(effects[pivot, 0]) > NEGLIGIBLE_DEPENDENCE:
            if missing[degree + t]:
                unpredictable_flags[t] = 1
            else:
                _eliminate_effect(effects, n_undetermined, pivot, patterns[n_patterns])
                row_codes[t] = 1 + n_patterns
                n_patterns += 1
                n_undetermined -= 1
        _advance_effects(effects, n_undetermined, delta)
    return row_codes, patterns, unpredictable_flags
