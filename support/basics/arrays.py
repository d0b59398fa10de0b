"""Names for the types of arrays.

A type checker cannot tell a `Vector` from a `Matrix`, but the names matter for compiled functions: `support.native`
reads them from a function's annotations, and compiles it for that number of dimensions. In ordinary Python code, a
function of a `Vector` may also accept leading axes, such as one for posterior draws. Its docstring then says so.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Vector = NDArray[np.float64]
"""Floats, in one dimension."""
type Matrix = NDArray[np.float64]
"""Floats, in two dimensions."""
type Array3D = NDArray[np.float64]
"""Floats, in three dimensions."""
type Integers = NDArray[np.int64]
"""Integers, in one dimension."""
type Mask = NDArray[np.bool_]
"""Booleans, in one dimension."""
type ArrayOrTensor = Any
"""A float, an array or a PyTensor tensor, for code that serves both maximum likelihood and the PyMC model."""


def array_module(*values: ArrayOrTensor) -> Any:
    """Return the module `pytensor.tensor` if any of the values is a tensor, and otherwise `numpy`.

    The functions that callers need, such as `exp` and `concatenate`, have the same names in both modules.
    """
    # Only tensors have an `owner`. Testing for it avoids importing PyTensor when there are none.
    if any(hasattr(value, "owner") for value in values):
        import pytensor.tensor

        return pytensor.tensor
    return np
