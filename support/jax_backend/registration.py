"""Registering an Op's conversion to JAX without importing JAX.

PyTensor's table of conversions is in a module that imports JAX, which takes a second and may not be installed. But
PyTensor rewrites every graph before it converts it, and runs the rewrites with the tag "jax" only for that back end.
So our conversions wait in a table here, and such a rewrite hands them over.
"""

import sys
from collections.abc import Callable
from typing import Any

from pytensor.compile import optdb
from pytensor.graph.features import Feature
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.rewriting.basic import GraphRewriter
from pytensor.tensor.blockwise import Blockwise

from .lengths import DuringTrace, compute_lengths_during_trace, convert_during_trace

type Conversion = Callable[..., Callable[..., Any]]
"""A function (op, node, **options) that returns the JAX function of a node of a graph."""

_CONVERSIONS: dict[type, Conversion] = {DuringTrace: convert_during_trace}


def register_jax_conversion(op_class: type) -> Callable[[Conversion], Conversion]:
    """Return a decorator that makes a function the conversion to JAX of the Ops of a class."""

    def register(conversion: Conversion) -> Conversion:
        _CONVERSIONS[op_class] = conversion
        if "pytensor.link.jax.dispatch" in sys.modules:
            _hand_over_conversions()
        return conversion

    return register


def _hand_over_conversions() -> None:
    """Add our conversions to PyTensor's table. This imports JAX."""
    from pytensor.link.jax.dispatch import jax_funcify

    for op_class, conversion in list(_CONVERSIONS.items()):
        jax_funcify.register(op_class, conversion)


class _NeedsConversions(Feature):  # type: ignore[misc]
    """A mark on a graph that hands the conversions over, both when it is made and when it is unpickled.

    PyMC sends compiled functions to its worker processes, which convert them again but do not rewrite them.
    """

    def __init__(self) -> None:
        _hand_over_conversions()

    def __reduce__(self) -> tuple[Any, ...]:
        return _NeedsConversions, ()


class _PrepareForJax(GraphRewriter):  # type: ignore[misc]
    """The rewrite that prepares a graph with our Ops for its conversion to JAX."""

    def apply(self, fgraph: Any) -> None:
        """Hand the conversions over, and keep the lengths of arrays known. Other graphs are left as they are."""
        if _has_our_ops(fgraph):
            fgraph.attach_feature(_NeedsConversions())
            compute_lengths_during_trace(fgraph)


def _has_our_ops(fgraph: Any) -> bool:
    """Return whether a graph has an Op with a conversion of ours, perhaps vectorised or inside a loop."""
    for node in fgraph.apply_nodes:
        op = node.op.core_op if isinstance(node.op, Blockwise) else node.op
        if type(op) in _CONVERSIONS or (isinstance(op, HasInnerGraph) and _has_our_ops(op.fgraph)):
            return True
    return False


# PyTensor's own rewrites for JAX are at the position 100, and this one must follow them.
optdb.register("armacheck_prepare_for_jax", _PrepareForJax(), "jax", position=100.5)
