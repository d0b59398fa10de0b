"""Paths of an ARMA process from its noise, as an Op that compiles."""

import warnings
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from armacheck.models.kernels import stationary_paths
from armacheck.models.likelihood import Tensor
from armacheck.support.native import embedded, single_step_program

_PROGRAM = single_step_program(stationary_paths)
OUTSIDE = (
    "ARMA was drawn at AR coefficients that are not stationary, where its density is 0. Those paths start from the "
    "mean, and may explode. For a prior that stays inside the region, use flat_coefficients or from_partials."
)


def _warn() -> None:
    warnings.warn(OUTSIDE, UserWarning, stacklevel=1)


class Paths(Op):  # type: ignore[misc]
    """From rows of standard normal noise and of whole polynomials. See the primitive `stationary_paths`."""

    __props__ = ()

    def make_node(self, noise: Tensor, ar: Tensor, ma: Tensor) -> Any:
        return Apply(self, [pt.as_tensor(each).astype("float64") for each in (noise, ar, ma)], [pt.dmatrix()])

    def infer_shape(self, node: Any, shapes: Sequence[Any]) -> list[Any]:
        return [shapes[0]]

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0], outside = _PROGRAM(*inputs)
        if outside[0]:
            _warn()


@register_funcify_and_cache_key(Paths)  # type: ignore[untyped-decorator]
def _funcify(op: Paths, node: Any, **_: Any) -> tuple[Any, str]:
    linked = embedded(stationary_paths)

    def paths(noise: np.ndarray, ar: np.ndarray, ma: np.ndarray) -> Any:
        result, outside = linked((noise, ar, ma))
        if outside[0]:
            with numba.objmode():
                _warn()
        return result

    return numba_njit(paths), stationary_paths.key
