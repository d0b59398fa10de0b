"""Functions that numba compiles once, for the types in their annotations, and keeps on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast, get_args

import numba
import pytensor
from numba.core import types
from numba.extending import register_jitable
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS

from armacheck.support.basics import Array3D, Integers, Matrix, Vector

from .compilation import compiling
from .duals import DUAL, DUAL_WIDTH
from .helpers import HelperCompiler
from .lanes import LANES, WIDTH
from .workspace import WorkspaceType

# No "nnan" or "ninf": kernels report impossible points through such values.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_OWN_FILES = sorted(map(str, Path(__file__).parent.glob("*.py")))
_NUMBA_TYPES = {
    Vector: types.Array(types.float64, 1, "C", readonly=True),
    Matrix: types.Array(types.float64, 2, "C", readonly=True),
    Array3D: types.Array(types.float64, 3, "C", readonly=True),
    Integers: types.Array(types.int64, 1, "C", readonly=True),
    float: types.float64,
    int: types.int64,
}


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(each) for each in code.co_consts if isinstance(each, CodeType)))


def _sources(function: Callable[..., Any], found: dict[Any, str]) -> dict[Any, str]:
    """The file of each of our functions that `function` can reach, and the constants that they name."""
    found[function] = _digest(inspect.getfile(function))
    names = sorted(_names(function.__code__))
    modules = [vars(each) for each in map(function.__globals__.get, names) if isinstance(each, ModuleType)]
    for scope, name in product([function.__globals__, *filter(_is_ours, modules)], names):
        if isinstance(value := scope.get(name), int | float):
            found[scope["__name__"], name] = repr(value)
        elif isinstance(value, FunctionType) and value not in found and _is_ours(value.__globals__):
            _sources(value, found)
    return found


def _is_ours(scope: dict[str, Any]) -> bool:
    return str(scope.get("__name__")).startswith("armacheck.")


@cache
def _digest(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _key(function: Callable[..., Any]) -> str:
    """Changes with any source that `function` can include; numba's own key sees its own file only."""
    parts = [pytensor.__version__, *map(_digest, _OWN_FILES), *_sources(function, {}).values()]
    return f"{function.__name__}_{hashlib.sha256(' '.join(parts).encode()).hexdigest()[:20]}"


def keep_on_disk[Function: Callable[..., Any]](function: Function, salt: str = "") -> Function:
    """Have numba cache `function` in PyTensor's folder, so that one setting moves or clears everything."""
    CACHED_SRC_FUNCTIONS[function] = _key(function) + hashlib.sha256(salt.encode()).hexdigest()[:8]
    return function


def numba_type(annotation: Any) -> Any:
    """The type that an argument is compiled for. A NamedTuple is passed as a plain tuple."""
    if annotation in _NUMBA_TYPES:
        return _NUMBA_TYPES[annotation]
    return types.Tuple([numba_type(field) for field in inspect.get_annotations(annotation).values()])


def inner_loop[Function: Callable[..., Any]](function: Function) -> Function:
    """Make a function that allocates nothing callable from compiled code. From Python it stays an ordinary one."""
    return cast(Function, register_jitable(_nrt=False, pipeline_class=HelperCompiler, **_OPTIONS)(function))


def call(dispatcher: Any, *arguments: Any) -> Any:
    """Call compiled code. numba reports a Ctrl-C that arrives while it returns as a SystemError."""
    try:
        return dispatcher(*arguments)
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        raise cause from None


def address(dispatcher: Any) -> int:
    """Of the machine code of a function that was compiled for one signature."""
    (compiled,) = dispatcher.overloads.values()
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


class Kernel[**Arguments, Result]:
    """A function for Python to call, compiled on first use. It releases the interpreter's lock."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.function, self.__module__ = function, function.__module__
        self.compiled = cache(self._compile)

    def __reduce__(self) -> str:
        return self.function.__name__

    def _compile(self) -> Any:
        annotations = inspect.get_annotations(self.function)
        arguments = tuple(numba_type(kind) for name, kind in annotations.items() if name != "return")
        with compiling(self.function.__name__):
            return numba.njit(arguments, cache=True, nogil=True, **_OPTIONS)(keep_on_disk(self.function))

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return cast(Result, call(self.compiled(), *args))


class Primitive:
    """A step of a graph: from arrays, and last a `Workspace`, to a tuple of new arrays out of that workspace.

    It is compiled for floats and, if asked, for lanes or duals. Only a `Program` or PyTensor calls it.
    """

    def __init__(self, function: Callable[..., Any], salt: str = "", allocates: bool = False) -> None:
        self.salt, self.allocates = salt, allocates
        self.function, self.name, self.__module__ = function, function.__name__, function.__module__
        *parameters, _, (_, results) = inspect.get_annotations(function).items()
        self.parameters = {name: numba_type(kind) for name, kind in parameters}
        self.results = [numba_type(kind) for kind in get_args(results)]
        self.compiled = cache(self._compile)

    def __reduce__(self) -> str:
        return self.name

    @cached_property
    def key(self) -> str:
        return _key(self.function)

    def _compile(self, width: int) -> Any:
        element = {1: types.float64, DUAL_WIDTH: DUAL, WIDTH: LANES}[width]
        arrays = [
            kind.copy(dtype=element if kind.dtype == types.float64 else kind.dtype, readonly=False)
            for kind in self.parameters.values()
        ]
        with compiling(f"{self.name}_{width}"):
            compiler = numba.njit(
                (*arrays, WorkspaceType(element)),
                cache=True,
                no_cpython_wrapper=True,
                _nrt=self.allocates,
                **_OPTIONS,
            )
            return compiler(keep_on_disk(self.function, f"{width}{self.salt}"))
