"""Answering Ctrl-C during long compiled work.

Python raises KeyboardInterrupt only in the main thread, and only between its own statements. So compiled work is done
in short slices, and worker threads are told to stop at the end of their present slice.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from typing import NoReturn

# A slice should take about this long, which is short for a person and long beside the cost of a call.
SLICE_SECONDS = 0.1
# A slice is at most this many times as long as the one before.
MAX_GROWTH = 32

# In a worker of `run_in_threads`, the event that is set when its result is no longer wanted.
_STOP = ContextVar[threading.Event | None]("stop", default=None)


def time_slices(n_items: int) -> Iterator[slice]:
    """Cut the items 0 to `n_items` − 1 into consecutive slices, each of which takes the caller about SLICE_SECONDS.

    The lengths depend on the machine's speed, so the caller's results must not depend on them.

    Raises:
        CancelledError: In a worker of `run_in_threads`, if its caller has been interrupted.
    """
    start = 0
    length = 1
    while start < n_items:
        stop_event = _STOP.get()
        if stop_event is not None and stop_event.is_set():
            raise CancelledError

        began = time.perf_counter()
        yield slice(start, min(start + length, n_items))
        seconds = max(time.perf_counter() - began, 1e-9)

        start += length
        # A few items may have been unusually quick, as impossible parameters are, so the length grows by steps.
        length = max(1, int(length * min(SLICE_SECONDS / seconds, MAX_GROWTH)))


def run_in_threads[Result](tasks: Iterable[Callable[[], Result]], n_threads: int) -> list[Result]:
    """Call each task, in parallel threads. After Ctrl-C, each stops at its next slice."""
    stop_event = threading.Event()
    with ThreadPoolExecutor(n_threads, initializer=_STOP.set, initargs=(stop_event,)) as pool:
        try:
            return list(pool.map(lambda task: task(), tasks))
        finally:
            stop_event.set()


def raise_unwrapped(error: SystemError) -> NoReturn:
    """Raise the exception that `error` wraps, or `error` itself if it wraps none.

    numba wraps a Ctrl-C that arrives while compiled code is returning in one or more SystemErrors. Left so, it would
    escape the user's `except KeyboardInterrupt`, and be caught by an `except Exception`.
    """
    cause: BaseException | None = error
    while isinstance(cause, SystemError):
        cause = cause.__cause__ or cause.__context__
    if cause is None:
        raise error
    raise cause from None
