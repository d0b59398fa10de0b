"""Progress on standard error: shown on a terminal or in a notebook with widgets, and silent elsewhere."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


@cache
def console() -> "Console":
    from rich.console import Console

    return Console(stderr=True)


@contextmanager
def working(task: str, total: int | None = None, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Yields a function to call with a description of the present step, and how many units were finished."""
    if not (shown and (find_spec("ipywidgets") if console().is_jupyter else console().is_terminal)):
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
    with Progress(*columns, console=console(), transient=True) as progress:
        number = progress.add_task("", total=total)
        yield lambda detail, done=1: progress.update(number, description=detail, advance=done)
