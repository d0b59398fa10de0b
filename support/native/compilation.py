"""Taking turns to compile, and telling the user of the wait."""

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

from .integrity import checking_the_cache

logger = logging.getLogger("armacheck")


@cache
def _lock(process: int, name: str) -> FileLock:
    """One for each process, since a forked child cannot use its parent's."""
    return FileLock(NUMBA_CACHE_PATH / f"armacheck_{name}.lock")


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the wait, once a process, when numba finds nothing in its cache."""

    count = 0

    def on_start(self, _: object) -> None:
        self.count += 1
        if self.count == 1:
            logger.warning(
                "armacheck is compiling the likelihood to machine code, which is what makes it fast. "
                "This takes some seconds; the result is kept on disk for later runs."
            )

    def on_end(self, _: object) -> None:
        pass


_NOTICE = _Notice()


def compilations() -> int:
    """How many functions this process has had to compile."""
    return _NOTICE.count


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Tell the user if anything has to be compiled, as it must be where the cache is damaged."""
    with event.install_listener("numba:compile", _NOTICE), checking_the_cache():
        yield


@contextmanager
def compiling(name: str = "graph") -> Iterator[None]:
    """As `announcing_compilation`, and hold the cache against other processes."""
    collecting = gc.isenabled()
    gc.disable()  # Collections are a tenth of the compile time.
    try:
        with _lock(os.getpid(), name), announcing_compilation(), double_precision():
            yield
    finally:
        if collecting:
            gc.enable()


@contextmanager
def double_precision() -> Iterator[None]:
    """For building our graphs, whatever PyTensor's `floatX` is. It also serves as a decorator."""
    with pytensor.config.change_flags(floatX="float64"):
        yield
