"""What the kernels' own kinds of number share: how an operator is given to numba."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global

NUMBERS = (types.Float, types.Integer, types.Boolean)


def define(function: Any, signature: Any, build: Any) -> None:
    """`build` takes LLVM's builder and the arguments."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            return signature if signature.args[0] in arguments and len(arguments) == len(signature.args) else None

    infer_global(function)(Template)
    lower_builtin(function, *map(type, signature.args))(lambda context, builder, _, values: build(builder, *values))


def llvm(name: str, builder: Any, value: Any) -> Any:
    """LLVM's own function of a float, or of a vector of them."""
    suffix = f"v{value.type.count}f64" if isinstance(value.type, ir.VectorType) else "f64"
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value])
