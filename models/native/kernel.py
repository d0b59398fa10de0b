"""Kernels: functions that numba compiles once, for the types in their annotations, and keeps on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numba
import pytensor
from numba.core import types
from numba.extending import register_jitable
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS

from ..basics import Integers, Matrix, Stack, Vector
from .compilation import compiling
from .linking import call, link

# No "nnan" or "ninf": kernels report impossible points through such values.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_OWN_FILES = sorted(map(str, Path(__file__).parent.glob("*.py")))
_NUMBA_TYPES = {
    Vector: types.Array(types.float64, 1, "C", readonly=True),
    Matrix: types.Array(types.float64, 2, "C", readonly=True),
    Stack: types.Array(types.float64, 3, "C", readonly=True),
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


def helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Make a function callable from kernels. From Python it stays an ordinary function."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inner_loop[Function: Callable[..., Any]](function: Function) -> Function:
    """As `helper`, for code that allocates nothing: its array views then cost no reference counting."""
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


class Kernel[**Arguments, Result]:
    """A function compiled on first use for the one signature that its annotations give."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self.function = function
        self.name = function.__name__
        self.annotations = inspect.get_annotations(function)

    @cached_property
    def key(self) -> str:
        return _key(self.function)

    @cached_property
    def compiled(self) -> Any:
        arguments = tuple(numba_type(kind) for name, kind in self.annotations.items() if name != "return")
        with compiling():
            compiler = numba.njit(arguments, cache=True, no_cpython_wrapper=True, **_OPTIONS)
            return compiler(keep_on_disk(self.function))

    @cached_property
    def linked(self) -> Any:
        return link(self.compiled, f"armacheck_{self.key}")

    @cached_property
    def _from_python(self) -> Any:
        """Compiled apart, because most kernels are only ever called by graphs."""
        (arguments,) = self.compiled.signatures
        entry = FunctionType(_enter.__code__, {"_LINKED": self.linked, "__name__": __name__})
        with compiling():
            compiler = numba.njit((types.Tuple(arguments),), cache=True, nogil=True, **_OPTIONS)
            return compiler(keep_on_disk(entry, self.key))

    def __call__(self, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return cast(Result, call(self._from_python, args))


_LINKED: Any = None


def _enter(arguments: tuple[Any, ...]) -> Any:
    # Each kernel copies this with its own global; numba could not cache a closure.
    return _LINKED(arguments)
