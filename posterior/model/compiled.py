"""The PyMC model's log-density and gradient, compiled once for each kind of model."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from cachetools import LRUCache
from numba import types
from pymc.pytensorf import compile as compile_pymc
from pytensor.compile.mode import Mode
from pytensor.graph import graph_replace, rewrite_graph
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.graph.traversal import graph_inputs

from armacheck.models.kernels import assign
from armacheck.posterior.priors import POINT, PREFIX, Priors, interpret
from armacheck.support.basics import Integers, Vector
from armacheck.support.native import (
    BoundProgram,
    Primitive,
    Workspace,
    compiling,
    double_precision,
    foreign_caller,
    numba_type,
    pack_foreign_call,
    single_step_program,
    zeros,
)

from .build import Data, build_model, kind_of, model_data

# In-place variants of the Ops would each be compiled anew, for no measurable gain.
MODE = Mode("numba", RewriteDatabaseQuery(include=["fast_run", "numba"], exclude=["inplace"]))
ARGUMENTS = types.Tuple([numba_type(Vector), *numba_type(Data)])
_call_model = foreign_caller(ARGUMENTS)
_COMPILED: LRUCache[Hashable, "Compiled"] = LRUCache(maxsize=256)


@dataclass(frozen=True, eq=False)
class Compiled:
    function: Any
    """(position, *Data) to one vector: the log-density, its gradient, and the model's POINT."""
    forward: dict[str, Callable[[float], Any]]
    """For each scalar variable, the map from its value to the sampler's scale."""
    priors: list[Any]
    """Keeps alive the distributions whose ids are in this entry's key."""


def _through_pytensor(position: Vector, stored: Integers, work: Workspace) -> tuple[Vector, Vector, Vector, Vector]:
    """The log-density, its gradient, the position and the POINT. `stored` has that one's size, then the call."""
    size, results = position.size, zeros(work, 1 + 2 * position.size + stored[0])
    (found,) = _call_model(stored[1:], position)  # The result is empty if the graph raised an error.
    results[size] = -np.inf
    assign(results[:size], position)
    for i in range(found.size):
        results[size + i] = found[i]
    if not results[size] < np.inf:
        results[size] = -np.inf
    return results[size : size + 1], results[size + 1 : 2 * size + 1], results[:size], results[2 * size + 1 :]


through_pytensor = Primitive(_through_pytensor, variant=str(ARGUMENTS), allocates=True)
_PROGRAMS = [single_step_program(through_pytensor, outputs) for outputs in ([0, 1, 2], [0], [3])]


def bind_model(priors: Priors) -> tuple[list[BoundProgram], dict[str, Callable[[float], Any]]]:
    """As functions of a position: value, gradient and position; the value alone; and the POINT. Then `forward`."""
    if (key := kind_of(priors)) not in _COMPILED:
        _COMPILED[key] = _compile(priors)
    compiled, data, free = _COMPILED[key], model_data(priors), priors.likelihood.free
    size = int(free.sum())
    stored = np.append(free.size, pack_foreign_call(compiled.function, data))
    bounds = [
        BoundProgram(program, [(size,)], [stored], count, owners=(compiled, data))
        for program, count in zip(_PROGRAMS, (1 + 2 * size, 1, free.size), strict=True)
    ]
    return bounds, compiled.forward


@double_precision()
def _compile(priors: Priors) -> Compiled:
    model = build_model(priors)
    # Merged first, or the filter that the transform and the likelihood share is differentiated for each.
    log_density, point = rewrite_graph([model.logp(), *model.replace_rvs_by_values([model[POINT]])], clone=False)
    gradients = pt.grad(log_density, model.value_vars, disconnected_inputs="ignore")
    result = pt.concatenate([pt.atleast_1d(part) for part in (log_density, *gradients, point)])

    replacements = {}
    named = {variable.name: variable for variable in graph_inputs([result])}
    data = [pt.tensor(dtype=str(kind.dtype), shape=(None,) * kind.ndim) for kind in numba_type(Data)]
    for number, name in enumerate(Data._fields):
        if (shared := named.get(PREFIX + name)) is not None:
            replacements[shared] = data[number] = shared.type()
    tensors, position, first = Data(*data), pt.dvector(), 0
    lengths = {"partials": tensors.first_shapes, "boxed": tensors.lower, "weights": tensors.origin}
    for variable, value in zip(model.free_RVs, model.value_vars, strict=True):
        size = lengths[variable.name.removeprefix(PREFIX)].size if value.ndim else 1
        part = position[first : first + size] if value.ndim else position[first]
        replacements[value] = part.astype(value.dtype)  # A user's prior may be in single precision.
        first = first + size
    with model, compiling():
        graph = graph_replace(result, replacements, strict=False)
        function = compile_pymc([position, *data], graph, mode=MODE, on_unused_input="ignore").vm.jit_fn
        function.compile((ARGUMENTS,))
    function.disable_compile()
    forward = {rv.name.removeprefix(PREFIX): _forward(model, rv) for rv in model.free_RVs if rv.ndim == 0}
    return Compiled(function, forward, list(priors.given.values()))


def _forward(model: Any, variable: Any) -> Any:
    value, transform = pt.dscalar(), model.rvs_to_transforms[variable]
    return interpret([value], value + 0 if transform is None else transform.forward(value, *variable.owner.inputs))
