"""From a PyTensor graph of primitives, with its gradient, to a `Program`.

PyTensor's own back end would compile each graph, and allocate at each step. This links it in milliseconds.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.graph.traversal import ancestors, toposort

from armacheck.models.kernels import add_matrices, add_vectors
from armacheck.support.basics import Integers, Matrix
from armacheck.support.native import BoundProgram, Program, double_precision, numba_type

from .graph import COMPLETE, RowPlan, choose_filter
from .ops import KernelOp, Tensor, tensor_type

# Beyond these, one point's own loops fill the vectors, and eight points' arrays would leave the cache.
MOST_LAGS_ABREAST, MOST_ENTRIES_ABREAST = 40, 30_000


def lower(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Program:
    """Besides primitives, the graph may hold sums, and `disconnected_grad`."""
    constants = [each for each in ancestors(outputs) if isinstance(each, Constant)]
    numbers = {variable: number for number, variable in enumerate([*inputs, *constants])}
    count, steps = len(numbers), list[tuple[Any, tuple[int, ...]]]()

    def emit(primitive: Any, *arguments: int) -> int:
        nonlocal count
        steps.append((primitive, arguments))
        count += len(primitive.results)
        return count - len(primitive.results)

    for node in toposort(outputs, blockers=inputs):
        arguments = [numbers[each] for each in node.inputs]
        if isinstance(node.op, KernelOp):
            first = emit(node.op.primitive, *arguments)
        elif node.op == pt.add:
            add = add_vectors if node.out.ndim == 1 else add_matrices
            first = reduce(lambda left, right, add=add: emit(add, left, right), arguments)  # type: ignore[misc]
        elif node.op.view_map == {0: [0]} and node.inputs[0].ndim == node.out.ndim:
            first = arguments[0]
        else:
            raise NotImplementedError(f"A program cannot hold {node.op}.")
        numbers |= {variable: first + place for place, variable in enumerate(node.outputs)}
    ranks = tuple(each.ndim for each in inputs)
    return Program(
        ranks, tuple(each.data for each in constants), tuple(steps), tuple(numbers[each] for each in outputs)
    )


def gradients(parts: Sequence[Tensor], inputs: Sequence[Tensor]) -> list[Tensor]:
    """Of the sum of `parts`, each of shape (1,)."""
    seed = pt.constant(np.ones(1))
    return list(pt.grad(None, inputs, known_grads=dict.fromkeys(parts, seed)))


class Graph:
    """A function from tensors, then `orders`, `rows` and the filter's `method`, to named tensors.

    Its annotations give the tensors' ranks. Data and orders are inputs, so a program serves every model.
    """

    def __init__(self, function: Callable[..., Mapping[str, Tensor]]) -> None:
        self.function = function
        self.program, self._built = cache(self._lower), cache(self._build)

    @cached_property
    def _types(self) -> list[Any]:
        *own, _, _, _ = inspect.get_annotations(self.function).values()
        return [tensor_type(numba_type(each)) for each in (*own, Integers, Integers, Matrix)]

    @double_precision()
    def _build(self, method: int) -> tuple[list[Tensor], Mapping[str, Tensor]]:
        inputs = [kind() for kind in self._types]
        return inputs, self.function(*inputs[:-3], RowPlan(*inputs[-3:]), method)

    def _lower(self, names: tuple[str, ...], method: int) -> Program:
        inputs, outputs = self._built(method)
        return lower(inputs, [outputs[name] for name in names])

    def __call__(
        self, names: tuple[str, ...], *arrays: np.ndarray, orders: Integers, rows: RowPlan
    ) -> list[np.ndarray]:
        """These outputs, at one set of inputs."""
        return self.program(names, choose_filter(orders, rows))(*arrays, orders, *rows)

    def bind(
        self,
        outputs: Mapping[str, int],
        shapes: Sequence[tuple[int, ...]],
        *arrays: np.ndarray,
        orders: Integers,
        rows: RowPlan,
    ) -> BoundProgram:
        """As a function of the first inputs, which have `shapes`. `outputs` gives names and sizes."""
        method, (p, q, seasonal_p, seasonal_q, period) = choose_filter(orders, rows), orders.tolist()
        lags = max(p + period * seasonal_p, q + period * seasonal_q)
        entries = max(rows.kinds.size, *(each.size for each in arrays), 0)
        wide = method == COMPLETE and lags <= MOST_LAGS_ABREAST and entries <= MOST_ENTRIES_ABREAST
        return BoundProgram(
            self.program(tuple(outputs), method), shapes, (*arrays, orders, *rows), sum(outputs.values()), wide
        )
