"""Taking turns to compile, and telling the user of the wait."""

import gc
import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import cast

from filelock import FileLock
from numba.core import event
from pytensor.link.numba.cache import NUMBA_CACHE_PATH

logger = logging.getLogger("armacheck")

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
