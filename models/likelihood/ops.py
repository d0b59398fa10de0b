"""The kernels as PyTensor Ops."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from ..kernels import covariance, least_squares, polynomials, prediction_errors
from ..native import Kernel, numba_type

type Tensor = Any

# Each kernel's pullback, and how many of its leading outputs are differentiable.
_PULLBACKS: dict[Kernel[..., Any], tuple[Kernel[..., Any], int]] = {
    polynomials.to_coefficients: (polynomials.to_coefficients_pullback, 1),
    polynomials.to_polynomials: (polynomials.to_polynomials_pullback, 2),
    covariance.state_covariance: (covariance.state_covariance_pullback, 1),
    prediction_errors.innovations: (prediction_errors.innovations_pullback, 2),
    least_squares.regression: (least_squares.regression_pullback, 2),
    least_squares.remainder: (least_squares.remainder_pullback, 1),
}
_KERNELS = {each.name: each for kernel, (pullback, _) in _PULLBACKS.items() for each in (kernel, pullback)}


def _tensor_type(annotation: object) -> Any:
    array = numba_type(annotation)
    return pt.TensorType(str(array.dtype), shape=(None,) * array.ndim)


def _results(kernel: Kernel[..., Any]) -> tuple[Any, ...]:
    return get_args(kernel.annotations["return"])


class KernelOp(Op):  # type: ignore[misc]
    """An Op that takes its types from a kernel's annotations. It holds only the name, so it pickles."""

    __props__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name

    def __str__(self) -> str:
        # Other back ends quote this when they find no implementation.
        return f"{self.name} (an armacheck Op, for the numba back end only)"

    @property
    def kernel(self) -> Kernel[..., Any]:
        return _KERNELS[self.name]

    def make_node(self, *values: Tensor) -> Any:
        names = [name for name in self.kernel.annotations if name != "return"]
        inputs = []
        for name, value in zip(names, values, strict=True):
            wanted = _tensor_type(self.kernel.annotations[name])
            tensor = pt.as_tensor_variable(value).astype(wanted.dtype)
            if tensor.ndim != wanted.ndim:
                raise TypeError(f"{self.name}: {name} needs {wanted.ndim} dimensions, not {tensor.ndim}.")
            inputs.append(tensor)
        return Apply(self, inputs, [_tensor_type(result)() for result in _results(self.kernel)])

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        results = self.kernel(*(np.ascontiguousarray(value) for value in inputs))
        for storage, result in zip(outputs, results, strict=True):
            storage[0] = result

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        inputs, outputs = len(node.inputs), len(node.outputs)
        if self.kernel in _PULLBACKS:
            pullback, outputs = _PULLBACKS[self.kernel]
            inputs = len(_results(pullback))
        return [[i < inputs and j < outputs for j in range(len(node.outputs))] for i in range(len(node.inputs))]

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        if self.kernel not in _PULLBACKS:
            raise NotImplementedError(
                "The ARMA likelihood has no symbolic second derivative. Take finite differences of its "
                "gradient, or use the covariance of ARIMA.fit()."
            )
        pullback, differentiable = _PULLBACKS[self.kernel]
        known = [
            pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs[:differentiable], cotangents, strict=False)
        ]
        results = KernelOp(pullback.name)(*inputs, *outputs, *known, return_list=True)
        return [*results, *(DisconnectedType()() for _ in inputs[len(results) :])]


@register_funcify_and_cache_key(KernelOp)  # type: ignore[untyped-decorator]
def _funcify(op: KernelOp, node: Any, **_: Any) -> tuple[Any, str]:
    linked = op.kernel.linked

    def several(*inputs: np.ndarray) -> Any:
        return linked(inputs)

    def single(*inputs: np.ndarray) -> Any:
        return linked(inputs)[0]

    return numba_njit(single if len(node.outputs) == 1 else several), op.kernel.key


to_coefficients = KernelOp("to_coefficients")
to_polynomials = KernelOp("to_polynomials")
state_covariance = KernelOp("state_covariance")
innovations = KernelOp("innovations")
regression = KernelOp("regression")
remainder = KernelOp("remainder")
