"""The three kinds of number that one kernel's source is compiled for.

A kernel is written for floats. The same source is also compiled for two other kinds, each known by its width, which
is how many floats one number takes in memory:

- `lanes`: eight floats in one SIMD vector, so that a kernel evaluates eight parameter vectors at once.
- `duals`: a float with its derivative, so that a kernel differentiates itself.

`functions` has the mathematical functions and the conditions that work on all three kinds, and `operators` has the
code that gives an operator to numba.
"""

from numba.core import types

from .duals import DUAL, DUAL_WIDTH
from .functions import anywhere, choose, cos, everywhere, exp, floor, log, magnitude, sin, sqrt
from .lanes import LANES, WIDTH

# numba's type for a number of each width.
NUMBER_TYPES = {1: types.float64, DUAL_WIDTH: DUAL, WIDTH: LANES}

__all__ = [
    "DUAL",
    "DUAL_WIDTH",
    "NUMBER_TYPES",
    "WIDTH",
    "anywhere",
    "choose",
    "cos",
    "everywhere",
    "exp",
    "floor",
    "log",
    "magnitude",
    "sin",
    "sqrt",
]
