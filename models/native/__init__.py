"""Compiling kernels to machine code, linking them to each other, and keeping them on disk."""

from .compilation import announcing, compiling, double_precision
from .duals import DUAL_WIDTH
from .embedding import embedded
from .kernel import Kernel, Primitive, address, inner_loop, keep_on_disk, numba_type
from .lanes import WIDTH, anywhere, choose, cos, everywhere, exp, floor, log, magnitude, sin, sqrt
from .parallel import compile_all
from .program import Bound, Program, calling, evaluate_rows
from .workspace import (
    Memory,
    Workspace,
    address_of,
    empty,
    floats_at,
    integers,
    keeping_workspace,
    with_memory,
    words_at,
    zeros,
)

__all__ = [
    "DUAL_WIDTH",
    "WIDTH",
    "Bound",
    "Kernel",
    "Memory",
    "Primitive",
    "Program",
    "Workspace",
    "address",
    "address_of",
    "announcing",
    "anywhere",
    "calling",
    "choose",
    "compile_all",
    "compiling",
    "cos",
    "double_precision",
    "embedded",
    "empty",
    "evaluate_rows",
    "everywhere",
    "exp",
    "floats_at",
    "floor",
    "inner_loop",
    "integers",
    "keep_on_disk",
    "keeping_workspace",
    "log",
    "magnitude",
    "numba_type",
    "sin",
    "sqrt",
    "with_memory",
    "words_at",
    "zeros",
]
