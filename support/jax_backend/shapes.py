"""The shapes of a primitive's results, which JAX must know before the primitive runs.

They depend on the shapes of its arguments, and on the values of some integer arguments, such as a model's orders. They
never depend on the value of a float. So one trial run on placeholders gives them, and no primitive has to state them.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph import Constant
from pytensor.graph.traversal import graph_inputs

from armacheck.support.native import Primitive, single_step_program

program_of = cache(single_step_program)
"""Gives the program that calls one primitive. The cache also keeps its machine code alive for JAX's functions."""


def integers_in_graph(variable: Any) -> np.ndarray | None:
    """Return the present value of an integer tensor that depends only on a graph's data, and otherwise None."""
    if variable.dtype != "int64":
        return None
    if isinstance(variable, Constant):
        return np.asarray(variable.data)
    if isinstance(variable, SharedVariable):
        return np.asarray(variable.get_value())
    if all(isinstance(source, Constant | SharedVariable) for source in graph_inputs([variable])):
        return np.asarray(variable.eval(mode="FAST_COMPILE"))
    return None


def result_shapes(
    primitive: Primitive, arguments: Sequence[Any], known_integers: Sequence[np.ndarray | None]
) -> list[tuple[int, ...]]:
    """Find the shapes of a primitive's results by running it once.

    An integer argument whose value is unknown is taken as zeros. Most such arguments have no effect on the shapes. If
    one has, the real call notices that its results do not fit, and raises an error.

    Args:
        primitive: The primitive.
        arguments: Its arguments, of which only the shapes are used.
        known_integers: For each argument, its value if it holds integers that are known, and otherwise None.
    """
    placeholders = []
    for array_type, argument, integers in zip(primitive.parameters.values(), arguments, known_integers, strict=True):
        is_known = integers is not None and integers.shape == argument.shape
        placeholders.append(np.array(integers) if is_known else np.zeros(argument.shape, str(array_type.dtype)))
    return [result.shape for result in program_of(primitive)(*placeholders)]
