"""The kernels as PyTensor Ops, so that PyTensor can join them into graphs and differentiate those.

`ops.NAME` runs the primitive called NAME, whose docstring describes its arguments and results. The table `DERIVATIVES`
shows which file of `models/kernels` has each. That folder's `__init__.py` explains primitives and their pullbacks.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.utils import safe_signature

from armacheck.models.kernels import bounded, conditional, covariance, least_squares, polynomials, pulses, rates
from armacheck.models.kernels import gaussian as gaussian_kernels
from armacheck.models.kernels import innovations as innovations_kernels
from armacheck.models.kernels import kalman as kalman_kernels
from armacheck.support.jax_backend import jax_function, register_jax_conversion
from armacheck.support.native import DUAL_WIDTH, Primitive, embedded, single_step_program

type Tensor = Any
"""A PyTensor variable, or anything that PyTensor can convert to one."""


class Derivative(NamedTuple):
    """How a primitive is differentiated.

    Attributes:
        pullback: The primitive that computes its reverse-mode derivative.
        n_outputs: The number of its leading outputs that are differentiable.
    """

    pullback: Primitive
    n_outputs: int


DERIVATIVES: dict[Primitive, Derivative] = {
    bounded.from_position: Derivative(bounded.from_position_pullback, 4),
    polynomials.from_angles: Derivative(polynomials.from_angles_pullback, 1),
    polynomials.to_coefficients: Derivative(polynomials.to_coefficients_pullback, 1),
    polynomials.to_polynomials: Derivative(polynomials.to_polynomials_pullback, 2),
    covariance.state_covariance: Derivative(covariance.state_covariance_pullback, 1),
    innovations_kernels.innovations: Derivative(innovations_kernels.innovations_pullback, 2),
    conditional.conditional_errors: Derivative(conditional.conditional_errors_pullback, 1),
    kalman_kernels.kalman: Derivative(kalman_kernels.kalman_pullback, 2),
    pulses.add_pulses: Derivative(pulses.add_pulses_pullback, 1),
    pulses.remove_pulses: Derivative(pulses.remove_pulses_pullback, 2),
    least_squares.regression: Derivative(least_squares.regression_pullback, 2),
    least_squares.remainder: Derivative(least_squares.remainder_pullback, 1),
    gaussian_kernels.gaussian: Derivative(gaussian_kernels.gaussian_pullback, 1),
    least_squares.residual_variance: Derivative(least_squares.residual_variance_pullback, 1),
    least_squares.integrate_regression: Derivative(least_squares.integrate_regression_pullback, 1),
    rates.at_rates: Derivative(rates.at_rates_pullback, 1),
    rates.split_rates: Derivative(rates.split_rates_pullback, 2),
}
# For each pullback, the primitive whose derivative it is.
_FORWARD_OF = {derivative.pullback: forward for forward, derivative in DERIVATIVES.items()}
_BY_NAME = {primitive.name: primitive for pullback, forward in _FORWARD_OF.items() for primitive in (forward, pullback)}
_RESTRICTED_STEPS = (least_squares.residual_variance, least_squares.integrate_regression)

# The primitives that are compiled ahead of sampling. Those of the conditional and the restricted likelihood, and of
# estimated rates, are compiled only when a model needs them, so that other users do not wait for them.
COMPILED_AHEAD = [
    primitive
    for primitive in _BY_NAME.values()
    if primitive.__module__ not in (conditional.__name__, rates.__name__)
    and _FORWARD_OF.get(primitive, primitive) not in _RESTRICTED_STEPS
]
# Those among them that only a series with missing values needs. They never run in SIMD lanes.
FOR_GAPS = [
    primitive for primitive in COMPILED_AHEAD if primitive.__module__ in (kalman_kernels.__name__, pulses.__name__)
]

_single_step_program = cache(single_step_program)


def tensor_type(array_type: Any, dual: bool = False) -> Any:
    """Return the PyTensor type that matches a numba array type. If `dual`, floats become complex numbers."""
    dtype = str(array_type.dtype)
    if dual and dtype == "float64":
        dtype = "complex128"
    return pt.TensorType(dtype, shape=(None,) * array_type.ndim)


class KernelOp(Op):  # type: ignore[misc]
    """A PyTensor Op that runs one primitive, and takes its types from that primitive's annotations.

    Attributes:
        name: The primitive's name. The Op holds this rather than the primitive, so that it can be pickled.
        dual: Whether it computes with dual numbers, which give second derivatives. They are stored as complex numbers,
            with the value in the real part and its directional derivative in the imaginary part.
    """

    __props__ = ("name", "dual")

    def __init__(self, name: str, dual: bool = False) -> None:
        self.name = name
        self.dual = dual

    def __str__(self) -> str:
        # Other back ends quote this when they find no implementation.
        return f"{self.name} (an armacheck Op, for the numba and JAX back ends only)"

    @property
    def primitive(self) -> Primitive:
        """The primitive that this Op runs."""
        return _BY_NAME[self.name]

    def make_node(self, *values: Tensor) -> Any:
        """Convert the arguments to the primitive's types, and return the node of the graph that applies it to them."""
        inputs = []
        for (name, array_type), value in zip(self.primitive.parameters.items(), values, strict=True):
            expected = tensor_type(array_type, self.dual)
            tensor = pt.as_tensor_variable(value).astype(expected.dtype)
            if tensor.ndim != expected.ndim:
                raise TypeError(f"{self.name}: {name} needs {expected.ndim} dimensions, not {tensor.ndim}.")
            inputs.append(tensor)
        outputs = [tensor_type(array_type, self.dual)() for array_type in self.primitive.results]
        return Apply(self, inputs, outputs)

    def perform(self, node: Any, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        """Run the primitive on arrays, for PyTensor's Python back end."""
        results = _single_step_program(self.primitive)(*inputs)
        for storage, result in zip(outputs, results, strict=True):
            storage[0] = result

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        """Tell PyTensor, for each input i and each output j, whether a gradient flows from j to i."""
        n_inputs = len(node.inputs)
        n_outputs = len(node.outputs)

        if self.primitive in _FORWARD_OF:
            # A pullback has one output for each differentiable argument of its forward primitive. It depends on those
            # arguments, which come first, and on the incoming gradients, which come last. The forward results between
            # them are functions of the arguments, and `_second_derivative` counts their effect there.
            first_gradient = n_inputs - DERIVATIVES[_FORWARD_OF[self.primitive]].n_outputs
            return [[i < n_outputs or i >= first_gradient] * n_outputs for i in range(n_inputs)]

        derivative = DERIVATIVES[self.primitive]
        n_differentiable_inputs = len(derivative.pullback.results)
        is_differentiable_output = [j < derivative.n_outputs for j in range(n_outputs)]
        pattern = [list(is_differentiable_output) for _ in range(n_differentiable_inputs)]
        return pattern + [[False] * n_outputs for _ in range(n_inputs - n_differentiable_inputs)]

    def pullback(
        self, inputs: Sequence[Tensor], outputs: Sequence[Tensor], cotangents: Sequence[Tensor]
    ) -> list[Tensor]:
        """Build the gradients with respect to the inputs, from `cotangents`: those with respect to the outputs."""
        if self.dual:
            raise NotImplementedError("The ARMA likelihood has first and second derivatives, but no third.")

        output_gradients = [
            pt.zeros_like(output) if isinstance(cotangent.type, DisconnectedType) else cotangent
            for output, cotangent in zip(outputs, cotangents, strict=True)
        ]
        if self.primitive in _FORWARD_OF:
            return _second_derivative(_FORWARD_OF[self.primitive], inputs, output_gradients)

        derivative = DERIVATIVES[self.primitive]
        pullback_op = KernelOp(derivative.pullback.name)
        input_gradients = pullback_op(*inputs, *outputs, *output_gradients[: derivative.n_outputs], return_list=True)
        return [*input_gradients, *_no_gradients(len(inputs) - len(input_gradients))]


def _no_gradients(n_inputs: int) -> list[Tensor]:
    """Return PyTensor's marker for an input that has no gradient, `n_inputs` times."""
    return [DisconnectedType()() for _ in range(n_inputs)]


def _second_derivative(forward: Primitive, inputs: Sequence[Tensor], directions: Sequence[Tensor]) -> list[Tensor]:
    """Build the pullback of the pullback of `forward`.

    The first pullback computes J(x)ᵀ c, where J is the Jacobian of `forward` at its arguments x, and c is the incoming
    gradient. Let v be the gradient with respect to that result. Then the gradient with respect to c is J v. Because
    second derivatives are symmetric, the gradient with respect to x is the derivative of J(x)ᵀ c in the direction v.
    One pass of both primitives on the dual numbers (x, v) gives both.

    Args:
        forward: The primitive whose pullback is being differentiated.
        inputs: The inputs of that pullback: x, then the results of `forward`, then c.
        directions: v, with one tensor for each differentiable argument in x.
    """
    derivative = DERIVATIVES[forward]
    incoming_gradients = inputs[-derivative.n_outputs :]

    arguments = list(inputs[: len(forward.parameters)])
    for index, direction in enumerate(directions):
        arguments[index] = arguments[index] + 1j * direction  # `pt.complex` would run in numba's slow object mode.

    dual_forward = KernelOp(forward.name, dual=True)
    dual_pullback = KernelOp(derivative.pullback.name, dual=True)
    outputs = dual_forward(*arguments, return_list=True)
    argument_gradients = dual_pullback(*arguments, *outputs, *incoming_gradients, return_list=True)

    with_respect_to_x = [pt.imag(gradient) for gradient in argument_gradients]
    with_respect_to_c = [pt.imag(output) for output in outputs[: derivative.n_outputs]]
    n_other_inputs = len(inputs) - len(with_respect_to_x) - len(with_respect_to_c)
    return [*with_respect_to_x, *_no_gradients(n_other_inputs), *with_respect_to_c]


@register_funcify_and_cache_key(KernelOp)  # type: ignore[untyped-decorator]
def _numba_implementation(op: KernelOp, node: Any, **_: Any) -> tuple[Any, str]:
    """Give PyTensor's numba back end a function that calls the compiled primitive, and the key to cache it under."""
    call_primitive = embedded(op.primitive, DUAL_WIDTH if op.dual else 1)

    def all_outputs(*inputs: np.ndarray) -> Any:
        return call_primitive(inputs)

    def only_output(*inputs: np.ndarray) -> Any:
        return call_primitive(inputs)[0]

    function = only_output if len(node.outputs) == 1 else all_outputs
    cache_key = f"{op.primitive.key}_dual" if op.dual else op.primitive.key
    return numba_njit(function), cache_key


class BatchedKernelOp(Blockwise):  # type: ignore[misc]
    """A `KernelOp` in a loop over leading (batch) axes, which is what `vectorize_graph` makes of it.

    PyTensor compiles such a loop only if it can tell the shapes of the results beforehand. Otherwise it runs the loop
    in Python, in numba's slow object mode.
    """

    def make_node(self, *values: Tensor) -> Any:
        """Return the node of the graph that applies the primitive to each member of the batch."""
        node = super().make_node(*values)
        if self.core_op.primitive not in _FORWARD_OF:
            return node

        # The types must state the lengths that `infer_shape` knows. A scan, as in a Hessian, fails if one of its
        # inputs turns out later to have an axis of length 1.
        n_batch_axes = self.batch_ndim(node)
        gradients = [
            gradient.type.clone(shape=gradient.type.shape[:n_batch_axes] + argument.type.shape[n_batch_axes:])()
            for gradient, argument in zip(node.outputs, node.inputs, strict=False)
        ]
        return Apply(self, node.inputs, gradients)

    def infer_shape(self, node: Any, shapes: Sequence[Any]) -> list[Any]:
        """Return the shape of each result: that of the batch, followed by that for one of its members."""
        n_batch_axes = self.batch_ndim(node)
        batch_shape = pt.broadcast_shape(*(shape[:n_batch_axes] for shape in shapes), arrays_are_shapes=True)

        if self.core_op.primitive in _FORWARD_OF:
            # A gradient has the shape of its argument.
            member_shapes = [shape[n_batch_axes:] for shape in shapes[: len(node.outputs)]]
        else:
            # Only the kernel knows the shapes of the arrays that it keeps for its pullback, so it runs once more.
            first_member = [tensor[(0,) * n_batch_axes] for tensor in node.inputs]
            member_shapes = [tuple(result.shape) for result in self.core_op(*first_member, return_list=True)]
        return [(*batch_shape, *shape) for shape in member_shapes]


@_vectorize_node.register(KernelOp)  # type: ignore[untyped-decorator]
def _vectorize(op: KernelOp, node: Any, *inputs: Tensor) -> Any:
    """Return the node that applies `op` to inputs which may have gained batch axes."""
    input_ranks = [tensor.ndim for tensor in node.inputs]
    if [tensor.ndim for tensor in inputs] == input_ranks:
        return op.make_node(*inputs)
    signature = safe_signature(input_ranks, [tensor.ndim for tensor in node.outputs])
    return BatchedKernelOp(op, signature=signature).make_node(*inputs)


@register_jax_conversion(KernelOp)
def _jax_implementation(op: KernelOp, node: Any, **_: Any) -> Any:
    """Give PyTensor's JAX back end a function that calls the compiled primitive, and that JAX can differentiate."""
    is_pullback = op.primitive in _FORWARD_OF
    has_pullback = op.primitive in DERIVATIVES and not op.dual
    pullback = DERIVATIVES[op.primitive].pullback if has_pullback else None
    all_outputs = jax_function(op.primitive, node.inputs, pullback, is_pullback)

    def only_output(*inputs: Any) -> Any:
        return all_outputs(*inputs)[0]

    return only_output if len(node.outputs) == 1 else all_outputs


from_position = KernelOp("from_position")
from_angles = KernelOp("from_angles")
to_coefficients = KernelOp("to_coefficients")
to_polynomials = KernelOp("to_polynomials")
state_covariance = KernelOp("state_covariance")
innovations = KernelOp("innovations")
conditional_errors = KernelOp("conditional_errors")
kalman = KernelOp("kalman")
add_pulses = KernelOp("add_pulses")
remove_pulses = KernelOp("remove_pulses")
gaussian = KernelOp("gaussian")
residual_variance = KernelOp("residual_variance")
integrate_regression = KernelOp("integrate_regression")
regression = KernelOp("regression")
remainder = KernelOp("remainder")
at_rates = KernelOp("at_rates")
split_rates = KernelOp("split_rates")
