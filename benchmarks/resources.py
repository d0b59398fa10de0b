"""How memory grows over many calls, and how soon each sampler answers Ctrl-C.

python benchmarks/resources.py memory [CALLS]
python benchmarks/resources.py interrupts
"""

import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from harness import arma, print_table, run_json  # isort: skip

import numpy as np
import psutil

import armacheck as ac

# Memory is measured from this call on, when every cache should be full.
FIRST_MEASURED_CALL = 200
# Each sampler is interrupted once after each of these numbers of processor seconds, so that different stages are hit.
INTERRUPT_AT = (0.3, 1.0, 2.0, 4.0, 7.0, 12.0)
N_INTERRUPTED_ROWS = 6000

# The program that sends the signal. A thread could not, since compiled code may hold Python's global lock.
# Python discards a KeyboardInterrupt that is raised in a finaliser, so the signal is repeated, as a user would do.
SENDER = """
import psutil, signal, sys, time
target = psutil.Process(int(sys.argv[1]))
while (used := sum(target.cpu_times()[:2])) < float(sys.argv[2]):
    time.sleep(0.01)
print(used, time.time(), flush=True)
while True:
    target.send_signal(signal.SIGINT)
    time.sleep(5)
"""


def check(y: np.ndarray) -> object:
    model = ac.ARIMA(y, (1, 0, 0))
    return ac.cross_check(model.fit(), model.sample())


CALLS: dict[str, Callable[[np.ndarray], object]] = {
    "fit": lambda y: ac.ARIMA(y, (1, 0, 1)).fit().std_errors,
    "sample": lambda y: ac.ARIMA(y, (1, 0, 0)).sample(),
    "cross_check": check,
    "analyze": lambda y: ac.analyze(y).forecast(6),
}


def print_resident_megabytes(name: str, n_calls: int) -> None:
    """Make the call on a new series of 100 rows each time. Print the resident memory early on, and at the end."""
    megabytes = []
    for number in range(1, n_calls + 1):
        CALLS[name](arma(100, ar=[0.5], seed=number))
        if number in (FIRST_MEASURED_CALL, n_calls):
            megabytes.append(psutil.Process().memory_info().rss / 1e6)
    print(megabytes)


def memory(n_calls: str = "2000") -> None:
    if int(n_calls) <= FIRST_MEASURED_CALL:
        sys.exit(f"Growth is measured from call {FIRST_MEASURED_CALL}, so there must be more calls than that.")
    rows = []
    for name in CALLS:
        early, late = run_json([sys.executable, __file__, "calls", name, n_calls])
        rows.append([f"`{name}`", f"{early:.0f}", f"{late - early:.1f}"])
    print_table(["call", f"MB at call {FIRST_MEASURED_CALL}", f"growth by call {n_calls}"], rows)


class Answer(NamedTuple):
    """How long a sampler went on after the first Ctrl-C, and the source files that were running when it stopped."""

    processor_seconds: float
    clock_seconds: float
    files: set[str]


def interrupt(sample: Callable[[], object], delay: float) -> Answer:
    """Call `sample` until another process sends SIGINT, which it does after `delay` of our processor seconds."""
    process = psutil.Process()
    due = sum(process.cpu_times()[:2]) + delay
    sender = subprocess.Popen([sys.executable, "-c", SENDER, str(process.pid), str(due)], stdout=subprocess.PIPE)
    try:
        while True:
            sample()
    except KeyboardInterrupt as error:
        processor_time = sum(process.cpu_times()[:2])
        clock_time = time.time()
        files = {Path(frame.filename).name for frame in traceback.extract_tb(error.__traceback__)}
    sender.terminate()
    sent_processor_time, sent_clock_time = map(float, sender.communicate()[0].split())
    return Answer(processor_time - sent_processor_time, clock_time - sent_clock_time, files)


def interrupts() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with SIGINT ignored.
    # An AR(2) model of an AR(2) series gets NUTS. An ARMA(2,2) model of white noise gets independence Metropolis.
    cases = {
        "NUTS": ([0.5, 0.3], (2, 0, 0), "nuts", "nuts.py"),
        "independence Metropolis": ([], (2, 0, 2), "nuts", "independence.py"),
        "SMC": ([0.5, 0.3], (2, 0, 0), "smc", "smc.py"),
    }
    rows = []
    for name, (ar, order, sampler, sampler_file) in cases.items():
        y = arma(N_INTERRUPTED_ROWS, ar)
        y[5::10] = np.nan
        ac.ARIMA(y[:300], order).sample(50, 2, seed=1, sampler=sampler)  # This compiles what is needed.

        def sample(y: np.ndarray = y, order: tuple[int, ...] = order, sampler: str = sampler) -> object:
            return ac.ARIMA(y, order).sample(seed=1, sampler=sampler)

        answers = [interrupt(sample, delay) for delay in INTERRUPT_AT]
        n_in_sampler = sum(sampler_file in answer.files for answer in answers)
        processor_seconds = max(answer.processor_seconds for answer in answers)
        clock_seconds = max(answer.clock_seconds for answer in answers)
        rows.append([name, f"{n_in_sampler} of {len(answers)}", f"{processor_seconds:.2f}", f"{clock_seconds:.2f}"])
    print_table(["sampler", "signals in the sampler itself", "longest wait, processor seconds", "by the clock"], rows)


if __name__ == "__main__":
    command, *arguments = sys.argv[1:]
    if command == "calls":
        print_resident_megabytes(arguments[0], int(arguments[1]))
    else:
        {"memory": memory, "interrupts": interrupts}[command](*arguments)
