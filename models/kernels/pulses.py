"""A few gaps, as regressors on the filter for a complete series (Gómez, Maravall and Peña 1999).

Each row without a term gets a pulse: its pattern, from that row on. The row is spent on learning the pulse's size,
and each later row refines it, by recursive least squares. That gives the Kalman filter's errors at O(m) a gap and row.
"""

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, empty, zeros

from .loops import add_multiple, assign, dot


@Primitive
def add_pulses(series: Matrix, kinds: Integers, patterns: Matrix, work: Workspace) -> tuple[Matrix]:
    row, length = series.shape
    gaps = 0
    for t in range(length):
        gaps += kinds[t] != 0
    result = zeros(work, (row + gaps, length))
    for i in range(row):
        assign(result[i], series[i])
    for t in range(length):
        if kinds[t]:
            assign(result[row, t : t + patterns.shape[1]], patterns[kinds[t] - 1])
            row += 1
    return (result,)


@Primitive
def add_pulses_pullback(
    series: Matrix, kinds: Integers, patterns: Matrix, result: Matrix, result_bar: Matrix, work: Workspace
) -> tuple[Matrix]:
    series_bar = empty(work, series.shape)
    for i in range(series.shape[0]):
        assign(series_bar[i], result_bar[i])
    return (series_bar,)


@Primitive
def remove_pulses(
    whole: Matrix, plain: Vector, kinds: Integers, work: Workspace
) -> tuple[Matrix, Vector, Matrix, Matrix, Matrix]:
    """Errors and precisions given the observed past, from those of the series and its pulses.

    For the pullback: each row's P x, and the last covariance P and sizes of the pulses.
    """
    length, gaps, known = kinds.size, 0, 0
    for t in range(length):
        gaps += kinds[t] != 0
    count = whole.shape[0] - gaps
    errors, precisions, leverages = zeros(work, (count, length)), zeros(work, length), empty(work, (length, gaps))
    spread, sizes, pulses = zeros(work, (gaps, gaps)), zeros(work, (count, gaps)), empty(work, gaps)
    for t in range(length if plain[0] > 0.0 else 0):
        now, leverage = pulses[:known], leverages[t, :known]
        for j in range(known):
            now[j] = whole[count + j, t]
        for j in range(known):
            leverage[j] = dot(now, spread[j])
        variance = 1.0 / plain[t] + dot(now, leverage)
        precisions[t] = precision = 1.0 / variance
        for i in range(count):
            errors[i, t] = error = whole[i, t] - dot(now, sizes[i])
            if kinds[t]:
                sizes[i, known] = error
            else:
                add_multiple(sizes[i, :known], precision * error, leverage)
        for j in range(known):
            if kinds[t]:
                spread[known, j] = spread[j, known] = -leverage[j]
            else:
                add_multiple(spread[j, :known], -precision * leverage[j], leverage)
        if kinds[t]:
            spread[known, known] = variance
            known += 1
    return errors, precisions, leverages, spread, sizes


@Primitive
def remove_pulses_pullback(
    whole: Matrix,
    plain: Vector,
    kinds: Integers,
    errors: Matrix,
    precisions: Vector,
    leverages: Matrix,
    last_spread: Matrix,
    last_sizes: Matrix,
    errors_bar: Matrix,
    precisions_bar: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector]:
    """Each step is undone on the way back, which only adds to the covariance and so loses no digits."""
    count, known = last_sizes.shape
    whole_bar, plain_bar, vectors = zeros(work, whole.shape), zeros(work, kinds.size), empty(work, (3, known))
    spread, sizes = empty(work, (known, known)), empty(work, (count, known))
    spread_bar, sizes_bar = zeros(work, (known, known)), zeros(work, (count, known))  # The first is kept as P̄ + P̄ᵀ.
    for j in range(known):
        assign(spread[j], last_spread[j])
    for i in range(count):
        assign(sizes[i], last_sizes[i])
    for t in range(kinds.size - 1 if plain[0] > 0.0 else -1, -1, -1):
        known -= kinds[t] != 0
        now, now_bar, leverage_bar = vectors[0, :known], vectors[1, :known], vectors[2, :known]
        leverage, precision, precision_bar = leverages[t, :known], precisions[t], precisions_bar[t]
        for j in range(known):
            now[j], now_bar[j] = whole[count + j, t], 0.0
            if kinds[t]:
                leverage_bar[j] = -spread_bar[known, j]
            else:
                add_multiple(spread[j, :known], precision * leverage[j], leverage)
                along = dot(leverage, spread_bar[j])
                leverage_bar[j] = -precision * along
                precision_bar -= 0.5 * along * leverage[j]
        for i in range(count):
            if kinds[t]:
                error_bar = errors_bar[i, t] + sizes_bar[i, known]
            else:
                add_multiple(sizes[i, :known], -precision * errors[i, t], leverage)
                add_multiple(leverage_bar, precision * errors[i, t], sizes_bar[i])
                along = dot(leverage, sizes_bar[i])
                error_bar = errors_bar[i, t] + precision * along
                precision_bar += errors[i, t] * along
            whole_bar[i, t] = error_bar
            add_multiple(now_bar, -error_bar, sizes[i])
            add_multiple(sizes_bar[i, :known], -error_bar, now)
        variance_bar = (0.5 * spread_bar[known, known] if kinds[t] else 0.0) - precision_bar * precision * precision
        add_multiple(leverage_bar, variance_bar, now)
        for j in range(known):
            whole_bar[count + j, t] = now_bar[j] + variance_bar * leverage[j] + dot(leverage_bar, spread[j])
            add_multiple(spread_bar[j, :known], leverage_bar[j], now)
            add_multiple(spread_bar[j, :known], now[j], leverage_bar)
        plain_bar[t] = -variance_bar / (plain[t] * plain[t])
    return whole_bar, plain_bar
