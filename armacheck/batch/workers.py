"""Running tasks on workers that may die. loky schedules local ones, and Dask a cluster's."""

import multiprocessing
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait

from .inputs import Chunk, Loaded, Member
from .recipe import UNEXPECTED, Row

type Task = Callable[[Chunk], list[Row]]
# If so many series in a row kill a worker, the fault is the machine's.
MOST_DEATHS = 3
# Seconds for which an idle worker waits for the next batch. Starting one takes as long as a thousand fits.
IDLE = 120
DIED = "Workers keep dying, perhaps for lack of memory. Give them more, or use fewer."


def local_pool(workers: int) -> Executor | None:
    """None if this process does the work: for one worker, and in a daemon, which may start no others."""
    if workers < 2 or multiprocessing.current_process().daemon:
        return None
    import loky

    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    pool: Executor = loky.get_reusable_executor(workers, timeout=IDLE, env=one_thread)
    return pool


def is_death(error: BaseException | None) -> bool:
    cluster = sys.modules.get("distributed")
    return isinstance(error, BrokenExecutor) or (cluster is not None and isinstance(error, cluster.KilledWorker))


def in_order(
    pool: Callable[[], Executor | None], task: Task, chunks: Iterator[Chunk], ahead: int
) -> Iterator[list[Row]]:
    """`Executor.map` would submit every chunk at once; this keeps only `ahead` of them in flight.

    `pool` is called for each, and replaces an executor that is broken.
    """
    if pool() is None:
        yield from map(task, chunks)
        return
    pending: deque[tuple[Chunk, Future[list[Row]]]] = deque()

    def oldest() -> list[Row]:
        chunk, future = pending.popleft()
        if not is_death(future.exception()):
            return future.result()
        wait([other for _, other in pending])  # So that the next death can have only one cause.
        return singly(pool, task, chunk)

    try:
        for chunk in chunks:
            pending.append((chunk, _submit(pool, task, chunk)))
            if len(pending) >= ahead:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for _, future in pending:
            future.cancel()


def _submit(pool: Callable[[], Executor | None], task: Task, chunk: Chunk) -> Future[list[Row]]:
    executor = pool()
    assert executor is not None
    try:
        return executor.submit(task, chunk)
    except BrokenExecutor as error:
        failed: Future[list[Row]] = Future()
        failed.set_exception(error)
        return failed


def singly(pool: Callable[[], Executor | None], task: Task, chunk: Chunk) -> list[Row]:
    """The rows of a chunk whose worker died, a series at a time. One that kills again, twice, gets an error."""

    def rows_of(member: Member) -> list[Row] | None:
        for _ in range(2):
            if not is_death((future := _submit(pool, task, Loaded([member]))).exception()):
                return future.result()
        return None

    rows, deaths = list[Row](), 0
    for member in chunk.members():
        found = rows_of(member)
        if (deaths := deaths + 1 if found is None else 0) == MOST_DEATHS:
            raise BrokenExecutor(DIED)
        error = f"{UNEXPECTED} death of every worker that took this series, perhaps for lack of memory."
        rows += found or [{"unique_id": member.name, "error": error}]
    return rows
