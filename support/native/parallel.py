"""On an empty cache, a second process compiles from the other end of the list."""

import multiprocessing
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

from armacheck.support.basics import usable_cores

from .compilation import compilations
from .kernel import Kernel, Primitive

type Job = tuple[Primitive, int] | tuple[Kernel[..., Any]]
"""A primitive with its width, or a kernel."""

# The jobs come from this process, through a pipe.
_HELPER = f"import pickle, sys; from {__name__} import compile_each; compile_each(pickle.load(sys.stdin.buffer))"
FEWEST_JOBS = 6


def compile_each(jobs: Sequence[Job]) -> None:
    for function, *width in jobs:
        function.compiled(*width)


def compile_all(jobs: Sequence[Job]) -> None:
    """The two meet through the cache, so if the helper fails this process just does it all."""
    before = compilations()
    with ExitStack() as stack:
        for number in range(len(jobs)):
            compile_each(jobs[number : number + 1])
            if compilations() > before and len(jobs) - number > FEWEST_JOBS and _has_a_core_to_spare():
                _start_helper(jobs[:number:-1], stack)
                compile_each(jobs)
                break


def _has_a_core_to_spare() -> bool:
    return usable_cores() > 1 and multiprocessing.parent_process() is None and not getattr(sys, "frozen", False)


def _start_helper(jobs: Sequence[Job], stack: ExitStack) -> None:
    with suppress(OSError):
        silent, environment = subprocess.DEVNULL, os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _HELPER], env=environment, stdin=subprocess.PIPE, stdout=silent, stderr=silent
        )
        stack.callback(helper.wait)
        stack.callback(helper.kill)
        assert helper.stdin is not None
        with helper.stdin:
            pickle.dump(list(jobs), helper.stdin)
