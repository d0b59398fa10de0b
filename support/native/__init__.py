"""Compiling numerical loops to machine code, and running them with no Python in between.

docs/native.md explains the design. The names that this file exports are the whole interface, and no code outside
this folder handles a memory address.

To write a loop:

- `kernel`: the decorators `Primitive`, `Kernel` and `inner_loop`.
- `numbers`: floats, SIMD lanes and dual numbers, with `choose`, `sqrt` and the other functions that work on them all.
- `workspace`: `empty`, `zeros` and `integers`, which give a primitive its arrays.

To run one:

- `program`: `Program` and `BoundProgram`, which call primitives one after another, from Python.
- `evaluator`: `Evaluator` and `evaluate`, which do so from a compiled optimiser or sampler.
- `embedding`: `embedded`, which calls a primitive from a PyMC model.
- `foreign`: calls into PyTensor's machine code, and callbacks for nutpie.
- `xla`: the C function through which JAX calls a program.

Beneath those, `options`, `compilation`, `cache` and `parallel` decide how and when code is compiled, and `addresses`
and `frames` lay out memory.
"""

from .compilation import announcing_compilation, compiling, double_precision
from .embedding import embedded
from .evaluator import Evaluator, evaluate, evaluate_one
from .foreign import c_callback, foreign_caller, pack_callback_data, pack_foreign_call, unpack_callback_data
from .kernel import Kernel, Primitive, Writable, inner_loop, numba_type
from .numbers import DUAL_WIDTH, WIDTH, anywhere, choose, cos, everywhere, exp, floor, log, magnitude, sin, sqrt
from .parallel import Job, compile_all
from .program import BoundProgram, Program, single_step_program
from .workspace import Workspace, empty, integers, reusing_workspace, zeros
from .xla import xla_handler, xla_operands

__all__ = [
    "DUAL_WIDTH",
    "WIDTH",
    "BoundProgram",
    "Evaluator",
    "Job",
    "Kernel",
    "Primitive",
    "Program",
    "Workspace",
    "Writable",
    "announcing_compilation",
    "anywhere",
    "c_callback",
    "choose",
    "compile_all",
    "compiling",
    "cos",
    "double_precision",
    "embedded",
    "empty",
    "evaluate",
    "evaluate_one",
    "everywhere",
    "exp",
    "floor",
    "foreign_caller",
    "inner_loop",
    "integers",
    "log",
    "magnitude",
    "numba_type",
    "pack_callback_data",
    "pack_foreign_call",
    "reusing_workspace",
    "sin",
    "single_step_program",
    "sqrt",
    "unpack_callback_data",
    "xla_handler",
    "xla_operands",
    "zeros",
]
