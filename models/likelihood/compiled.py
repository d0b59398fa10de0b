"""The likelihood graph with its gradient, compiled once for every order, series and kind of likelihood."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
from numba import types
from numba.extending import overload
from pytensor.compile.mode import Mode
from pytensor.gradient import disconnected_grad
from pytensor.graph.rewriting.db import RewriteDatabaseQuery

from ..basics import Integers, Matrix, Vector
from ..native import call, compiling, link, numba_type
from . import ops
from .graph import Rows, counted, gaussian_terms, one_step_errors

# In-place variants of the Ops would each be compiled anew, for no measurable gain.
MODE = Mode("numba", RewriteDatabaseQuery(include=["fast_run", "numba"], exclude=["inplace"]))


class Inputs(NamedTuple):
    """All that the compiled graph takes, besides the point."""

    amplitudes: Vector
    """Where positive, that entry of the point is an angle, and stands for amplitude · sin(angle)."""
    folds: Vector
    """Angles are mirrored back into ±fold."""
    orders: Integers
    readings: Integers
    series: Matrix
    """(1 + k, n): the differenced series, then regressors whose slopes are concentrated out."""
    sigma2: Vector
    """(2,): the variance, or 0 to concentrate it out; and the number of terms."""
    exact: Integers
    kinds: Integers
    patterns: Matrix


class Evaluation(NamedTuple):
    """What the compiled graph returns. Vectors along time have a row for each row of `Inputs.series`."""

    loglik: Vector
    """0-dimensional."""
    gradient: Vector
    series_gradient: Matrix
    sigma2_gradient: Vector
    coefficients: Vector
    slopes: Vector
    sigma2: Vector
    """0-dimensional."""
    terms: Vector
    errors: Vector
    variances: Vector


def natural_inputs(orders: Integers, series: Vector, sigma2: float, rows: Rows) -> Inputs:
    """Inputs for evaluating the graph at plain coefficients, on one zero-mean series."""
    size = int(orders[:4].sum())
    given = np.array([sigma2, np.count_nonzero(rows.kinds == 0)], dtype=float)
    return Inputs(np.zeros(size), np.ones(size), orders, np.zeros(4, np.int64), series[None, :], given, *rows)


def _fold(angles: ops.Tensor, folds: ops.Tensor) -> ops.Tensor:
    turns = disconnected_grad(pt.floor(angles / (2 * folds) + 0.5))
    return (angles - 2 * folds * turns) * pt.cos(np.pi * turns)


def _outputs(point: ops.Tensor, inputs: Inputs) -> list[ops.Tensor]:
    rows = Rows(inputs.exact, inputs.kinds, inputs.patterns)
    values = pt.switch(inputs.amplitudes > 0, inputs.amplitudes * pt.sin(_fold(point, inputs.folds)), point)
    coefficients = ops.to_coefficients(values, inputs.orders, inputs.readings)
    ar, ma = ops.to_polynomials(coefficients, inputs.orders)
    all_errors, variances = one_step_errors(inputs.series, ar, ma, rows)
    weights = counted(1 / variances, rows)
    # The likelihood is flat in whatever is concentrated out, so no gradient needs to flow through it.
    slopes = disconnected_grad(ops.regression(all_errors, weights, np.empty(0), np.empty((0, 0)))[0])
    errors = ops.remainder(all_errors, slopes)
    given, nobs = inputs.sigma2[0], inputs.sigma2[1]
    sigma2 = pt.switch(given > 0, given, disconnected_grad((errors**2 * weights).sum() / nobs))
    terms = counted(gaussian_terms(errors, variances, sigma2), rows)
    loglik = terms.sum()
    gradients = pt.grad(loglik, [point, inputs.series, sigma2])
    return [loglik, *gradients, coefficients, slopes, sigma2, terms, errors, variances]


@cache
def compiled_graph() -> Any:
    """The numba function of (point, *Inputs) that returns the fields of an `Evaluation`."""
    kinds = [numba_type(Vector), *numba_type(Inputs)]
    point, *others = [pt.tensor(dtype=str(kind.dtype), shape=(None,) * kind.ndim) for kind in kinds]
    with compiling():
        function = pytensor.function([point, *others], _outputs(point, Inputs(*others)), mode=MODE)
        dispatcher = function.vm.jit_fn
        dispatcher.compile((types.Tuple(kinds),))
    dispatcher.disable_compile()
    return dispatcher


def evaluate(point: Vector, inputs: Inputs) -> Evaluation:
    return Evaluation(*call(compiled_graph(), point, *inputs))


def climbing_terms(point: Vector, inputs: Any) -> tuple[float, Vector, Vector]:
    """The log-likelihood, its gradient and the coefficients. Kernels can call this after `linked_graph`."""
    result = evaluate(point, inputs)
    return float(result.loglik), result.gradient, result.coefficients


@cache
def linked_graph() -> Any:
    return link(compiled_graph(), "armacheck_graph")


@overload(climbing_terms)
def _compiled_climbing_terms(point, inputs):  # type: ignore[no-untyped-def]
    graph = linked_graph()

    def caller(point, inputs):  # type: ignore[no-untyped-def]
        result = graph(((point, *inputs),))
        return result[0][()], result[1], result[4]

    return caller
