"""The Op through which PyMC's predictive functions simulate the observed series."""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from armacheck.models.data import Design
from armacheck.models.likelihood import Tensor
from armacheck.models.prediction import in_sample_predictor
from armacheck.support.basics import Vector


class SimulateSeries(Op):  # type: ignore[misc]
    """From all parameters in the data's units and a seed, simulate the observations that count in the likelihood.

    It runs the same code as `Fit.simulate` and `Posterior.predictive`, so that all three agree.

    Args:
        design: The model and its data.
    """

    __props__ = ("predictor",)
    gufunc_signature = "(m),()->(n)"

    def __init__(self, design: Design) -> None:
        self.predictor = in_sample_predictor(design)

    def __str__(self) -> str:
        return "SimulateSeries"

    def make_node(self, params: Tensor, seed: Tensor) -> Any:
        """Return the node of the graph that applies this Op."""
        series = pt.tensor(dtype="float64", shape=(self.predictor.design.nobs,))
        return Apply(self, [pt.as_tensor_variable(params), pt.as_tensor_variable(seed)], [series])

    def simulate(self, params: Vector, seed: np.ndarray) -> Vector:
        """Return one simulated series."""
        with np.errstate(all="ignore"):
            (series,) = self.predictor.replicate(params[None], np.random.default_rng(int(seed)))
        return np.asarray(series[self.predictor.design.likelihood_rows])

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        """Run the Op on arrays, for PyTensor's Python back end."""
        outputs[0][0] = self.simulate(*inputs)


@register_funcify_and_cache_key(SimulateSeries)  # type: ignore[untyped-decorator]
def _numba_implementation(op: SimulateSeries, **_: Any) -> tuple[Any, None]:
    """Give PyTensor's numba back end a function that calls back into Python, which therefore has no cache key.

    PyTensor would do the same by itself, but with a warning about speed that users could do nothing about. PyMC calls
    the graph from Python once for each draw in any case.
    """

    def simulate(params: Vector, seed: np.ndarray) -> Vector:
        return op.simulate(params, seed)

    def call_back(params: Vector, seed: np.ndarray) -> Vector:
        with numba.objmode(series="float64[:]"):
            series = simulate(params, seed)
        return series  # noqa: RET504 (numba allows no return inside the block)

    return numba_njit(call_back), None
