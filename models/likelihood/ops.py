"""The primitives as PyTensor Ops."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from ..kernels import bounded, covariance, least_squares, polynomials, pulses
from ..kernels import gaussian as gaussians
from ..kernels import innovations as complete
from ..kernels import kalman as gapped
from ..native import Primitive, calling, embedded

type Tensor = Any

# Each primitive's pullback, and how many of its leading outputs are differentiable.
PULLBACKS: dict[Primitive, tuple[Primitive, int]] = {
    bounded.from_position: (bounded.from_position_pullback, 4),
    polynomials.from_angles: (polynomials.from_angles_pullback, 1),
    polynomials.to_coefficients: (polynomials.to_coefficients_pullback, 1),
    polynomials.to_polynomials: (polynomials.to_polynomials_pullback, 2),
    covariance.state_covariance: (covariance.state_covariance_pullback, 1),
    complete.innovations: (complete.innovations_pullback, 2),
    gapped.kalman: (gapped.kalman_pullback, 2),
    pulses.add_pulses: (pulses.add_pulses_pullback, 1),
    pulses.remove_pulses: (pulses.remove_pulses_pullback, 2),
    least_squares.regression: (least_squares.regression_pullback, 2),
    least_squares.remainder: (least_squares.remainder_pullback, 1),
    gaussians.gaussian: (gaussians.gaussian_pullback, 1),
}
_PRIMITIVES = {each.name: each for primitive, (pullback, _) in PULLBACKS.items() for each in (primitive, pullback)}
PRIMITIVES = list(_PRIMITIVES.values())
FOR_GAPS = [each for each in PRIMITIVES if each.__module__ in (gapped.__name__, pulses.__name__)]
_program = cache(calling)


def tensor_type(array: Any) -> Any:
    """For numba's type of an array."""
    return pt.TensorType(str(array.dtype), shape=(None,) * array.ndim)


class KernelOp(Op):  # type: ignore[misc]
    """An Op that takes its types from a primitive's annotations. It holds only the name, so it pickles."""

    __props__ = ("name",)

    def __init__(self, name: str) -> None:
        self.name = name

    def __str__(self) -> str:
        # Other back ends quote this when they find no implementation.
        return f"{self.name} (an armacheck Op, for the numba back end only)"

    @property
    def primitive(self) -> Primitive:
        return _PRIMITIVES[self.name]

    def make_node(self, *values: Tensor) -> Any:
        inputs = []
        for (name, kind), value in zip(self.primitive.parameters.items(), values, strict=True):
            wanted = tensor_type(kind)
            tensor = pt.as_tensor_variable(value).astype(wanted.dtype)
            if tensor.ndim != wanted.ndim:
                raise TypeError(f"{self.name}: {name} needs {wanted.ndim} dimensions, not {tensor.ndim}.")
            inputs.append(tensor)
        return Apply(self, inputs, [tensor_type(result)() for result in self.primitive.results])

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        results = _program(self.primitive)(*inputs)
        for storage, result in zip(outputs, results, strict=True):
            storage[0] = result

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        inputs, outputs = len(node.inputs), len(node.outputs)
        if self.primitive in PULLBACKS:
            pullback, outputs = PULLBACKS[self.primitive]
            inputs = len(pullback.results)
        return [[i < inputs and j < outputs for j in range(len(node.outputs))] for i in range(len(node.inputs))]

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        if self.primitive not in PULLBACKS:
            raise NotImplementedError(
                "The ARMA likelihood has no symbolic second derivative. Take finite differences of its "
                "gradient, or use the covariance of ARIMA.fit()."
            )
        pullback, differentiable = PULLBACKS[self.primitive]
        known = [
            pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs[:differentiable], cotangents, strict=False)
        ]
        results = KernelOp(pullback.name)(*inputs, *outputs, *known, return_list=True)
        return [*results, *(DisconnectedType()() for _ in inputs[len(results) :])]


@register_funcify_and_cache_key(KernelOp)  # type: ignore[untyped-decorator]
def _funcify(op: KernelOp, node: Any, **_: Any) -> tuple[Any, str]:
    linked = embedded(op.primitive)

    def several(*inputs: np.ndarray) -> Any:
        return linked(inputs)

    def single(*inputs: np.ndarray) -> Any:
        return linked(inputs)[0]

    return numba_njit(single if len(node.outputs) == 1 else several), op.primitive.key


from_position = KernelOp("from_position")
from_angles = KernelOp("from_angles")
to_coefficients = KernelOp("to_coefficients")
to_polynomials = KernelOp("to_polynomials")
state_covariance = KernelOp("state_covariance")
innovations = KernelOp("innovations")
kalman = KernelOp("kalman")
add_pulses = KernelOp("add_pulses")
remove_pulses = KernelOp("remove_pulses")
gaussian = KernelOp("gaussian")
regression = KernelOp("regression")
remainder = KernelOp("remainder")
