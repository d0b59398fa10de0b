"""Running chunks on workers that may die, as for lack of memory. loky manages local workers, and Dask a cluster's."""

import multiprocessing
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait

from .fitting import UNEXPECTED_ERROR_PREFIX, Row
from .inputs import Chunk, InMemoryChunk, InputSeries

type Task = Callable[[Chunk], list[Row]]
# A function that returns a working executor, replacing a broken one, or None if this process is to do the work.
type ExecutorSource = Callable[[], Executor | None]

# A series gets an error once it has killed this many workers on its own.
MAX_ATTEMPTS = 2
# If this many series in a row kill their workers, the machine is at fault, and the batch stops.
MAX_CONSECUTIVE_FAILURES = 3
# An idle worker waits this long for another batch, because starting one takes as long as a thousand fits.
IDLE_SECONDS = 120
WORKERS_KEEP_DYING = "Workers keep dying, perhaps for lack of memory. Give them more, or use fewer."


def local_pool(n_workers: int) -> Executor | None:
    """Return a pool of local processes, or None for a single worker and in a daemon, which may start no processes."""
    if n_workers < 2 or multiprocessing.current_process().daemon:
        return None
    import loky

    single_threaded = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    pool: Executor = loky.get_reusable_executor(n_workers, timeout=IDLE_SECONDS, env=single_threaded)
    return pool


def map_chunks(
    get_executor: ExecutorSource, task: Task, chunks: Iterator[Chunk], max_pending: int
) -> Iterator[list[Row]]:
    """Apply a task to each chunk, and yield the results in order.

    Unlike `Executor.map`, this submits only `max_pending` chunks ahead, and survives the death of a worker.
    """
    if get_executor() is None:
        yield from map(task, chunks)
        return
    pending: deque[tuple[Chunk, Future[list[Row]]]] = deque()

    def collect_oldest() -> list[Row]:
        """Wait for the oldest pending chunk, and return its rows."""
        chunk, future = pending.popleft()
        if not _is_worker_death(future.exception()):
            return future.result()
        # Let the other chunks finish, so that any further death can be blamed on the series being retried.
        wait([other_future for _, other_future in pending])
        return _retry_one_at_a_time(get_executor, task, chunk)

    try:
        for chunk in chunks:
            pending.append((chunk, _submit(get_executor, task, chunk)))
            if len(pending) >= max_pending:
                yield collect_oldest()
        while pending:
            yield collect_oldest()
    finally:
        for _, future in pending:
            future.cancel()


def _is_worker_death(error: BaseException | None) -> bool:
    """Tell whether a task's error means that its worker died, locally or on a Dask cluster."""
    distributed = sys.modules.get("distributed")  # Dask is optional, and is imported already if it is in use.
    if distributed is not None and isinstance(error, distributed.KilledWorker):
        return True
    return isinstance(error, BrokenExecutor)


def _submit(get_executor: ExecutorSource, task: Task, chunk: Chunk) -> Future[list[Row]]:
    """Submit one chunk. If the executor has just broken, return a future that has failed as if its worker had died."""
    executor = get_executor()
    assert executor is not None
    try:
        return executor.submit(task, chunk)
    except BrokenExecutor as error:
        failed_future: Future[list[Row]] = Future()
        failed_future.set_exception(error)
        return failed_future


def _retry_one_at_a_time(get_executor: ExecutorSource, task: Task, chunk: Chunk) -> list[Row]:
    """Run each series of a chunk whose worker died as a task of its own, so that only the one at fault fails."""
    rows: list[Row] = []
    n_consecutive_failures = 0
    for series in chunk.load():
        series_rows = _run_alone(get_executor, task, series)
        if series_rows is not None:
            n_consecutive_failures = 0
            rows.extend(series_rows)
            continue

        n_consecutive_failures += 1
        if n_consecutive_failures == MAX_CONSECUTIVE_FAILURES:
            raise BrokenExecutor(WORKERS_KEEP_DYING)
        message = f"{UNEXPECTED_ERROR_PREFIX} death of every worker that took this series, perhaps for lack of memory."
        rows.append({"unique_id": series.name, "error": message})
    return rows


def _run_alone(get_executor: ExecutorSource, task: Task, series: InputSeries) -> list[Row] | None:
    """Run a task on a single series. Return None if its worker dies at every attempt."""
    for _ in range(MAX_ATTEMPTS):
        future = _submit(get_executor, task, InMemoryChunk([series]))
        if not _is_worker_death(future.exception()):
            return future.result()
    return None
