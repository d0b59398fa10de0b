"""The translation ("lowering") of a PyTensor graph into a `Program`: a list of calls to compiled kernels.

PyTensor's own back end would compile each graph anew, and allocate arrays at each step. A program only links kernels
that are compiled already, which takes milliseconds. PyTensor is still what derives the gradients.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.graph.traversal import ancestors, toposort

from armacheck.models.kernels import add_matrices, add_vectors
from armacheck.support.basics import Integers
from armacheck.support.native import BoundProgram, Primitive, Program, double_precision, numba_type

from .ops import KernelOp, Tensor, tensor_type
from .rows import CONDITIONAL, NO_GAPS, RowPlan, choose_filter, longest_lags

type Outputs = dict[str, Tensor]
"""The outputs of a graph, by name."""

type Argument = np.ndarray | tuple[np.ndarray, ...]
"""The value of one of a graph's arguments: an array, or a NamedTuple of arrays."""

# Eight points are evaluated at once, in SIMD lanes, only within these limits. With longer lags, the loops of a single
# point already fill the SIMD registers. With larger arrays, those of eight points would not fit in the CPU's cache.
MAX_VECTORISED_LAG = 40
MAX_VECTORISED_ENTRIES = 30_000


class Graph:
    """A function that builds a PyTensor graph, wrapped so that the graph can be run on arrays.

    The function's last three arguments must be `orders` (p, q, P, Q, s), `rows` (a `RowPlan`) and `method` (the filter,
    from `choose_filter`). Each earlier one is annotated as `Vector`, `Matrix` or `Integers`, or as a NamedTuple of
    those. The function receives tensors of those types, and returns its outputs by name. It may also have
    keyword-only options with defaults, which change the graph that it builds; `with_options` sets them.

    The data and the orders are inputs of the graph, not constants in it. So one program serves every model that has
    the same filter.

    Attributes:
        function: The undecorated function, with which another graph can include this one.
        program: It returns the `Program` for a tuple of output names and a filter, and builds each only once. A program
            takes the fields of a NamedTuple as separate arrays.
        with_options: It returns the graph that the function builds under some options, and makes each only once.
    """

    def __init__(self, function: Callable[..., Mapping[str, Tensor]], **options: bool) -> None:
        self.function = function
        self._options = options
        self.with_options = cache(self._with_options)
        self.program = cache(self._lower)
        self._inputs_and_outputs = cache(self._build)

    def __call__(
        self, names: tuple[str, ...], *arguments: Argument, orders: Integers, rows: RowPlan
    ) -> list[np.ndarray]:
        """Evaluate the outputs with these `names`, given the function's arguments up to `orders`."""
        program = self.program(names, choose_filter(orders, rows))
        return program(*_flatten(arguments), orders, *rows)

    def bind(
        self,
        outputs: Mapping[str, int],
        shapes: Sequence[tuple[int, ...]],
        *arguments: Argument,
        orders: Integers,
        rows: RowPlan,
    ) -> BoundProgram:
        """Set the later arguments, and return a fast function of the first ones.

        Args:
            outputs: The names of the wanted outputs, each with its number of entries. The last one may be given fewer
                entries than it has, to get only its leading ones.
            shapes: The shapes of the first arguments, which stay variable.
            *arguments: The values of the other arguments, up to `orders`.
            orders: (p, q, P, Q, s).
            rows: Which rows of the series are missing or conditioned on.

        Returns:
            A function from one vector, which holds the variable arguments end to end, to one vector, which holds the
            outputs end to end.
        """
        method = choose_filter(orders, rows)
        arrays = (*_flatten(arguments), orders, *rows)
        has_no_gaps = method in (NO_GAPS, CONDITIONAL)
        has_short_lags = max(longest_lags(orders)) <= MAX_VECTORISED_LAG
        has_small_arrays = max([array.size for array in arrays]) <= MAX_VECTORISED_ENTRIES
        is_vectorised = has_no_gaps and has_short_lags and has_small_arrays

        program = self.program(tuple(outputs), method)
        return BoundProgram(program, shapes, arrays, sum(outputs.values()), is_vectorised)

    def _with_options(self, **options: bool) -> "Graph":
        """Return the graph of the same function, with these keyword-only options set."""
        if options.items() <= (self.function.__kwdefaults__ or {}).items():
            return Graph(self.function) if self._options else self
        return Graph(self.function, **options)

    @double_precision()
    def _build(self, method: int) -> tuple[list[Tensor], Mapping[str, Tensor]]:
        """Build the graph for one filter, and return its input tensors and all its outputs."""
        annotations = inspect.get_annotations(self.function)
        names = list(annotations)
        arguments = [_placeholder(annotations[name]) for name in names[: names.index("method")]]
        return _flatten(arguments), self.function(*arguments, method, **self._options)

    def _lower(self, names: tuple[str, ...], method: int) -> Program:
        """Return the program that computes the outputs with these `names`."""
        inputs, outputs = self._inputs_and_outputs(method)
        return lower(inputs, [outputs[name] for name in names])


def gradients(summands: Sequence[Tensor], inputs: Sequence[Tensor]) -> list[Tensor]:
    """Build the gradient of the sum of `summands`, each of shape (1,), with respect to each of `inputs`."""
    # Giving each summand the gradient 1, rather than summing them first, adds no Op that a program could not run.
    one = pt.constant(np.ones(1))
    return list(pt.grad(None, inputs, known_grads=dict.fromkeys(summands, one)))


def _placeholder(annotation: Any) -> Any:
    """Return a new input tensor of the annotated type, or a NamedTuple of such tensors."""
    if isinstance(annotation, type) and issubclass(annotation, tuple):
        fields = inspect.get_annotations(annotation).values()
        return annotation(*map(_placeholder, fields))
    return tensor_type(numba_type(annotation))()


def _flatten(arguments: Sequence[Any]) -> list[Any]:
    """Return the arguments in order, with each NamedTuple replaced by its fields."""
    flat: list[Any] = []
    for argument in arguments:
        if isinstance(argument, tuple):
            flat.extend(argument)
        else:
            flat.append(argument)
    return flat


class _Steps:
    """The steps of a program under construction.

    A program refers to its values by number: first the inputs, then the constants, and then each step's results.
    """

    def __init__(self, n_values: int) -> None:
        self.calls: list[tuple[Primitive, tuple[int, ...]]] = []
        self.n_values = n_values

    def add(self, primitive: Primitive, arguments: Sequence[int]) -> int:
        """Append a call of `primitive` on the values with these numbers, and return the number of its first result."""
        first_result = self.n_values
        self.calls.append((primitive, tuple(arguments)))
        self.n_values += len(primitive.results)
        return first_result

    def add_node(self, node: Any, arguments: Sequence[int]) -> int:
        """Append the calls that compute one node of a graph, and return the number of its first result."""
        if isinstance(node.op, KernelOp):
            return self.add(node.op.primitive, arguments)

        if node.op == pt.add:
            addition = add_vectors if node.out.ndim == 1 else add_matrices
            total = arguments[0]
            for argument in arguments[1:]:
                total = self.add(addition, (total, argument))
            return total

        # Such an Op, like `disconnected_grad`, only passes its input on.
        is_identity = node.op.view_map == {0: [0]} and node.inputs[0].ndim == node.out.ndim
        if is_identity:
            return arguments[0]
        raise NotImplementedError(f"A program cannot hold {node.op}.")


def lower(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Program:
    """Translate the graph from `inputs` to `outputs`, which may hold only kernels, sums and `disconnected_grad`."""
    constants = [variable for variable in ancestors(outputs) if isinstance(variable, Constant)]
    numbers = {variable: number for number, variable in enumerate([*inputs, *constants])}

    steps = _Steps(len(numbers))
    for node in toposort(outputs, blockers=inputs):
        first_result = steps.add_node(node, [numbers[variable] for variable in node.inputs])
        for number, variable in enumerate(node.outputs, first_result):
            numbers[variable] = number

    input_ranks = tuple(variable.ndim for variable in inputs)
    constant_values = tuple(constant.data for constant in constants)
    output_numbers = tuple(numbers[variable] for variable in outputs)
    return Program(input_ranks, constant_values, tuple(steps.calls), output_numbers)
