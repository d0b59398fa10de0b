"""A progress bar on standard error, which is shown only on a terminal or in a notebook that has widgets.

The library `rich` draws it. It is imported inside the functions, so that it does not slow down `import armacheck`.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

PROGRESS_DELAY = 2.0
"""The number of seconds after which a call that is usually quick shows its progress."""

# The task whose bar is shown holds this lock, so that tasks nested in it show none.
_PROGRESS_BAR_LOCK = threading.Lock()


@cache
def console() -> "Console":
    """Return the one `rich` console through which the package writes to standard error."""
    from rich.console import Console

    return Console(stderr=True)


@contextmanager
def showing_progress(
    task: str, total: int | None = None, shown: bool = True, delay: float = 0.0
) -> Iterator[Callable[..., None]]:
    """Show a progress bar while a `with` block runs. Where such blocks are nested, only the outermost has a bar.

    Args:
        task: The title of the bar, such as "Fitting".
        total: The number of units of work, or None if it is unknown.
        shown: Whether to show the bar at all.
        delay: The number of seconds to wait before the bar appears.

    Yields:
        A function `report(detail, done=1)`. It shows the text `detail` beside the bar, and advances the bar by `done`
        units.
    """
    has_bar = shown and _can_display_progress() and _PROGRESS_BAR_LOCK.acquire(blocking=False)
    if not has_bar:
        yield _report_nothing
        return

    progress = _new_progress_bar(task)
    task_id = progress.add_task("", total=total)
    start_timer = threading.Timer(delay, progress.start)

    def report(detail: str, done: int = 1) -> None:
        progress.update(task_id, description=detail, advance=done)

    try:
        start_timer.start()
        yield report
    finally:
        # The timer may be starting the bar at this moment, so wait for it before asking whether it has.
        start_timer.cancel()
        start_timer.join()
        if progress.live.is_started:
            progress.stop()
        _PROGRESS_BAR_LOCK.release()


def _can_display_progress() -> bool:
    """Return whether standard error is a terminal, or a notebook in which ipywidgets is installed."""
    if console().is_jupyter:
        return find_spec("ipywidgets") is not None
    return console().is_terminal


def _new_progress_bar(title: str) -> "Progress":
    """Return a progress bar that has not been started, and that erases itself when it is stopped."""
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        TextColumn(title),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    return Progress(*columns, console=console(), transient=True)


def _report_nothing(detail: str, done: int = 1) -> None:
    """Ignore a report of progress, for a task that has no bar."""
