"""The log-density of one-step errors: the prediction-error decomposition."""

import math

from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import Primitive, Workspace, anywhere, choose, empty, inner_loop, log

TOTAL, POINTWISE = 0, 1
# Precisions are multiplied this many at a time, so that the logarithm is taken only when their product gets small.
RUN, SMALL = 8, 1e-60


@inner_loop
def _log_density(count: int, log_precisions: float, squares: float, sigma2: float) -> float:
    value = 0.5 * (log_precisions - count * log(2.0 * math.pi * sigma2) - squares / sigma2)
    result: float = choose(value < math.inf, value, -math.inf)
    return result


@Primitive
def gaussian(
    errors: Matrix, precisions: Vector, sigma2: Vector, kinds: Integers, form: Integers, work: Workspace
) -> tuple[Vector, Vector]:
    """The TOTAL (1,) or POINTWISE (n,) log-density of the one row of `errors`; and sigma2 (1,).

    An error's variance is sigma2 / precision. An empty `sigma2` stands for its best value. Rows of another kind
    than 0 count for nothing, and an impossible value is −inf.
    """
    length, is_total = kinds.size, form[0] == TOTAL
    values, variance = empty(work, 1 if is_total else length), empty(work, 1)
    count, squares = 0, 0.0
    for t in range(length):
        count += kinds[t] == 0
        squares += choose(kinds[t] == 0, precisions[t] * errors[0, t] * errors[0, t], 0.0)
    variance[0] = best = sigma2[0] if sigma2.size else squares / count
    if not is_total:
        for t in range(length):
            square = precisions[t] * errors[0, t] * errors[0, t]
            values[t] = choose(kinds[t] == 0, _log_density(1, log(precisions[t]), square, best), 0.0)
        return values, variance
    logs, product = 0.0, 1.0
    for run in range(length // RUN):
        factor = 1.0
        for step in range(RUN):
            factor *= choose(kinds[RUN * run + step] == 0, precisions[RUN * run + step], 1.0)
        product *= factor
        if anywhere(product < SMALL):
            logs, product = logs + log(product), 1.0
    for t in range(length - length % RUN, length):
        product *= choose(kinds[t] == 0, precisions[t], 1.0)
    values[0] = _log_density(count, logs + log(product), squares, best)
    return values, variance


@Primitive
def gaussian_pullback(
    errors: Matrix,
    precisions: Vector,
    sigma2: Vector,
    kinds: Integers,
    form: Integers,
    values: Vector,
    variance: Vector,
    values_bar: Vector,
    work: Workspace,
) -> tuple[Matrix, Vector, Vector]:
    """The likelihood is flat in sigma2 at its best value, so no gradient flows through that."""
    errors_bar, precisions_bar, sigma2_bar = (
        empty(work, errors.shape),
        empty(work, kinds.size),
        empty(work, sigma2.size),
    )
    unit, total, is_total, first = 1.0 / variance[0], 0.0, form[0] == TOTAL, values_bar[0] if values.size else 0.0
    for t in range(kinds.size):
        weight = choose(kinds[t] == 0, first if is_total else values_bar[t], 0.0)
        scaled = errors[0, t] * unit
        errors_bar[0, t] = -weight * precisions[t] * scaled
        precisions_bar[t] = choose(kinds[t] == 0, 0.5 * weight * (1.0 / precisions[t] - scaled * errors[0, t]), 0.0)
        total += weight * (precisions[t] * scaled * errors[0, t] - 1.0)
    if sigma2.size:
        sigma2_bar[0] = 0.5 * total * unit
    return errors_bar, precisions_bar, sigma2_bar
