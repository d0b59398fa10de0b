"""Progress on standard error: shown on a terminal or in a notebook with widgets, and silent elsewhere."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console

PROGRESS_DELAY = 2.0
"""The seconds after which a call that is usually quick shows its progress."""
_SHOWING = threading.Lock()


@cache
def console() -> "Console":
    from rich.console import Console

    return Console(stderr=True)


@contextmanager
def showing_progress(
    task: str, total: int | None = None, shown: bool = True, delay: float = 0.0
) -> Iterator[Callable[..., None]]:
    """Yields a function to call with a description of the present step, and how many units were finished.

    Only the outermost task is shown.
    """
    is_seen = shown and (find_spec("ipywidgets") if console().is_jupyter else console().is_terminal)
    if not (is_seen and _SHOWING.acquire(blocking=False)):
        yield lambda detail, done=1: None
        return
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        TextColumn(task),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    progress = Progress(*columns, console=console(), transient=True)
    number, timer = progress.add_task("", total=total), threading.Timer(delay, progress.start)
    try:
        timer.start()
        yield lambda detail, done=1: progress.update(number, description=detail, advance=done)
    finally:
        timer.cancel()
        timer.join()
        if progress.live.is_started:
            progress.stop()
        _SHOWING.release()
