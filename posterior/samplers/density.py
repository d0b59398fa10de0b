"""The PyMC model's log-density and gradient, compiled once for each shape of model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from cachetools import LRUCache
from numba import types
from pymc.pytensorf import compile as compile_pymc
from pytensor.graph import graph_replace, rewrite_graph
from pytensor.graph.traversal import graph_inputs

from ...models.basics import Vector
from ...models.likelihood import MODE
from ...models.native import call, compiling, double_precision, numba_type
from ..model import POINT, PREFIX, Data, Layout, Priors, build_model, interpret, model_data

ARGUMENTS = types.Tuple([numba_type(Vector), *numba_type(Data)])
_COMPILED: LRUCache[Any, "Compiled"] = LRUCache(maxsize=256)


@dataclass(frozen=True, eq=False)
class Compiled:
    function: Any
    """(position, *Data) to one vector: the log-density, its gradient, and the model's POINT."""
    sizes: dict[str, int]
    """The free variables, in their order in a position."""
    forward: dict[str, Any]
    """For each scalar variable, the map from its value to the sampler's scale."""
    priors: list[Any]
    """Keeps alive the distributions whose ids are in this entry's key."""


@dataclass(frozen=True, eq=False)
class Density:
    """A compiled model with its data. A position is on the sampler's unbounded scale."""

    priors: Priors

    @cached_property
    def compiled(self) -> Compiled:
        given = self.priors.given
        key = self.priors.specification, tuple((name, id(given[name])) for name in sorted(given))
        if key not in _COMPILED:
            _COMPILED[key] = _compile(self.priors)
        return _COMPILED[key]

    @cached_property
    def data(self) -> Data:
        return model_data(self.priors)

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.priors)

    @cached_property
    def size(self) -> int:
        return sum(self.compiled.sizes.values())

    def evaluate(self, position: Vector) -> Vector:
        return np.asarray(call(self.compiled.function, position, *self.data)[0])

    def value_and_gradient(self, position: Vector) -> tuple[float, Vector]:
        result = self.evaluate(position)
        return float(result[0]) if np.isfinite(result[0]) else -np.inf, result[1 : 1 + self.size]

    def locate(self, point: Vector, margin: float) -> Vector:
        """A position near a point of the `Likelihood`, with the slopes at their conditional estimate."""
        _, coefficients, variance, power = self.priors.likelihood.split(point)
        values = self.layout.locate(coefficients, margin)
        scalars = {"variance": variance, "sigma2": variance * self.priors.variance_unit, "lambda": power}
        for name, forward in self.compiled.forward.items():
            position = forward(scalars[name.removeprefix(PREFIX)])
            values[name] = np.atleast_1d(position if np.isfinite(position) else 0.0)
        return np.concatenate([values.get(name, np.zeros(size)) for name, size in self.compiled.sizes.items()])


@double_precision()
def _compile(priors: Priors) -> Compiled:
    model, layout = build_model(priors), Layout(priors)
    vectors = {"partials": layout.partial.sum(), "boxed": layout.boxed.sum(), "weights": priors.likelihood.slopes}
    sizes = {rv.name: int(vectors.get(rv.name.removeprefix(PREFIX), 1)) for rv in model.free_RVs}
    # Merged first, or the filter that the transform and the likelihood share is differentiated for each.
    log_density, point = rewrite_graph([model.logp(), *model.replace_rvs_by_values([model[POINT]])], clone=False)
    gradients = pt.grad(log_density, model.value_vars, disconnected_inputs="ignore")
    result = pt.concatenate([pt.atleast_1d(part) for part in (log_density, *gradients, point)])

    position, replacements, first = pt.dvector(), {}, 0
    for variable, size in zip(model.value_vars, sizes.values(), strict=True):
        part = position[first : first + size] if variable.ndim else position[first]
        replacements[variable] = part.astype(variable.dtype)  # A user's prior may be in single precision.
        first += size
    named = {variable.name: variable for variable in graph_inputs([result])}
    data = [pt.tensor(dtype=str(kind.dtype), shape=(None,) * kind.ndim) for kind in numba_type(Data)]
    for number, name in enumerate(Data._fields):
        if (shared := named.get(PREFIX + name)) is not None:
            replacements[shared] = data[number] = shared.type()
    with model, compiling():
        graph = graph_replace(result, replacements, strict=False)
        function = compile_pymc([position, *data], graph, mode=MODE, on_unused_input="ignore").vm.jit_fn
        function.compile((ARGUMENTS,))
    function.disable_compile()
    forward = {rv.name: _forward(model, rv) for rv in model.free_RVs if rv.ndim == 0}
    return Compiled(function, sizes, forward, list(priors.given.values()))


def _forward(model: Any, variable: Any) -> Any:
    value, transform = pt.dscalar(), model.rvs_to_transforms[variable]
    return interpret([value], value + 0 if transform is None else transform.forward(value, *variable.owner.inputs))
