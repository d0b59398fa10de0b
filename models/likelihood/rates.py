"""The graphs of `graphs.py` for a model with estimated rates, such as that of a decay.

A rate changes only regressors. So each graph here first moves `series` to the given rates, and then builds the usual
graph on the result. Its outputs are the usual ones, and "rates_gradient".
"""

from typing import NamedTuple

import pytensor.tensor as pt

from armacheck.models.kernels import rates as rate_kernels
from armacheck.support.basics import Integers, Matrix, Vector
from armacheck.support.native import single_step_program

from . import ops
from .graphs import AngleMap, concentrated_graph, loglik_graph
from .lowering import Graph, Outputs
from .ops import Tensor
from .rows import RowPlan

_AT_RATES = single_step_program(rate_kernels.at_rates, outputs=[0])


class RateInputs(NamedTuple):
    """How a standardised series (1 + k, n) depends on the rates, through j of its regressors.

    Differencing and the filter 1 / (1 − δL) commute, so the inputs are differenced once and for all. Inside a graph,
    the fields are tensors.

    Attributes:
        inputs: (j, n_inputs). The differenced input of each regressor. Its last n rows are those of the series. The
            earlier ones, which differencing or missing values took from the series, still feed the filter.
        earlier_inputs: (j,). The value of each differenced input before its first row.
        rate_indices: (j,). The index of each regressor's rate.
        baseline: (j, n). The differenced regressors at the rates at which the series was standardised.
        loadings: (1 + k, j). The change in each row of the series for a unit change in each regressor.
    """

    inputs: Matrix
    earlier_inputs: Vector
    rate_indices: Integers
    baseline: Matrix
    loadings: Matrix


def series_at_rates(series: Matrix, rates: Vector, rate_inputs: RateInputs) -> Matrix:
    """Compute, as an array, the standardised series and its regressors (1 + k, n) at other rates."""
    (moved,) = _AT_RATES(series, rates, *rate_inputs)
    return moved


@Graph
def loglik_with_rates_graph(
    beta: Vector,
    coefficients: Vector,
    sigma2: Vector,
    rates: Vector,
    series: Matrix,
    rate_inputs: RateInputs,
    orders: Integers,
    rows: RowPlan,
    method: int,
    *,
    restricted: bool = False,
) -> Outputs:
    """Build `loglik_graph` as a function of the rates too."""
    moved, _ = ops.at_rates(series, rates, *rate_inputs)
    outputs = loglik_graph.function(beta, coefficients, sigma2, moved, orders, rows, method, restricted=restricted)
    return {**outputs, "rates_gradient": _rates_gradient(rates, moved, outputs["series_gradient"])}


@Graph
def concentrated_with_rates_graph(
    angles: Vector,
    rates: Vector,
    angle_map: AngleMap,
    sigma2: Vector,
    series: Matrix,
    rate_inputs: RateInputs,
    orders: Integers,
    rows: RowPlan,
    method: int,
) -> Outputs:
    """Build `concentrated_graph` as a function of the rates too."""
    moved, _ = ops.at_rates(series, rates, *rate_inputs)
    outputs = concentrated_graph.function(angles, angle_map, sigma2, moved, orders, rows, method)
    return {**outputs, "rates_gradient": _rates_gradient(rates, moved, outputs["series_gradient"])}


def _rates_gradient(rates: Tensor, moved: Tensor, moved_gradient: Tensor) -> Tensor:
    """Continue the chain rule from the gradient with respect to the moved series to that with respect to the rates."""
    return pt.grad(None, rates, known_grads={moved: moved_gradient})
