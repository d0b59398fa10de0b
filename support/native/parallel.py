"""Compiling on two cores when the cache is empty.

This process works through the list of functions from the front, and a second process from the back. Each finds the
other's results in the cache. If the second process fails, this one simply compiles everything.
"""

import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

from armacheck.support.basics import usable_cores

from .compilation import count_compilations
from .kernel import Kernel, Primitive

type Job = tuple[Primitive, int] | tuple[Kernel[..., Any]]
"""Something to compile: a primitive with the width of its numbers, or a kernel."""

# With fewer jobs left than this, they would be done before a second process had started.
MIN_JOBS_TO_SHARE = 6
# The second process reads its jobs from a pipe that only this process writes to.
_SECOND_PROCESS_CODE = (
    f"import pickle, sys; from {__name__} import compile_each; compile_each(pickle.load(sys.stdin.buffer))"
)


def compile_each(jobs: Sequence[Job]) -> None:
    """Compile the jobs one after another in this process, or load them from the cache."""
    for function, *width in jobs:
        function.compiled(*width)


def compile_all(jobs: Sequence[Job]) -> None:
    """Compile the jobs or load them from the cache. At the first that is not cached, share out the rest."""
    n_compiled_before = count_compilations()
    for index, job in enumerate(jobs):
        compile_each([job])
        remaining = jobs[index + 1 :]
        cache_is_cold = count_compilations() > n_compiled_before
        if cache_is_cold and len(remaining) >= MIN_JOBS_TO_SHARE and _can_start_a_process():
            with ExitStack() as cleanup:
                _start_second_process(remaining[::-1], cleanup)
                compile_each(remaining)
            return


def _can_start_a_process() -> bool:
    """Say whether there is a spare core, and this is neither a batch's worker nor a frozen application."""
    is_worker = multiprocessing.parent_process() is not None
    is_frozen = getattr(sys, "frozen", False)
    return usable_cores() > 1 and not is_worker and not is_frozen


def _start_second_process(jobs: Sequence[Job], cleanup: ExitStack) -> None:
    """Start a Python process that compiles the jobs, and have `cleanup` end it. A failure to start is ignored."""
    search_path = os.pathsep.join(folder for folder in sys.path if folder)
    with suppress(OSError):
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SECOND_PROCESS_CODE],
            env=os.environ | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)
        assert process.stdin is not None
        with process.stdin:
            pickle.dump(list(jobs), process.stdin)
