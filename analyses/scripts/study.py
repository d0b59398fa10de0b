"""What the simulation studies in this folder share: simulated series, parallel replicates and Markdown tables.

Each study is seeded, and prints a table of docs/studies.md. The series are made with NumPy and SciPy alone, so that no
study depends on the code that it tests.
"""

import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import repeat
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy.signal import lfilter

# A simulated series starts from zeros. This many values are dropped from its start, so that it forgets them.
BURN_IN = 500
# The replicates are handed to the worker processes in about this many batches.
N_BATCHES = 50


def arma(noise: np.ndarray, ar: Sequence[float] = (), ma: Sequence[float] = ()) -> np.ndarray:
    """Filter `noise` into an ARMA series with these coefficients. The result is BURN_IN values shorter."""
    ar_polynomial = [1.0, *(-coefficient for coefficient in ar)]
    ma_polynomial = [1.0, *ma]
    return lfilter(ma_polynomial, ar_polynomial, noise)[BURN_IN:]


def gaussian_noise(generator: np.random.Generator, size: int) -> np.ndarray:
    """Draw independent standard normal noise."""
    return generator.normal(size=size)


def student_noise(generator: np.random.Generator, size: int) -> np.ndarray:
    """Draw noise from Student's t with 6 degrees of freedom, whose variance of 1.5 is scaled to 1."""
    return generator.standard_t(6, size) / np.sqrt(1.5)


def arch_noise(generator: np.random.Generator, size: int) -> np.ndarray:
    """Draw ARCH(1) noise with the conditional variance 0.6 + 0.4 ε²(t − 1), so that its overall variance is 1."""
    noise = generator.normal(size=size)
    for t in range(1, size):
        noise[t] *= np.sqrt(0.6 + 0.4 * noise[t - 1] ** 2)
    return noise


def silence_warnings() -> None:
    """Stop armacheck from logging warnings in this process, since a study would repeat them thousands of times."""
    logging.getLogger("armacheck").setLevel(logging.ERROR)


@cache
def _worker_pool() -> ProcessPoolExecutor:
    """Start one worker process for each core. Each uses a single thread, so that they do not compete."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return ProcessPoolExecutor(mp_context=get_context("spawn"))


def in_parallel(function: Callable[..., Any], n_replicates: int, *arguments: Any) -> list[Any]:
    """Return `function(replicate, *arguments)` for the replicates 0, …, n_replicates − 1, computed on all cores."""
    repeated_arguments = [repeat(argument) for argument in arguments]
    batch_size = 1 + n_replicates // N_BATCHES
    return list(_worker_pool().map(function, range(n_replicates), *repeated_arguments, chunksize=batch_size))


def average_over_replicates(function: Callable[..., Sequence[float]], n_replicates: int, *arguments: Any) -> np.ndarray:
    """Run `function` as `in_parallel` does, and average each element of its result over the replicates."""
    return np.mean(in_parallel(function, n_replicates, *arguments), axis=0)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table, followed by a blank line."""
    rule = ["---"] * len(header)
    for row in (header, rule, *rows):
        cells = " | ".join(str(cell) for cell in row)
        print(f"| {cells} |")
    print(flush=True)
