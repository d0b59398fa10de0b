"""What the simulation studies share."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import repeat
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.signal import lfilter

BURN_IN = 500


def arma(noise: np.ndarray, ar: Sequence[float] = (), ma: Sequence[float] = ()) -> np.ndarray:
    """Made by SciPy, so that a study does not rest on the code that it tests. The first BURN_IN values go."""
    return lfilter([1.0, *ma], [1.0, *(-value for value in ar)], noise)[BURN_IN:]


@cache
def _pool() -> ProcessPoolExecutor:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return ProcessPoolExecutor(mp_context=get_context("spawn"))


def in_parallel(function: Callable[..., Any], count: int, *arguments: Any) -> list[Any]:
    """function(seed, *arguments) for the seeds 0 … count − 1."""
    return list(_pool().map(function, range(count), *map(repeat, arguments), chunksize=1 + count // 50))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = (" | ".join(map(str, row)) for row in (header, ["---"] * len(header), *rows))
    print("".join(f"| {line} |\n" for line in lines), flush=True)
