"""Compiling on two cores when the cache is empty.

This process and a second one go through the same primitives, and each passes over any that the other is compiling. They
take the largest first, so that they finish at about the same time. Each finds the other's results in the cache. If the
second process fails, this one simply compiles everything.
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

from .cache import code_size
from .compilation import count_compilations, is_being_compiled
from .kernel import Kernel, Primitive

type Job = tuple[Primitive, int] | tuple[Kernel[..., Any]]
"""Something to compile: a primitive with the width of its numbers, or a kernel."""

# With fewer jobs left than this, they would be done before a second process had started.
MIN_JOBS_TO_SHARE = 6
# The second process reads its jobs from a pipe that only this process writes to. It makes the package without running
# `armacheck/__init__.py`, since the primitives need less than half of what that imports.
_SECOND_PROCESS_CODE = f"""
import gc, importlib.util, pickle, sys
gc.disable()
sys.modules["armacheck"] = importlib.util.module_from_spec(importlib.util.find_spec("armacheck"))
from {__name__} import compile_unclaimed
jobs = pickle.load(sys.stdin.buffer)
gc.freeze()
gc.enable()
compile_unclaimed(jobs)
"""


def compile_each(jobs: Sequence[Job]) -> None:
    """Compile the jobs one after another in this process, or load them from the cache."""
    for function, *width in jobs:
        function.compiled(*width)


def compile_unclaimed(jobs: Sequence[tuple[Primitive, int]]) -> None:
    """Compile or load the primitives one after another, but for any that another process is compiling just then."""
    for primitive, width in jobs:
        if not is_being_compiled(primitive.lock_name(width)):
            primitive.compiled(width)


def compile_all(jobs: Sequence[Job]) -> None:
    """Compile the jobs or load them from the cache. At the first that is not cached, share out the rest."""
    n_compiled_before = count_compilations()
    for index, job in enumerate(jobs):
        compile_each([job])
        if count_compilations() > n_compiled_before:
            _compile_together(jobs[index + 1 :])
            return


def _compile_together(jobs: Sequence[Job]) -> None:
    """Compile the jobs together with a second process, if one is worth starting, and with any others that need them."""
    primitives = [job for job in jobs if len(job) == 2]
    primitives.sort(key=lambda job: code_size(job[0].function), reverse=True)
    # The kernels stay here, since their modules would take the second process longer to import.
    kernels = [job for job in jobs if len(job) == 1]

    with ExitStack() as cleanup:
        if len(jobs) >= MIN_JOBS_TO_SHARE and _can_start_a_process():
            _start_second_process(primitives, cleanup)
        compile_each(kernels)
        compile_unclaimed(primitives)
        # This waits for those that were passed over, and loads them.
        compile_each(primitives)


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
