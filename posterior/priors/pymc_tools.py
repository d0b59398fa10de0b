"""Small operations on PyMC distributions, that is, on the tensors which calls like `pm.Normal.dist(0, 1)` return.

PyMC takes seconds to import, so each function imports it when it is called.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from armacheck.models.likelihood import Tensor
from armacheck.support.basics import Vector

# PyTensor's mode that runs a graph in Python. Small graphs that run a few times are not worth compiling.
_INTERPRETED_MODE = "FAST_COMPILE"
# On the unconstrained scale this is as good as infinity: the log and logit transforms map it to a bound exactly.
_FAR_UNCONSTRAINED = 1e3
# A random variable's first two inputs are its generator and its size. Its parameters follow.
FIRST_PARAMETER_INPUT = 2


def interpreted_function(inputs: list[Tensor], output: Tensor) -> Callable[..., Vector]:
    """Return a function that evaluates a PyTensor graph without compiling it, and without NumPy's warnings."""
    function = pytensor.function(inputs, output, mode=_INTERPRETED_MODE, on_unused_input="ignore")

    def evaluate(*values: np.ndarray) -> Vector:
        with np.errstate(all="ignore"):
            return np.asarray(function(*values))

    return evaluate


def draw_from(distribution: Tensor, n_draws: int, seed: int | np.random.Generator) -> np.ndarray:
    """Return independent draws from a distribution, along a new first axis of length `n_draws`."""
    import pymc as pm

    repeated = pm.distributions.shape_utils.change_dist_size(distribution, (n_draws,), expand=True)
    return np.asarray(pm.draw(repeated, random_seed=seed, mode=_INTERPRETED_MODE))


def is_proper(distribution: Tensor) -> bool:
    """Return whether a distribution integrates to 1. Only `pm.Flat` and `pm.HalfFlat` count as improper."""
    import pymc as pm

    return not isinstance(distribution.owner.op, pm.Flat | pm.HalfFlat)


def support(distribution: Tensor) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and the highest value that a distribution allows, which may be infinite.

    PyMC does not state a distribution's support. But its default transform maps the real line onto the support, so
    the limits are the images of two very distant points.
    """
    from pymc.distributions.transforms import _default_transform

    transform = _default_transform(distribution.owner.op, distribution)
    if transform is None or transform.ndim_supp not in (None, 0):
        return np.array(-np.inf), np.array(np.inf)

    def constrained(value: float) -> Vector:
        image = transform.backward(pt.constant(value, dtype="float64"), *distribution.owner.inputs)
        return interpreted_function([], image)()

    one_limit = constrained(-_FAR_UNCONSTRAINED)
    other_limit = constrained(_FAR_UNCONSTRAINED)
    # The transform may be decreasing.
    return np.minimum(one_limit, other_limit), np.maximum(one_limit, other_limit)


def describe_distribution(distribution: Any) -> str:
    """Return a distribution as text, such as "Normal(0, [1, 0.5])"."""
    from pymc.printing import str_for_dist

    text: str = str_for_dist(distribution)

    # PyMC writes "<constant>" for a parameter that is an array, so the values are filled in here.
    for parameter in distribution.owner.inputs[FIRST_PARAMETER_INPUT:]:
        values = getattr(parameter, "data", 0)
        if np.size(values) > 1:
            listed = ", ".join(f"{value:.3g}" for value in np.ravel(values))
            text = text.replace("<constant>", f"[{listed}]", 1)
    return text
