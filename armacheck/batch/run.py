"""Running a recipe on every series. loky schedules local workers, and Dask a cluster's."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from itertools import batched
from pathlib import Path
from typing import Any

import pandas as pd

from ..models.basics import DataError, check_count
from ..progress import working
from ..reading import Options
from .inputs import LONG, Chunk, Loaded, read_frame, require_long, sort_key, split
from .recipe import Recipe, Row, make_recipe

# A worker takes a second or two to start, in which this many plain fits would be done.
WORTH_A_POOL = 1000
CHUNK = 100
# About how many plain fits a selection, and a cross-check, cost.
SELECTION_COST, CHECK_COST = 50, 500


def fit_many(
    frame: Any,
    order: Iterable[int] | str = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    check: bool = False,
    *,
    seasonal_order: Iterable[int] = (0, 0, 0, 0),
    period: int | None = None,
    constant: bool | None = None,
    likelihood: str = "exact",
    boxcox: float | str | None = None,
    steps: int = 0,
    level: float = 0.95,
    seed: int = 1,
    progress: bool = True,
) -> pd.DataFrame:
    """Fit every series of a table. The result has a row for each, sorted by `unique_id`.

    Its columns are the orders, each estimate and its error (`ar1`, `ar1_se`), `loglik`, the criteria, `nobs`, the
    codes of the `findings`, and `error`: null, or why that one series failed. It is the same for any number of
    workers.

    Args:
        frame: A long table (unique_id, ds, y) or a wide one (a column a series): pandas, polars, or a file's
            path. A long Dask DataFrame or Parquet folder is read by the workers.
        order: (p, d, q), or "auto" for `select_order` with `period`. The other model arguments are `ARIMA`'s.
        n_jobs: Local processes. None: all cores, if the batch is large enough to repay starting them.
        client: A `dask.distributed.Client`, to run on its cluster instead.
        check: Also sample each posterior, with `seed`, and add the cross-check's `verdict`.
        steps: Also forecast so far ahead, into forecast_1, lower_1, upper_1, … at `level`.
    """
    recipe = make_recipe(order, seasonal_order, period, constant, likelihood, boxcox, check, seed, steps, level)
    rows = [row for chunk in run(frame, recipe, n_jobs, client, progress=progress) for row in chunk]
    rows.sort(key=lambda row: sort_key(row["unique_id"]))
    table = pd.DataFrame(
        {name: pd.Series([row.get(name) for row in rows], dtype=kind) for name, kind in recipe.columns.items()}
    )
    return table.assign(unique_id=table["unique_id"].infer_objects())


def run(
    source: Any,
    recipe: Recipe,
    n_jobs: int | None,
    client: Any,
    keep: Callable[[Any], bool] = lambda name: True,
    options: Options | None = None,
    progress: bool = True,
) -> Iterator[list[Row]]:
    """The rows of the series to `keep`, a chunk at a time."""
    n_jobs = None if n_jobs is None else _cores() if n_jobs == -1 else check_count(n_jobs, "n_jobs", most=1024)
    if hasattr(source, "to_delayed"):
        yield from _partitions(source, recipe, client or _pool(n_jobs or _cores()))
        return
    cost = 1 + SELECTION_COST * (recipe.specification is None) + CHECK_COST * recipe.check
    cluster = None if client is None else client.get_executor(pure=False)
    total, chunks = _chunks(source, cluster, keep, options or Options(), max(1, CHUNK // cost))
    workers = sum(client.nthreads().values()) if client else n_jobs or (_cores() if total * cost > WORTH_A_POOL else 1)
    with working("Fitting", total, progress) as report:
        done = 0
        for rows in _in_order(cluster or _pool(workers), recipe.fit_chunk, chunks, 8 * max(workers, 1)):
            done += len(rows)
            report(f"{done:,} of {total:,} series", len(rows))
            yield rows


def _chunks(
    source: Any, cluster: Executor | None, keep: Callable[[Any], bool], options: Options, size: int
) -> tuple[int, Iterator[Chunk]]:
    if isinstance(source, str | os.PathLike):
        from . import parquet

        if (dataset := parquet.open_long(Path(source).expanduser())) is not None:
            return parquet.plan(dataset, cluster.map if cluster else map, keep, size)
        source = read_frame(os.fspath(source), options)
    if not (members := list(split(source))):
        raise DataError("The table holds no series.")
    members = [member for member in members if keep(member.name)]
    return len(members), (Loaded(list(each)) for each in batched(members, max(1, min(size, len(members) // 16))))


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


def _pool(workers: int) -> Any:
    """None for one worker: this process does the work."""
    import loky

    one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
    return loky.get_reusable_executor(workers, env=one_thread) if workers > 1 else None


def _in_order(
    executor: Executor | None, task: Callable[[Chunk], list[Row]], chunks: Iterator[Chunk], ahead: int
) -> Iterator[list[Row]]:
    """`Executor.map` would submit every chunk at once; this keeps only `ahead` of them in flight."""
    if executor is None:
        yield from map(task, chunks)
        return
    pending: deque[Future[list[Row]]] = deque()
    try:
        for chunk in chunks:
            pending.append(executor.submit(task, chunk))
            if len(pending) >= ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _fit_partition(partition: pd.DataFrame, recipe: Recipe) -> list[Row]:
    return recipe.fit_chunk(Loaded(list(split(partition))))


def _partitions(frame: Any, recipe: Recipe, scheduler: Any) -> Iterable[list[Row]]:
    import dask

    require_long(frame.columns)
    # The shuffle brings each series' rows into one partition, on the workers.
    partitions = frame[list(LONG)].shuffle("unique_id", shuffle_method="tasks").to_delayed()
    tasks = [dask.delayed(_fit_partition)(partition, dask.delayed(recipe, traverse=False)) for partition in partitions]
    return list(dask.compute(*tasks, scheduler=scheduler or "synchronous"))
