"""The PyMC model's log-density and gradient as machine code, in the form that the samplers call.

PyTensor's numba back end compiles the model's graph, which takes seconds. The graph takes the series and the orders as
inputs, so the result is kept, and is used again for every model with the same `graph_key`.

A *position* is the vector of the model's free variables on the samplers' unconstrained scale. The model's variable
POINT holds all the parameters in standardised units.
"""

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
from armacheck.models.likelihood import Tensor
from armacheck.posterior.priors import POINT, PREFIX, DensityPrograms, Priors, interpreted_function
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

from .data import ModelData, data_variable_name, graph_key, model_data
from .standardised import standardised_model

# In-place variants of the Ops would each be compiled anew, for no measurable gain.
_MODE = Mode("numba", RewriteDatabaseQuery(include=["fast_run", "numba"], exclude=["inplace"]))
# numba's types of the compiled function's arguments: a position, and then the fields of `ModelData`.
_ARGUMENT_TYPES = types.Tuple([numba_type(Vector), *numba_type(ModelData)])
# This many compiled models are kept in memory. Beyond that, the least recently used one is dropped.
_MAX_COMPILED_MODELS = 256


@dataclass(frozen=True, eq=False)
class _CompiledModel:
    """The machine code for all models that have one `graph_key`.

    Attributes:
        function: numba's function from a position and the `ModelData` to one vector, which holds the log-density, its
            gradient, and POINT.
        scalar_transforms: See `DensityPrograms`.
        user_priors: The user's distributions. The key holds their `id`s, which Python could reuse if they were freed.
    """

    function: Any
    scalar_transforms: dict[str, Callable[[float], Any]]
    user_priors: list[Tensor]


_compiled_models: LRUCache[Hashable, _CompiledModel] = LRUCache(maxsize=_MAX_COMPILED_MODELS)
_call_model = foreign_caller(_ARGUMENT_TYPES)


def _evaluate_model(position: Vector, call: Integers, work: Workspace) -> tuple[Vector, Vector, Vector, Vector]:
    """Evaluate a compiled model at a position. This is itself compiled, so the samplers call it without Python.

    Args:
        position: Where to evaluate.
        call: The length of POINT, followed by the model's function and data from `pack_foreign_call`.
        work: The memory from which the results are taken.

    Returns:
        The log-density (1,), its gradient, the position and POINT. The log-density is −inf if it is not finite, or if
        the model's graph raised an error.
    """
    size = position.size
    point_size = call[0]
    position_copy = zeros(work, size)
    assign(position_copy, position)

    # The model's output is empty if its graph raised an error.
    (output,) = _call_model(call[1:], position)
    results = zeros(work, 1 + size + point_size)
    results[0] = -np.inf
    for i in range(output.size):
        results[i] = output[i]
    if not results[0] < np.inf:  # This is also true of NaN.
        results[0] = -np.inf

    value = results[:1]
    gradient = results[1 : 1 + size]
    point = results[1 + size :]
    return value, gradient, position_copy, point


evaluate_model = Primitive(_evaluate_model, variant=str(_ARGUMENT_TYPES), allocates=True)

# Each program returns some of the four results of `_evaluate_model`, chosen by index.
_VALUE, _GRADIENT, _POSITION, _POINT = range(4)
_VALUE_AND_GRADIENT_PROGRAM = single_step_program(evaluate_model, outputs=[_VALUE, _GRADIENT, _POSITION])
_VALUE_PROGRAM = single_step_program(evaluate_model, outputs=[_VALUE])
_POINT_PROGRAM = single_step_program(evaluate_model, outputs=[_POINT])


def bind_model(priors: Priors) -> DensityPrograms:
    """Return the PyMC model's functions of a position for this series, compiling the model if none like it has been."""
    key = graph_key(priors)
    if key not in _compiled_models:
        _compiled_models[key] = _compile(priors)
    compiled = _compiled_models[key]

    data = model_data(priors)
    point_size = priors.likelihood.free.size
    position_size = int(priors.likelihood.free.sum())
    call = np.append(point_size, pack_foreign_call(compiled.function, data))

    def bind(program: Any, output_size: int) -> BoundProgram:
        # `call` only refers to the function and the data, so the bound program must keep them alive.
        return BoundProgram(
            program, shapes=[(position_size,)], arrays=[call], size=output_size, owners=(compiled, data)
        )

    return DensityPrograms(
        value_and_gradient=bind(_VALUE_AND_GRADIENT_PROGRAM, 1 + 2 * position_size),
        value=bind(_VALUE_PROGRAM, 1),
        parameters=bind(_POINT_PROGRAM, point_size),
        scalar_transforms=compiled.scalar_transforms,
    )


@double_precision()
def _compile(priors: Priors) -> _CompiledModel:
    """Build the PyMC model, and compile it as a function of a position and the model's data."""
    model = standardised_model(priors)
    output = _output_vector(model)

    # Turn the model's shared data and its separate variables into plain inputs of the function.
    data_inputs, data_replacements = _data_inputs(output)
    position = pt.dvector()
    replacements = data_replacements | _position_slices(model, position, data_inputs)

    with model, compiling():
        graph = graph_replace(output, replacements, strict=False)
        function = compile_pymc([position, *data_inputs], graph, mode=_MODE, on_unused_input="ignore").vm.jit_fn
        function.compile((_ARGUMENT_TYPES,))
    function.disable_compile()

    scalar_transforms = {
        variable.name.removeprefix(PREFIX): _to_unconstrained(model, variable)
        for variable in model.free_RVs
        if variable.ndim == 0
    }
    return _CompiledModel(function, scalar_transforms, list(priors.given.values()))


def _output_vector(model: Any) -> Tensor:
    """Return the graph of one vector that holds the model's log-density, its gradient, and POINT."""
    (point,) = model.replace_rvs_by_values([model[POINT]])
    # Both the likelihood and the regression coefficients' transform run the ARMA filter. Rewriting merges the two,
    # and must come first, or the filter would be differentiated twice over.
    log_density, point = rewrite_graph([model.logp(), point], clone=False)

    gradients = pt.grad(log_density, model.value_vars, disconnected_inputs="ignore")
    return pt.concatenate([pt.atleast_1d(part) for part in (log_density, *gradients, point)])


def _data_inputs(output: Tensor) -> tuple[ModelData, dict[Tensor, Tensor]]:
    """Return a new input for each field of `ModelData`, and the map to those from the shared variables in `output`."""
    shared_by_name = {variable.name: variable for variable in graph_inputs([output])}
    inputs = []
    replacements = {}
    for field, array_type in zip(ModelData._fields, numba_type(ModelData), strict=True):
        shared = shared_by_name.get(data_variable_name(field))
        if shared is None:
            # This graph does not use the field, but every compiled model must take the same arguments.
            inputs.append(pt.tensor(dtype=str(array_type.dtype), shape=(None,) * array_type.ndim))
        else:
            replacements[shared] = shared.type()
            inputs.append(replacements[shared])
    return ModelData(*inputs), replacements


def _position_slices(model: Any, position: Tensor, data: ModelData) -> dict[Tensor, Tensor]:
    """Return the map from each of the model's transformed variables to its part of the position."""
    # The length of each vector variable depends on the orders, so it is read from data of the same length.
    same_length_as = {"partials": data.first_shapes, "boxed": data.boxed_lower, "weights": data.beta_origin}

    slices = {}
    start = 0
    for variable, transformed in zip(model.free_RVs, model.value_vars, strict=True):
        if transformed.ndim:
            length = same_length_as[variable.name.removeprefix(PREFIX)].size
            part = position[start : start + length]
        else:
            length = 1
            part = position[start]
        slices[transformed] = part.astype(transformed.dtype)  # A user's prior may be in single precision.
        start = start + length
    return slices


def _to_unconstrained(model: Any, variable: Tensor) -> Callable[[float], Any]:
    """Return the function from the value of a scalar variable to its entry in a position."""
    value = pt.dscalar()
    transform = model.rvs_to_transforms[variable]
    if transform is None:
        return interpreted_function([value], value + 0)  # Adding 0 makes the output a new variable.
    return interpreted_function([value], transform.forward(value, *variable.owner.inputs))
