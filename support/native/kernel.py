"""The three decorators that compile a numerical function, for the types in its annotations.

- `Primitive` is for a step of a likelihood graph. A `Program` or PyTensor calls it.
- `Kernel` is for a function that Python calls directly.
- `inner_loop` is for a function that the other two call.
"""

import inspect
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, cast, get_args, get_origin

import numba
from numba.core import types
from numba.extending import register_jitable

from armacheck.support.basics import Array3D, Integers, Matrix, Vector, raise_unwrapped

from .cache import cache_key, keep_on_disk
from .compilation import compiling
from .numbers import NUMBER_TYPES
from .options import NUMBA_OPTIONS, InnerLoopCompiler
from .workspace import WorkspaceType

type Writable[Array] = Array
"""Marks an array that a `Kernel` changes in place, as in `Writable[Matrix]`. Its other arrays are read-only."""

_NUMBA_TYPES = {
    Vector: types.Array(types.float64, 1, "C", readonly=True),
    Matrix: types.Array(types.float64, 2, "C", readonly=True),
    Array3D: types.Array(types.float64, 3, "C", readonly=True),
    Integers: types.Array(types.int64, 1, "C", readonly=True),
    float: types.float64,
    int: types.int64,
}


def numba_type(annotation: Any) -> Any:
    """Return numba's type for an annotation. A NamedTuple class gives the type of a plain tuple of its fields."""
    if annotation in _NUMBA_TYPES:
        return _NUMBA_TYPES[annotation]
    return types.Tuple([numba_type(field) for field in inspect.get_annotations(annotation).values()])


def _argument_type(annotation: Any, in_record: bool = False) -> Any:
    """Return numba's type for an argument of a `Kernel`, where a NamedTuple keeps the names of its fields."""
    if get_origin(annotation) is Writable:
        return numba_type(get_args(annotation)[0]).copy(readonly=False)
    if annotation not in _NUMBA_TYPES:
        fields = inspect.get_annotations(annotation).values()
        return types.BaseTuple.from_types([_argument_type(field, in_record=True) for field in fields], annotation)

    argument_type = _NUMBA_TYPES[annotation]
    if in_record and isinstance(argument_type, types.Array):
        # numba does not convert the fields of a record, so they must have the type of an ordinary array.
        return argument_type.copy(readonly=False)
    return argument_type


def inner_loop[Function: Callable[..., Any]](function: Function) -> Function:
    """Make a function callable from compiled code. It may not allocate arrays. From Python it stays as it is."""
    register = register_jitable(_nrt=False, pipeline_class=InnerLoopCompiler, **NUMBA_OPTIONS)
    return cast(Function, register(function))


def machine_code_address(dispatcher: Any) -> int:
    """Return the address of the machine code of a numba function that was compiled for exactly one signature."""
    (compiled,) = dispatcher.overloads.values()
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


class Kernel[**Arguments, Result]:
    """A compiled function for Python to call, with positional arguments. Other threads can run meanwhile.

    An argument may be a float, an int, a contiguous array or a NamedTuple of those. The fields of a NamedTuple must
    have exactly their annotated types, and its arrays must be writable.

    Attributes:
        function: The Python source.
        compiled: Gives numba's compiled function. The first call compiles it, or loads it from the cache.
    """

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.function = function
        self.__module__ = function.__module__
        self.compiled = cache(self._compile)

    def __reduce__(self) -> str:
        """Pickle the kernel by its name in its module."""
        return self.function.__name__

    def _compile(self) -> Any:
        annotations = inspect.get_annotations(self.function)
        argument_types = tuple(_argument_type(annotations[name]) for name in annotations if name != "return")
        with compiling(self.function.__name__):
            compiler = numba.njit(argument_types, cache=True, nogil=True, **NUMBA_OPTIONS)
            return compiler(keep_on_disk(self.function))

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return cast(Result, self.compiled()(*args))
        except SystemError as error:
            raise_unwrapped(error)


class Primitive:
    """A compiled step of a graph. It takes arrays and last a `Workspace`, and returns a tuple of arrays.

    The source is written for floats, and compiled on demand for floats, lanes or duals. It takes its results and its
    scratch arrays from the workspace. Python cannot call it directly, but can through `single_step_program`.

    Args:
        function: The Python source, with every argument and the result annotated.
        variant: Anything besides the source that the compiled code depends on, as text for the cache's key.
        allocates: Whether the function also handles arrays that numba owns, and so needs reference counting.

    Attributes:
        name: The function's name.
        parameters: numba's type of each argument but the workspace, by name.
        results: numba's type of each result.
        compiled: Gives numba's compiled function for a width: 1 for floats, DUAL_WIDTH for duals, WIDTH for lanes.
    """

    def __init__(self, function: Callable[..., Any], variant: str = "", allocates: bool = False) -> None:
        self.function = function
        self.variant = variant
        self.allocates = allocates
        self.name = function.__name__
        self.__module__ = function.__module__

        *array_annotations, _workspace, (_return, result_annotation) = inspect.get_annotations(function).items()
        self.parameters = {name: numba_type(annotation) for name, annotation in array_annotations}
        self.results = [numba_type(annotation) for annotation in get_args(result_annotation)]
        self.compiled = cache(self._compile)

    def __reduce__(self) -> str:
        """Pickle the primitive by its name in its module."""
        return self.name

    @cached_property
    def key(self) -> str:
        """A name for the compiled code, which changes whenever its source does."""
        return cache_key(self.function)

    def lock_name(self, width: int) -> str:
        """Return the name of the lock that a process holds while it compiles the primitive for a width."""
        return f"{self.name}_{width}"

    def _compile(self, width: int) -> Any:
        number_type = NUMBER_TYPES[width]
        array_types = []
        for array_type in self.parameters.values():
            element_type = number_type if array_type.dtype == types.float64 else array_type.dtype
            array_types.append(array_type.copy(dtype=element_type, readonly=False))
        signature = (*array_types, WorkspaceType(number_type))

        with compiling(self.lock_name(width)):
            compiler = numba.njit(signature, cache=True, no_cpython_wrapper=True, _nrt=self.allocates, **NUMBA_OPTIONS)
            return compiler(keep_on_disk(self.function, f"{width}{self.variant}"))
