"""Keeping the arithmetic on the lengths of arrays out of JAX's hands.

JAX knows every array's shape while it traces a function. But once a length has passed through one of its operations,
such as a maximum or a stack, JAX treats the result as unknown, and refuses it as a shape. A model's orders are such
results whenever they come from the dimensions of a PyMC model. So those steps are computed by NumPy, during the trace.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pytensor.graph import Apply, Constant, Op
from pytensor.graph.op import HasInnerGraph
from pytensor.tensor.shape import Shape, Shape_i


class DuringTrace(Op):  # type: ignore[misc]
    """An Op that does the work of another node, whose inputs are all known while JAX traces the graph."""

    def __init__(self, node: Any) -> None:
        inputs = [variable if isinstance(variable, Constant) else variable.type() for variable in node.inputs]
        self.node = node.clone_with_new_inputs(inputs)

    def make_node(self, *inputs: Any) -> Any:
        """Return a node with the same types of outputs as the original."""
        return Apply(self, inputs, [output.type() for output in self.node.outputs])

    def perform(self, node: Any, inputs: Any, outputs: list[list[Any]]) -> None:
        """Run the original node on NumPy's arrays."""
        self.node.op.perform(self.node, inputs, outputs)


def compute_lengths_during_trace(fgraph: Any) -> None:
    """Replace each node whose integer results depend only on shapes and constants by a `DuringTrace`."""
    from pytensor.link.jax.dispatch.shape import JAXShapeTuple

    known: set[Any] = set()
    for node in fgraph.toposort():
        if isinstance(node.op, Shape | Shape_i | DuringTrace):
            known.update(node.outputs)
            continue

        has_known_inputs = all(variable in known or isinstance(variable, Constant) for variable in node.inputs)
        has_integer_outputs = all(map(_holds_integers, node.outputs))
        # PyTensor's conversions look for a JAXShapeTuple by its class, so that must stay.
        if has_known_inputs and has_integer_outputs and not isinstance(node.op, JAXShapeTuple | HasInnerGraph):
            outputs = DuringTrace(node).make_node(*node.inputs).outputs
            fgraph.replace_all(list(zip(node.outputs, outputs, strict=True)), reason="compute_lengths_during_trace")
            known.update(outputs)


def _holds_integers(variable: Any) -> bool:
    """Return whether a variable of a graph is an array or a scalar of integers or of booleans."""
    return str(getattr(variable.type, "dtype", "")).startswith(("int", "uint", "bool"))


def convert_during_trace(op: DuringTrace, **_: Any) -> Callable[..., Any]:
    """Return the JAX function of a `DuringTrace`, whose results have the form that PyTensor gives to constants."""
    import jax
    from pytensor.link.jax.dispatch import jax_typify

    def function(*values: Any) -> Any:
        inputs = [
            variable.data if isinstance(variable, Constant) else np.asarray(value, variable.dtype)
            for variable, value in zip(op.node.inputs, values, strict=True)
        ]
        outputs: list[list[Any]] = [[None] for _ in op.node.outputs]
        op.perform(op.node, inputs, outputs)

        with jax.ensure_compile_time_eval():
            results = [jax_typify(np.asarray(result)) for (result,) in outputs]
        return results[0] if len(results) == 1 else tuple(results)

    return function
