"""Keeping compiled code on disk, and never using a copy that is out of date or damaged.

numba's own cache has two gaps. Its key sees only the file of the function itself, and not the files of the functions
that it calls. And a file that was cut off or changed makes it fail or crash. This module closes both.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import product
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import pytensor
from numba.core import caching
from numba.core.serialize import dumps
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS

from .options import CHECK_BOUNDS

_NATIVE_FILES = sorted(str(path) for path in Path(__file__).parent.rglob("*.py"))
# We end each cache file with this marker and a checksum. The files are pickles, so numba ignores what follows them.
CHECKSUM_MARKER = b"armacheck sha256"


def keep_on_disk[Function: Callable[..., Any]](function: Function, variant: str = "") -> Function:
    """Have numba cache a function in PyTensor's folder, so that one setting moves or clears all compiled code.

    `variant` tells apart versions of the compiled code that have the same source.
    """
    variant_hash = hashlib.sha256(variant.encode()).hexdigest()[:8]
    CACHED_SRC_FUNCTIONS[function] = cache_key(function) + variant_hash
    return function


def cache_key(function: Callable[..., Any]) -> str:
    """Return a name for a function's compiled code, which changes with any source that can end up in that code."""
    dependencies: dict[Any, str] = {}
    _collect_dependencies(function, dependencies)
    native_hashes = [_file_hash(file) for file in _NATIVE_FILES]
    parts = [pytensor.__version__, str(CHECK_BOUNDS), *native_hashes, *dependencies.values()]
    joint_hash = hashlib.sha256(" ".join(parts).encode()).hexdigest()[:20]
    return f"{function.__name__}_{joint_hash}"


def code_size(function: Callable[..., Any]) -> int:
    """Return the bytes of bytecode in a function and in those of ours that it calls. Compile time grows with it."""
    dependencies: dict[Any, str] = {}
    _collect_dependencies(function, dependencies)
    return sum(len(each.__code__.co_code) for each in dependencies if isinstance(each, FunctionType))


def _collect_dependencies(function: Callable[..., Any], dependencies: dict[Any, str]) -> None:
    """Record the file's hash for each of our functions that `function` can reach, and each constant that they use."""
    dependencies[function] = _file_hash(inspect.getfile(function))
    names = sorted(_names_used(function.__code__))

    # A name may be a global of the function's own module, or an attribute of another of our modules.
    namespaces = [function.__globals__]
    for name in names:
        value = function.__globals__.get(name)
        if isinstance(value, ModuleType) and _is_ours(vars(value)):
            namespaces.append(vars(value))

    for namespace, name in product(namespaces, names):
        value = namespace.get(name)
        if _is_constant(value):
            dependencies[namespace["__name__"], name] = repr(value)
        elif isinstance(value, FunctionType) and value not in dependencies and _is_ours(value.__globals__):
            _collect_dependencies(value, dependencies)


def _names_used(code: CodeType) -> set[str]:
    """Return the global and attribute names in a function's code, and in that of the functions nested in it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_used(constant)
    return names


def _is_constant(value: object) -> bool:
    """Say whether this is a number or a record of numbers, which numba would write into the compiled code."""
    if isinstance(value, tuple):
        return all(_is_constant(field) for field in value)
    return isinstance(value, int | float)


def _is_ours(namespace: dict[str, Any]) -> bool:
    """Say whether these are the globals of one of armacheck's modules."""
    return str(namespace.get("__name__")).startswith("armacheck.")


@cache
def _file_hash(file: str) -> str:
    """Return the SHA-256 hash of a source file."""
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()


def _dump_with_checksum(cache_file: Any, content: Any) -> bytes:
    """Serialise an entry of the cache as numba does, and append its checksum."""
    data: bytes = dumps(content)
    return data + CHECKSUM_MARKER + hashlib.sha256(data).digest()


def _load_checked_data(cache_file: Any, name: str) -> Any:
    """Load an entry of the cache. For a damaged one return None, so that numba compiles it again and replaces it."""
    content = Path(cache_file._data_path(name)).read_bytes()  # noqa: SLF001
    data, marker, checksum = content.rpartition(CHECKSUM_MARKER)
    # A file that another program wrote has no marker.
    if marker and hashlib.sha256(data).digest() != checksum:
        return None
    try:
        return pickle.loads(content)
    except Exception:  # Unpickling broken bytes can raise anything.
        return None


def _load_checked_index(cache_file: Any) -> Any:
    """Load the index of a function's entries in the cache, and take a damaged index for an empty one."""
    try:
        return _NUMBA_METHODS["_load_index"](cache_file)
    except OSError:
        raise
    except Exception:
        return {}


_CHECKED_METHODS = {"_dump": _dump_with_checksum, "_load_data": _load_checked_data, "_load_index": _load_checked_index}
_NUMBA_METHODS = {name: getattr(caching.IndexDataCacheFile, name) for name in _CHECKED_METHODS}


@contextmanager
def checking_the_cache() -> Iterator[None]:
    """Have numba write and verify checksums of its cache files until the block ends.

    PyTensor caches each Op through numba's own class, so the methods of that class have to be replaced.
    """
    previous_methods = {name: getattr(caching.IndexDataCacheFile, name) for name in _CHECKED_METHODS}
    try:
        for name, method in _CHECKED_METHODS.items():
            setattr(caching.IndexDataCacheFile, name, method)
        yield
    finally:
        for name, method in previous_methods.items():
            setattr(caching.IndexDataCacheFile, name, method)
