"""A primitive as a JAX function, which `jit`, `vmap`, `grad` and `hessian` can transform.

JAX differentiates a function itself, and cannot see inside ours. So each call carries two rules. The reverse-mode rule
calls the primitive's pullback. The forward-mode rule, which serves second derivatives, runs on dual numbers.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any, cast

import numpy as np

from armacheck.support.basics import ModelError
from armacheck.support.native import Primitive, xla_handler, xla_operands

from .shapes import integers_in_graph, program_of, result_shapes

type Array = Any
"""One of JAX's arrays, or the tracer that stands for one while JAX records a function."""

type Function = Callable[..., list[Array]]
type Shapes = Sequence[tuple[int, ...]]


def jax_function(
    primitive: Primitive, inputs: Sequence[Any], pullback: Primitive | None = None, is_pullback: bool = False
) -> Callable[..., tuple[Array, ...]]:
    """Make the JAX function that runs a primitive at one node of a PyTensor graph.

    Args:
        primitive: The primitive.
        inputs: The node's inputs. If any is complex, the primitive runs on dual numbers.
        pullback: The primitive's reverse-mode derivative, if it has one.
        is_pullback: Whether the primitive is itself a pullback, whose results have the shapes of its first arguments.

    Returns:
        A function from the primitive's arguments to the tuple of its results. It raises `ModelError` if JAX is set to
        single precision.
    """
    import jax
    import jax.numpy as jnp

    # JAX does not show the values of data that can be changed after compiling, but PyTensor's graph does.
    graph_integers = [integers_in_graph(variable) for variable in inputs]

    def function(*values: Any) -> tuple[Array, ...]:
        if not jax.config.jax_enable_x64:
            raise ModelError(
                "The ARMA likelihood needs double precision, but JAX is set to single. Leave PyTensor's floatX at "
                "'float64', or call jax.config.update('jax_enable_x64', True) after importing pymc.sampling.jax."
            )
        arguments = [jnp.asarray(value, variable.dtype) for value, variable in zip(values, inputs, strict=True)]

        if is_pullback:
            shapes = [argument.shape for argument in arguments[: len(primitive.results)]]
        else:
            shapes = result_shapes(primitive, arguments, list(map(_known_integers, values, graph_integers)))

        if pullback is None:
            return tuple(_call(primitive, shapes, *arguments))
        return tuple(_call_with_derivatives(primitive, pullback, shapes, arguments))

    return function


def _known_integers(value: Any, value_in_graph: np.ndarray | None) -> np.ndarray | None:
    """Return an argument as a NumPy array if it holds integers that JAX shows, and otherwise `value_in_graph`."""
    import jax

    if any(isinstance(element, jax.core.Tracer) for element in jax.tree.leaves(value)):  # A shape is a tuple.
        return value_in_graph
    array = np.asarray(value)
    return array.astype(np.int64) if array.dtype.kind == "i" else None


def _call_with_derivatives(
    primitive: Primitive, pullback: Primitive, shapes: Shapes, arguments: Sequence[Array]
) -> list[Array]:
    """Call a primitive, and tell JAX that `pullback` is its reverse-mode derivative."""
    import jax

    # A pullback takes the primitive's arguments, its results, and the gradients with respect to the first results.
    n_arguments = len(arguments)
    n_kept = n_arguments + len(primitive.results)
    n_differentiable_results = len(pullback.parameters) - n_kept
    gradient_shapes = [argument.shape for argument in arguments[: len(pullback.results)]]
    no_gradients = [None] * (n_arguments - len(gradient_shapes))

    call_primitive = partial(_call, primitive, shapes)
    call_pullback = partial(_call, pullback, gradient_shapes)

    def pull_back_duals(*duals: Array) -> list[Array]:
        # A recursion may converge later on duals than on floats, so the results that were kept are computed again.
        results = call_primitive(*duals[:n_arguments])
        return call_pullback(*duals[:n_arguments], *results, *duals[n_kept:])

    def call_and_keep(*values: Array) -> tuple[list[Array], list[Array]]:
        results = _with_forward_rule(call_primitive, on_duals=call_primitive)(*values)
        return results, [*values, *results]

    def pull_back(kept: list[Array], result_gradients: list[Array]) -> tuple[Array, ...]:
        differentiable_pullback = _with_forward_rule(call_pullback, on_duals=pull_back_duals)
        gradients = differentiable_pullback(*kept, *result_gradients[:n_differentiable_results])
        return (*gradients, *no_gradients)

    differentiable = jax.custom_vjp(lambda *values: call_primitive(*values))
    differentiable.defvjp(call_and_keep, pull_back)
    return list(differentiable(*arguments))


def _with_forward_rule(on_floats: Function, on_duals: Function) -> Function:
    """Tell JAX that the directional derivatives of a function are found by its counterpart for dual numbers."""
    import jax

    def push_forward(values: Sequence[Array], directions: Sequence[Array]) -> tuple[list[Array], list[Array]]:
        duals = [
            value if value.dtype == np.int64 else jax.lax.complex(value, direction)
            for value, direction in zip(values, directions, strict=True)
        ]
        # JAX gives the derivative of an integer a type of its own.
        derivatives = [
            np.zeros(result.shape, jax.dtypes.float0) if result.dtype == np.int64 else result.imag
            for result in on_duals(*duals)
        ]
        return on_floats(*values), derivatives

    differentiable = jax.custom_jvp(lambda *values: on_floats(*values))
    differentiable.defjvp(push_forward)
    return cast(Function, differentiable)


def _call(primitive: Primitive, shapes: Shapes, *arguments: Array) -> list[Array]:
    """Call a primitive whose results have these shapes. Under `vmap` it is called once for each row."""
    import jax

    is_dual = any(argument.dtype == np.complex128 for argument in arguments)
    dtypes = {"int64": np.int64, "float64": np.complex128 if is_dual else np.float64}
    results = [
        jax.ShapeDtypeStruct(shape, dtypes[str(array_type.dtype)])
        for shape, array_type in zip(shapes, primitive.results, strict=True)
    ]

    if not _runs_on_processor():
        # The arrays must be fetched from the accelerator, which JAX does for a callback to Python.
        return list(
            jax.pure_callback(partial(_run_in_python, primitive), results, *arguments, vmap_method="sequential")
        )

    operands = xla_operands(
        program_of(primitive),
        examples=[np.empty(argument.shape, argument.dtype) for argument in arguments],
        if_failed=f"armacheck's kernel {primitive.name} failed under JAX. The numba back end shows the cause.",
        if_misshapen=(
            f"The results of armacheck's kernel {primitive.name} changed their shapes after JAX had compiled it. "
            "Under JAX, the orders and the number of missing values must be constants. Use the numba back end."
        ),
    )
    return list(jax.ffi.ffi_call(_handler_name(), results, vmap_method="sequential")(*operands, *arguments))


def _runs_on_processor() -> bool:
    """Return whether JAX computes on the processor, where the primitives run, and not on a GPU or a TPU."""
    import jax

    return bool(jax.default_backend() == "cpu")


def _run_in_python(primitive: Primitive, *arguments: Array) -> list[np.ndarray]:
    """Run a primitive on the arrays that JAX passes to a callback."""
    return program_of(primitive)(*map(np.asarray, arguments))


@cache
def _handler_name() -> str:
    """Register the C function through which XLA calls the primitives, and return its name."""
    import jax

    name = "armacheck_program"
    jax.ffi.register_ffi_target(name, jax.ffi.pycapsule(xla_handler()), platform="cpu")
    return name
