"""What surrounds every compilation: a lock against other processes, double precision, and a notice to the user."""

import gc
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import pytensor
from filelock import FileLock
from numba.core import event
from pytensor.link.numba.cache import NUMBA_CACHE_PATH

from .cache import checking_the_cache

logger = logging.getLogger("armacheck")


@cache
def _lock(process_id: int, name: str) -> FileLock:
    """Return this process's handle on the lock of a name. A forked child cannot use its parent's handle."""
    return FileLock(NUMBA_CACHE_PATH / f"armacheck_{name}.lock")


class _CompilationNotice(event.Listener):  # type: ignore[misc]
    """Counts the functions that numba does not find in its cache, and explains the wait at the first of them."""

    n_compiled = 0

    def on_start(self, numba_event: object) -> None:
        self.n_compiled += 1
        if self.n_compiled == 1:
            logger.warning(
                "armacheck is compiling the likelihood to machine code, which is what makes it fast. "
                "This takes some seconds; the result is kept on disk for later runs."
            )

    def on_end(self, numba_event: object) -> None:
        pass


_NOTICE = _CompilationNotice()


def count_compilations() -> int:
    """Return how many functions this process has had to compile, because they were not in the cache."""
    return _NOTICE.n_compiled


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Within this block, pass over damaged cache files, and tell the user if anything has to be compiled."""
    with event.install_listener("numba:compile", _NOTICE), checking_the_cache():
        yield


@contextmanager
def compiling(name: str = "graph") -> Iterator[None]:
    """Surround the compilation of a function, or its loading from the cache.

    Other processes that need a function of the same `name` wait for the block to end, and then find it in the cache.
    """
    was_collecting = gc.isenabled()
    gc.disable()  # Garbage collection would take a tenth of the compile time.
    try:
        with _lock(os.getpid(), name), announcing_compilation(), double_precision():
            yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def double_precision() -> Iterator[None]:
    """Build PyTensor graphs in float64, whatever the user's `floatX` setting is. This also serves as a decorator."""
    with pytensor.config.change_flags(floatX="float64"):
        yield
