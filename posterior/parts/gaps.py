"""The one-step errors of a series that is differenced or has missing values ("gaps"), as a graph.

`models/data/gaps.py` explains how the filters pass over gaps. `ARIMA` plans that once, on arrays. Here the plan is a
step of the graph, since the gaps of `y − trend` are not known until it runs. If they are known, PyTensor computes the
plan once, as it compiles.

A series is first *aligned*: moved so that it begins at its first observed value. The padding of a short series then
comes last, where it cannot affect the errors before it. So a padded series needs only the fast filter, for no gaps.

The graphs here are for one series. Their callers extend them to batches with `pt.vectorize`.
"""

from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from armacheck.models.data import difference, differencing_polynomial, plan_gaps
from armacheck.models.likelihood import (
    KALMAN,
    NO_GAPS,
    PULSES,
    RowPlan,
    Tensor,
    filter_errors,
    ops,
    suits_pulses,
)
from armacheck.support.basics import Mask
from armacheck.support.native import Primitive

# The row code of a missing value. Higher codes mark the observed rows that determine a missing starting value.
MISSING_ROW = 1


class PlanGaps(ops.KernelOp):
    """The primitive `plan_gaps` as a PyTensor Op. It has no derivative."""

    def __init__(self) -> None:
        super().__init__(plan_gaps.name)

    @property
    def primitive(self) -> Primitive:
        """The primitive that this Op runs."""
        return plan_gaps

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        """Tell PyTensor that no gradient flows from any output to any input."""
        return [[False] * len(node.outputs) for _ in node.inputs]


class Filter(NamedTuple):
    """How all the series of a batch are filtered.

    Attributes:
        lags: The lag of each difference.
        method: NO_GAPS, PULSES or KALMAN, which must suit the gaps between each series' first and last observed values.
        is_complete: Whether no value at all is missing, so that the series need not be aligned.
    """

    lags: tuple[int, ...]
    method: int = NO_GAPS
    is_complete: bool = True


class AlignedErrors(NamedTuple):
    """The result of `filter_aligned`, with an entry for each of the n − (d + sD) aligned and differenced rows.

    Attributes:
        errors: (k, n_rows). The one-step errors.
        precisions: (n_rows,). The variance of an error is sigma2 over its precision.
        is_left_out: (n_rows,). It is 1 for a row that is missing or determines a starting value, and else 0.
        first_time: The time, in the series as it was given, of row 0.
    """

    errors: Tensor
    precisions: Tensor
    is_left_out: Tensor
    first_time: Tensor


def filter_for_any_gaps(lags: tuple[int, ...]) -> Filter:
    """Return the filter for series whose gaps are not known until the graph runs."""
    return Filter(lags, KALMAN, is_complete=False)


def filter_for_gaps(is_missing: Mask, lags: tuple[int, ...], ar: Tensor, ma: Tensor) -> Filter:
    """Choose the cheapest filter for series with these gaps (..., n), and these AR and MA coefficients."""
    if not is_missing.any():
        return Filter(lags)

    has_begun = np.logical_or.accumulate(~is_missing, axis=-1)
    has_more = np.logical_or.accumulate(~is_missing[..., ::-1], axis=-1)[..., ::-1]
    n_inner_gaps = int(np.count_nonzero(is_missing & has_begun & has_more))
    if n_inner_gaps == 0:
        return Filter(lags, NO_GAPS, is_complete=False)

    # The arrays of PULSES have a row for each gap, so it cannot serve a batch whose series differ in their gaps.
    ar_degree = ar.type.shape[-1] or 0
    ma_degree = ma.type.shape[-1] or 0
    n_lags = max(ar_degree, ma_degree) + 1
    n_states = max(ar_degree + sum(lags), ma_degree) + 1
    use_pulses = is_missing.ndim == 1 and suits_pulses(n_inner_gaps, is_missing.size, n_lags, n_states)
    return Filter(lags, PULSES if use_pulses else KALMAN, is_complete=False)


def filter_aligned(series: Tensor, is_missing: Tensor, ar: Tensor, ma: Tensor, how: Filter) -> AlignedErrors:
    """Align, difference and filter k series (k, n) with mean zero, which are all missing at the same times (n,).

    `ar` and `ma` are whole polynomials, with their leading 1.
    """
    n_starting_values = sum(how.lags)
    first_observed = pt.constant(0, dtype="int64")
    is_left_out = pt.zeros_like(is_missing[n_starting_values:], "int64")
    rows = RowPlan(exact=np.ones(1, np.int64), row_codes=is_left_out, patterns=np.empty((0, 1)))

    if not how.is_complete:
        first_observed, times, is_gap = _align(is_missing)
        # Any number may fill a gap. The first observed value keeps the differences, and so the rounding errors, small.
        sources = pt.switch(is_gap, first_observed, times)
        series = pt.switch(is_missing, 0.0, series)[:, sources]
        is_left_out = is_gap[n_starting_values:].astype("int64")

        if how.method != NO_GAPS:
            rows = _plan_rows(is_gap, how.lags)
            is_left_out = pt.maximum(is_left_out, rows.row_codes > 0)

    differences = difference(series.T, how.lags).T
    errors, precisions = filter_errors(differences, ar, ma, rows, how.method)
    return AlignedErrors(errors, precisions, is_left_out, first_observed + n_starting_values)


def starting_values(series: Tensor, lags: tuple[int, ...]) -> Tensor:
    """Return the series (..., n) with NaN in place of all but the observed values that start the differencing."""

    def of_one_series(values: Tensor) -> Tensor:
        first_observed, _, is_gap = _align(pt.isnan(values))
        determines_start = _plan_rows(is_gap, lags).row_codes > MISSING_ROW
        is_start = pt.concatenate([np.ones(sum(lags), bool), determines_start])
        aligned_positions = pt.maximum(pt.arange(values.shape[0]) - first_observed, 0)
        return pt.switch(is_start[aligned_positions], values, np.nan)

    starts = pt.vectorize(of_one_series, "(n)->(n)")(series)
    if isinstance(series, pt.TensorConstant):
        return pt.constant(starts.eval(mode="FAST_COMPILE"))
    return starts


def _align(is_missing: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Return the time of the first observed value, the time (n,) of each aligned position, and whether it is a gap."""
    n_times = is_missing.shape[0]
    first_observed = pt.argmin(is_missing.astype("int64"))
    times = first_observed + pt.arange(n_times)
    is_past_end = times >= n_times
    is_gap = is_past_end | is_missing[pt.minimum(times, n_times - 1)]
    return first_observed, times, is_gap


def _plan_rows(is_gap: Tensor, lags: tuple[int, ...]) -> RowPlan:
    """Return the filter's plan for an aligned series. It takes the final gaps as observed, which costs it least."""
    n_observed_from_here = pt.cumsum((~is_gap[::-1]).astype("int64"))[::-1]
    is_inner_gap = is_gap & (n_observed_from_here > 0)
    row_codes, patterns, _ = PlanGaps()(is_inner_gap, differencing_polynomial(lags))
    return RowPlan(exact=np.ones(1, np.int64), row_codes=row_codes, patterns=patterns)
