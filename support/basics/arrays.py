"""Names for array types. Kernels are compiled for the ranks that these names promise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Vector = NDArray[np.float64]
type Matrix = NDArray[np.float64]
type Array3D = NDArray[np.float64]
type Integers = NDArray[np.int64]
type Mask = NDArray[np.bool_]
type ArrayOrTensor = Any
"""A float, an array or a PyTensor tensor, for code that serves both the search and the PyMC model."""


def array_module(*values: ArrayOrTensor) -> Any:
    """PyTensor's functions if any value is a tensor, and otherwise NumPy's. Those that we use have the same names."""
    if any(hasattr(value, "owner") for value in values):
        import pytensor.tensor

        return pytensor.tensor
    return np
