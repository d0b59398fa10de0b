"""The primitives as PyTensor Ops."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from armacheck.models.kernels import bounded, covariance, least_squares, polynomials, pulses
from armacheck.models.kernels import gaussian as gaussians
from armacheck.models.kernels import innovations as complete
from armacheck.models.kernels import kalman as gapped
from armacheck.support.native import DUAL_WIDTH, Primitive, embedded, single_step_program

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
_FORWARDS = {pullback: primitive for primitive, (pullback, _) in PULLBACKS.items()}
_PRIMITIVES = {each.name: each for primitive, (pullback, _) in PULLBACKS.items() for each in (primitive, pullback)}
PRIMITIVES = list(_PRIMITIVES.values())
FOR_GAPS = [each for each in PRIMITIVES if each.__module__ in (gapped.__name__, pulses.__name__)]
_program = cache(single_step_program)


def tensor_type(array: Any, dual: bool = False) -> Any:
    """For numba's type of an array."""
    return pt.TensorType(
        "complex128" if dual and str(array.dtype) == "float64" else str(array.dtype), shape=(None,) * array.ndim
    )


class KernelOp(Op):  # type: ignore[misc]
    """An Op that takes its types from a primitive's annotations. It holds only the name, so it pickles.

    If `dual`, its numbers are complex, with a derivative in the imaginary part.
    """

    __props__ = ("name", "dual")

    def __init__(self, name: str, dual: bool = False) -> None:
        self.name, self.dual = name, dual

    def __str__(self) -> str:
        # Other back ends quote this when they find no implementation.
        return f"{self.name} (an armacheck Op, for the numba back end only)"

    @property
    def primitive(self) -> Primitive:
        return _PRIMITIVES[self.name]

    def make_node(self, *values: Tensor) -> Any:
        inputs = []
        for (name, kind), value in zip(self.primitive.parameters.items(), values, strict=True):
            wanted = tensor_type(kind, self.dual)
            tensor = pt.as_tensor_variable(value).astype(wanted.dtype)
            if tensor.ndim != wanted.ndim:
                raise TypeError(f"{self.name}: {name} needs {wanted.ndim} dimensions, not {tensor.ndim}.")
            inputs.append(tensor)
        return Apply(self, inputs, [tensor_type(result, self.dual)() for result in self.primitive.results])

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        results = _program(self.primitive)(*inputs)
        for storage, result in zip(outputs, results, strict=True):
            storage[0] = result

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        inputs, outputs = len(node.inputs), len(node.outputs)
        if self.primitive in PULLBACKS:
            pullback, outputs = PULLBACKS[self.primitive]
            inputs = len(pullback.results)
        elif self.primitive in _FORWARDS:  # The forward outputs count as the functions of its inputs that they are.
            first = inputs - PULLBACKS[_FORWARDS[self.primitive]][1]
            return [[i < outputs or i >= first] * outputs for i in range(inputs)]
        return [[i < inputs and j < outputs for j in range(len(node.outputs))] for i in range(len(node.inputs))]

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        if self.dual:
            raise NotImplementedError("The ARMA likelihood has first and second derivatives, but no third.")
        known = [
            pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs, cotangents, strict=True)
        ]
        if self.primitive in _FORWARDS:
            return _second_pullback(_FORWARDS[self.primitive], inputs, known)
        pullback, differentiable = PULLBACKS[self.primitive]
        results = KernelOp(pullback.name)(*inputs, *outputs, *known[:differentiable], return_list=True)
        return [*results, *(DisconnectedType()() for _ in inputs[len(results) :])]


def _second_pullback(forward: Primitive, inputs: Sequence[Tensor], directions: Sequence[Tensor]) -> list[Tensor]:
    """A pullback is J(x)ᵀ c. Its own, of v, is J v in c; and in x, by symmetry, its derivative in the direction v.

    So both come from one pass of the two primitives on duals.
    """
    pullback, differentiable = PULLBACKS[forward]
    given = list(inputs[: len(forward.parameters)])
    for number, direction in enumerate(directions):
        given[number] = given[number] + 1j * direction  # `pt.complex` would run in object mode.
    outputs = KernelOp(forward.name, True)(*given, return_list=True)
    results = KernelOp(pullback.name, True)(*given, *outputs, *inputs[-differentiable:], return_list=True)
    unconnected = [DisconnectedType()() for _ in inputs[len(results) : -differentiable]]
    return [*map(pt.imag, results), *unconnected, *map(pt.imag, outputs[:differentiable])]


@register_funcify_and_cache_key(KernelOp)  # type: ignore[untyped-decorator]
def _funcify(op: KernelOp, node: Any, **_: Any) -> tuple[Any, str]:
    linked = embedded(op.primitive, DUAL_WIDTH if op.dual else 1)

    def several(*inputs: np.ndarray) -> Any:
        return linked(inputs)

    def single(*inputs: np.ndarray) -> Any:
        return linked(inputs)[0]

    return numba_njit(single if len(node.outputs) == 1 else several), op.primitive.key + "_dual" * op.dual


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
