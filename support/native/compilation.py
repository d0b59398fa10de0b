"""What surrounds every compilation: locks against other threads and processes, settings, and a notice to the user."""

import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numba
import pytensor
from filelock import FileLock, Timeout
from numba.core import event
from pytensor.link.numba.cache import NUMBA_CACHE_PATH

from armacheck.support.basics import ModelError, without_garbage_collection

from .cache import checking_the_cache

logger = logging.getLogger("armacheck")


@cache
def _settings_lock(process_id: int) -> threading.RLock:
    """Return the lock that a thread holds while it changes PyTensor's or numba's settings, which all threads share.

    A forked child needs its own, since the thread that held its parent's does not exist in the child.
    """
    return threading.RLock()


# Made now, so that two threads cannot each make their own.
_settings_lock(os.getpid())


@cache
def _file_lock(process_id: int, name: str) -> FileLock:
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
    if numba.config.DISABLE_JIT:
        raise ModelError(
            "armacheck cannot run while numba's compiler is switched off, since its likelihood is compiled code. "
            "Remove NUMBA_DISABLE_JIT from the environment, or set it to 0."
        )
    with _settings_lock(os.getpid()), event.install_listener("numba:compile", _NOTICE), checking_the_cache():
        yield


@contextmanager
def compiling(name: str = "graph") -> Iterator[None]:
    """Surround the compilation of a function, or its loading from the cache.

    Other processes that need a function of the same `name` wait for the block to end, and then find it in the cache.
    """
    with double_precision(), announcing_compilation(), _file_lock(os.getpid(), name), without_garbage_collection():
        yield


def is_being_compiled(name: str) -> bool:
    """Say whether another process or thread is now inside `compiling(name)`."""
    try:
        with _file_lock(os.getpid(), name).acquire(blocking=False):
            return False
    except Timeout:
        return True


@contextmanager
def double_precision() -> Iterator[None]:
    """Build PyTensor graphs in float64, whatever the user's `floatX` setting is. This also serves as a decorator.

    Only one thread at a time can be inside such a block, since PyTensor's settings belong to the whole process.
    """
    with _settings_lock(os.getpid()), pytensor.config.change_flags(floatX="float64"):
        yield
