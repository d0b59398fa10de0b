"""Teaching numba the arithmetic of a new kind of number.

numba compiles Python to the intermediate language of the LLVM compiler. In this folder, `builder` is always LLVM's
instruction builder: `builder.fadd(x, y)` adds nothing now, but emits an instruction that will add x and y.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global

# numba's types for ordinary numbers, which convert to lanes and to duals.
SCALAR_TYPES = (types.Float, types.Integer, types.Boolean)


class NumberType(types.Type):  # type: ignore[misc]
    """The numba type of a kind of number that mixes freely with ordinary numbers, as in `1.0 - x`."""

    def unify(self, context: Any, other: Any) -> Any:
        """Give this type to a variable that is assigned both an ordinary number and one of this type."""
        return self if isinstance(other, SCALAR_TYPES) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        """Allow an ordinary number wherever one of this type is expected."""
        return Conversion.safe if isinstance(other, SCALAR_TYPES) else None


def define_operator(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Make an operator available to compiled code for a new kind of number.

    Args:
        function: The operator, such as `operator.add` or `abs`.
        signature: numba's types of the result and of the operands. It applies if at least one operand has the first
            operand's type, and the others are then converted.
        emit: A function of LLVM's builder and the operands, which emits the instructions and returns the result.
    """

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, operand_types: Any, keywords: Any) -> Any:
            applies = signature.args[0] in operand_types and len(operand_types) == len(signature.args)
            return signature if applies else None

    def generate(context: Any, builder: Any, call_signature: Any, operands: Any) -> Any:
        return emit(builder, *operands)

    infer_global(function)(Template)
    lower_builtin(function, *map(type, signature.args))(generate)


def call_llvm_function(name: str, builder: Any, value: Any) -> Any:
    """Emit a call of one of LLVM's mathematical functions, such as "sqrt", on a float or on a vector of floats."""
    is_vector = isinstance(value.type, ir.VectorType)
    suffix = f"v{value.type.count}f64" if is_vector else "f64"
    function_type = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])
