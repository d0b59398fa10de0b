"""Compile numba kernels once, keep them on disk, and call them from other compiled code.

numba copies a callee into each caller and optimises it again, and PyTensor nests an Op four calls
deep. Calling a kernel through a named symbol instead keeps it out of every graph's compile.
"""

import gc
import hashlib
import inspect
import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache, cached_property
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import llvmlite.binding
import numba
import numpy as np
import pytensor
from filelock import FileLock
from numba.core import cgutils, event, types
from numba.extending import intrinsic, register_jitable
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS, NUMBA_CACHE_PATH

from .arrays import Integers, Matrix, Stack, Vector

logger = logging.getLogger("armacheck")

# No "nnan" or "ninf": kernels report impossible points through such values.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_NUMBA_TYPES = {
    Vector: types.Array(types.float64, 1, "C", readonly=True),
    Matrix: types.Array(types.float64, 2, "C", readonly=True),
    Stack: types.Array(types.float64, 3, "C", readonly=True),
    Integers: types.Array(types.int64, 1, "C", readonly=True),
    float: types.float64,
    int: types.int64,
}
_LOCK = FileLock(NUMBA_CACHE_PATH / "armacheck.lock")


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once a process, when numba finds nothing in its cache."""

    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            logger.warning(
                "armacheck is compiling the likelihood to machine code, which is what makes it fast. "
                "This takes some seconds; the result is kept on disk for later runs."
            )

    def on_end(self, _: object) -> None:
        pass


_NOTICE = _Notice()


def announcing() -> AbstractContextManager[None]:
    """Tell the user if anything has to be compiled."""
    return cast(AbstractContextManager[None], event.install_listener("numba:compile", _NOTICE))


@contextmanager
def compiling() -> Iterator[None]:
    """As `announcing`, and hold the cache against other processes."""
    collecting = gc.isenabled()
    gc.disable()  # Collections are a tenth of the compile time.
    try:
        with _LOCK, announcing():
            yield
    finally:
        if collecting:
            gc.enable()


@cache
def _digest(file: Path) -> str:
    """Changes with any source that code in `file` can include; numba's own key sees that file only."""
    here = Path(__file__)
    sources = [here, file, *sorted(here.parent.glob("kernels/*.py"))]
    if file.parent.name != "kernels":
        sources.append(here.with_name("compiled.py"))
    contents = [pytensor.__version__.encode(), *(source.read_bytes() for source in sources)]
    return hashlib.sha256(b"".join(contents)).hexdigest()[:20]


def _key(function: Callable[..., Any]) -> str:
    return f"{function.__name__}_{_digest(Path(inspect.getfile(function)))}"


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

    @property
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


def link(dispatcher: Any, symbol: str) -> Any:
    """Publish a compiled function as `symbol`; return its caller, which takes the arguments as one tuple.

    A process must do this before it loads cached code that uses the symbol. The function must not return
    an array that it was given, or a view of one.
    """
    (compiled,) = dispatcher.overloads.values()
    wanted, returned = compiled.signature.args, compiled.signature.return_type
    llvmlite.binding.add_symbol(symbol, address(dispatcher))

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
        values, copies = [], []
        for value, kind in zip(cgutils.unpack_tuple(builder, packed[0]), signature.args[0], strict=True):
            if isinstance(kind, types.Array) and kind.layout != "C":
                contiguous = kind.copy(layout="C", readonly=False)
                value = context.compile_internal(builder, _copy, contiguous(kind), [value])
                copies.append((contiguous, value))
            values.append(_borrowed(context, builder, kind, value))
        convention = context.call_conv
        callee = cgutils.get_or_insert_function(builder.module, convention.get_function_type(returned, wanted), symbol)
        status, result = convention.call_function(builder, callee, returned, wanted, values)
        for kind, value in copies:
            context.nrt.decref(builder, kind, value)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    def caller(_: Any, arguments: Any) -> Any:
        return returned(arguments), generate

    return intrinsic(caller)


def _borrowed(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Arrays without their owners, so the callee skips the atomic reference counts: a quarter of a short pass."""
    if isinstance(kind, types.BaseTuple):
        items = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, kind, [_borrowed(context, builder, *item) for item in items])
    if not isinstance(kind, types.Array):
        return value
    return builder.insert_value(value, value.type.elements[0](None), 0)


def _copy(array: np.ndarray) -> np.ndarray:
    return array.copy()
