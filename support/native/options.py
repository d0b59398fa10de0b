"""How numba compiles our functions: its options, the switch for bounds checks, and a short cut for inner loops."""

import os
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The debug switch. With ARMACHECK_CHECK_BOUNDS=1 in the environment, an index outside an array raises IndexError.
CHECK_BOUNDS = os.environ.get("ARMACHECK_CHECK_BOUNDS", "0") not in ("", "0")

NUMBA_OPTIONS = {
    # LLVM may fuse and reorder arithmetic. It may not assume away NaN and infinity ("nnan" and "ninf"), since
    # kernels report impossible parameters through those values.
    "fastmath": {"contract", "reassoc", "nsz"},
    # Division by zero gives infinity or NaN, as in NumPy, instead of raising an error.
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "boundscheck": CHECK_BOUNDS,
}


class _UnoptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
    """numba's container for a function's LLVM code, without the steps that optimise it and make machine code."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class InnerLoopCompiler(Compiler):  # type: ignore[misc]
    """numba's compiler, for functions that only other compiled functions call.

    numba optimises each such function and makes machine code of it, only to copy it into the caller and do both
    again. This compiler skips the first round, which would take a third of all the compile time.
    """

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)
