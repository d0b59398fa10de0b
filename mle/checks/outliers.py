"""Pulses, steps and decays that a model leaves unexplained, at its present coefficients.

Chen and Liu's statistics rank every row in O(n). The best are then judged together, by exact least squares.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from armacheck.models.data import Design, difference, differencing_polynomial
from armacheck.models.likelihood import filter_series
from armacheck.models.process import lag_polynomials, properties
from armacheck.models.terms import EVENTS, event_columns
from armacheck.support.basics import Integers, Matrix, Vector

# So many rows of each kind are judged exactly, and none if the best is under this share of the threshold.
SHORTLIST, HOPELESS = 10, 0.7
# One outlier hides another by inflating the variance, so each is taken on trial at this share of the threshold.
PROVISIONAL_SHARE = 0.8
SMALLEST_DF, MOST = 6, 30


@dataclass(frozen=True)
class Outlier:
    row: int
    kind: str
    t: float
    """Its size over its standard error."""


def outlier_threshold(design: Design, alarm: float) -> float:
    """For |t|, so that a clean series has about the chance `alarm` of any outlier. It grows with n."""
    df = design.nobs - len(design.specification.free_names)
    return float(-stdtrit(max(df, 1), alarm / (4 * design.nobs)))


def find_outliers(
    design: Design,
    coefficients: Vector,
    power: float,
    residuals: Vector,
    limit: float,
    handicaps: Mapping[str, float],
    known: Sequence[int] = (),
) -> tuple[list[Outlier], Vector]:
    """Those with |t| over `limit`, largest first; and the residuals without them.

    `residuals` are standardised, one a row, with NaN for none. `handicaps` names the kinds to look for, and what each
    one's t² must gain on the others'. The rows `known`, whose outliers the residuals lack, are judged afresh.
    """
    specification, seen = design.specification, ~np.isnan(residuals)
    if (df := design.nobs - len(specification.free_names)) < SMALLEST_DF:
        return [], residuals
    rows, kinds = _shortlist(design, coefficients, residuals, tuple(handicaps), HOPELESS * limit, known)
    if not rows.size:
        return [], residuals
    events = event_columns(rows - design.span.start, np.array([EVENTS[kind] for kind in kinds]), _length(design))
    series = np.vstack([design.series_at_power(power), difference(events, specification.difference_lags).T])
    errors, precisions = filter_series(coefficients, series, specification.orders, design.rows)
    white = (errors * np.sqrt(precisions))[:, design.rows.in_likelihood]
    slopes, _ = np.linalg.qr(white[1 : len(design.series)].T)
    white -= white @ slopes @ slopes.T
    costs = np.array([handicaps[kind] for kind in kinds])
    chosen, ts, left = _jointly(white[0], white[len(design.series) :], costs, df, limit)
    cleaned = residuals.copy()
    cleaned[seen] = left
    found = [Outlier(int(rows[each]), kinds[each], float(t)) for each, t in zip(chosen, ts, strict=True)]
    return sorted(found, key=lambda each: -abs(each.t)), cleaned if found else residuals


def _length(design: Design) -> int:
    return int(design.span.stop - design.span.start)


def _shortlist(
    design: Design, coefficients: Vector, residuals: Vector, kinds: tuple[str, ...], least: float, known: Sequence[int]
) -> tuple[Integers, list[str]]:
    specification, errors = design.specification, residuals[design.span]
    ar, ma = lag_polynomials(specification, coefficients)
    weights = np.convolve(ar, differencing_polynomial(specification.difference_lags))
    # Filtered backwards, the errors give each row's product with an event's trace in them.
    inputs = np.zeros((len(kinds), 2, errors.size))
    inputs[:, 0], inputs[:, 1, 0] = np.nan_to_num(errors[::-1]), 1.0
    fading = np.repeat([np.convolve(ma, [1.0, -EVENTS[kind]]) for kind in kinds], 2, axis=0)
    products, traces = properties.arma_filter(inputs, fading, weights).transpose(1, 0, 2)
    unused = int(design.likelihood_rows[0] - design.span.start)
    energies = np.cumsum(traces**2, axis=1)
    squares = energies[:, ::-1].copy()
    if unused:
        squares[:, :unused] -= energies[:, unused - 1 :: -1]
    present = np.abs(errors[~np.isnan(errors)])
    spread = min(1.2533 * present.mean(), np.sqrt(present @ present / present.size))
    scores = np.abs(products[:, ::-1]) / np.sqrt(np.maximum(squares, 1e-9)) / spread
    near = np.add.outer(np.array(known, int) - design.span.start, [-1, 0, 1]).clip(0, errors.size - 1)
    scores[:, near] = np.inf
    scores[:, np.isnan(design.observations.values[design.span])] = 0.0
    for number, kind in enumerate(kinds):  # At the ends, these are pulses by another name.
        scores[number, {"pulse": [], "step": [0, 1, -1], "decay": [-1]}[kind]] = 0.0
    if not scores.max() > least:
        return np.empty(0, np.int64), []
    best = np.argsort(-scores, axis=1)[:, : SHORTLIST + near.size]
    numbers, ranks = np.nonzero(np.take_along_axis(scores, best, axis=1) > 0)
    return best[numbers, ranks] + design.span.start, [kinds[number] for number in numbers]


def _jointly(errors: Vector, events: Matrix, costs: Vector, df: int, limit: float) -> tuple[list[int], Vector, Vector]:
    """Forward selection, then backward: the rows of `events` that are kept, their t, and what they leave."""
    chosen, left, others, sizes = list[int](), errors, events, (events**2).sum(axis=1)
    tiny = 1e-12 * (errors @ errors)
    while df - len(chosen) >= SMALLEST_DF and len(chosen) < min(errors.size // 8, MOST) and left @ left > tiny:
        squares = (others**2).sum(axis=1)
        gains = (others @ left) ** 2 / np.where(squares > 1e-6 * sizes + 1e-12, squares, np.inf)
        ratios = gains * (df - len(chosen)) / np.maximum(left @ left - gains, tiny) - costs
        if ratios[best := int(ratios.argmax())] < (PROVISIONAL_SHARE * limit) ** 2:
            break
        axis = others[best] / np.sqrt(squares[best])
        chosen, left, others = [*chosen, best], left - (left @ axis) * axis, others - np.outer(others @ axis, axis)
    while chosen:
        inverse = np.linalg.inv(events[chosen] @ events[chosen].T)
        effects = inverse @ events[chosen] @ errors
        left = errors - effects @ events[chosen]
        ts = effects / np.sqrt(np.diag(inverse) * max(left @ left, tiny) / (df + 1 - len(chosen)))
        if np.abs(ts).min() > limit:
            return chosen, ts, left
        del chosen[int(np.abs(ts).argmin())]
    return [], np.empty(0), errors
