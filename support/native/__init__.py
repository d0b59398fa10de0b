"""Compiling kernels to machine code, linking them to each other, and keeping them on disk."""

from .compilation import announcing_compilation, compiling, double_precision
from .duals import DUAL_WIDTH
from .embedding import embedded
from .kernel import Kernel, Primitive, address, inner_loop, keep_on_disk, numba_type
from .lanes import WIDTH, anywhere, choose, cos, everywhere, exp, floor, log, magnitude, sin, sqrt
from .parallel import compile_all
from .program import BoundProgram, Program, evaluate_rows, single_step_program
from .workspace import (
    Memory,
    Workspace,
    address_of,
    empty,
    floats_at,
    integers,
    reusing_workspace,
    with_memory,
    words_at,
    zeros,
)

__all__ = [
    "DUAL_WIDTH",
    "WIDTH",
    "BoundProgram",
    "Kernel",
    "Memory",
    "Primitive",
    "Program",
    "Workspace",
    "address",
    "address_of",
    "announcing_compilation",
    "anywhere",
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
    "log",
    "magnitude",
    "numba_type",
    "reusing_workspace",
    "sin",
    "single_step_program",
    "sqrt",
    "with_memory",
    "words_at",
    "zeros",
]
