"""Changing settings that belong to the whole process, when several threads may be using armacheck at once.

A block that saves a setting, changes it and later restores it is wrong under threads. If two such blocks overlap, the
second saves the first one's change, and restores that change for good. `warnings.catch_warnings` is such a block, so
the source never uses it. Each tool here avoids the fault in its own way.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ContextDecorator, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

_IS_IGNORING_WARNINGS = ContextVar("is_ignoring_warnings", default=False)


class _MatchesWhileIgnoring(type):
    """The type of a warning category that covers every warning, but only in a thread that is ignoring warnings."""

    def __subclasscheck__(cls, category: type) -> bool:
        return _IS_IGNORING_WARNINGS.get()


class IgnoredWarning(Warning, metaclass=_MatchesWhileIgnoring):
    """The category in the filter of `ignoring_warnings`. The filter has no effect on any other code."""


_IGNORE_FILTER = ("ignore", None, IgnoredWarning, None, 0)


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """Ignore the warnings that this thread issues within the block. Those of other threads are treated as usual."""
    # Python's functions for filters would merge this entry with that of another thread, so the list is edited directly.
    filters: Any = warnings.filters
    filters.insert(0, _IGNORE_FILTER)
    token = _IS_IGNORING_WARNINGS.set(True)
    try:
        yield
    finally:
        _IS_IGNORING_WARNINGS.reset(token)
        with suppress(ValueError):  # Someone may have reset the filters meanwhile.
            filters.remove(_IGNORE_FILTER)


class SharedSetting:
    """A change of a process-wide setting that lasts for as long as any thread is inside `with` this object.

    Args:
        change: Returns a context manager that makes the change and undoes it. The first thread to arrive enters it,
            and the last to leave exits it.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change = change
        self._lock = threading.Lock()
        self._n_inside = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._n_inside == 0:
                self._undo.enter_context(self._change())
            self._n_inside += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if self._n_inside == 0:
                self._undo.close()


class _WarningFilterGuard(ContextDecorator):
    """Removes the warning filters that other libraries leave behind when our calls overlap on several threads.

    pandas, statsmodels and ArviZ use `warnings.catch_warnings`, so a filter of theirs can become permanent. When the
    last of several overlapping calls ends, only those filters are kept that were there when the first began. None is
    ever put back, since it may have been another thread's temporary one. Calls on a single thread change nothing.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._n_inside = 0
        self._threads: set[int] = set()
        self._filters_before: list[Any] = []

    def __enter__(self) -> None:
        with self._lock:
            if self._n_inside == 0:
                self._threads.clear()
                self._filters_before = list(warnings.filters)
            self._n_inside += 1
            self._threads.add(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if self._n_inside == 0 and len(self._threads) > 1:
                filters: Any = warnings.filters
                filters[:] = [entry for entry in self._filters_before if entry in filters]


keeping_warning_filters = _WarningFilterGuard()
"""A decorator for the calls that users make from several threads at once. `_WarningFilterGuard` says what it does."""
