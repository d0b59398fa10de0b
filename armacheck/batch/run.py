"""Running a recipe on every series."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from itertools import batched
from pathlib import Path
from typing import Any

import pandas as pd

from armacheck.models.terms import Term
from armacheck.reading import LONG, require_long
from armacheck.support.basics import DataError, check_count, showing_progress, usable_cores
from armacheck.tables import Options

from .inputs import Chunk, FromFile, Loaded, Member, read_members, sort_key, split
from .recipe import Recipe, Row, make_recipe
from .workers import in_order, local_pool

# A worker takes a second or two to start, in which this many plain fits would be done.
WORTH_A_POOL = 1000
CHUNK = 100
# About how many plain fits a selection, a cross-check and an analysis cost.
SELECTION_COST, CHECK_COST, ANALYSIS_COST = 50, 500, 200


def fit_many(
    frame: Any,
    order: Iterable[int] | str = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    check: bool = False,
    *,
    seasonal_order: Iterable[int] = (0, 0, 0, 0),
    period: float | None = None,
    constant: bool | None = None,
    likelihood: str = "exact",
    boxcox: float | str | None = None,
    steps: int = 0,
    level: float = 0.95,
    seed: int = 1,
    progress: bool = True,
    terms: Iterable[Term] = (),
    analyze: bool = False,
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
        analyze: Run `analyze` on each series, with `period`, `terms` and any orders that are given. The rows gain
            `model`, `boxcox`, `terms` and median_1, …. It chooses the transform unless `boxcox` is given, or "none".
    """
    recipe = make_recipe(
        order, seasonal_order, period, constant, likelihood, boxcox, check, seed, steps, level, terms, analyze
    )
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
    n_jobs = None if n_jobs is None else usable_cores() if n_jobs == -1 else check_count(n_jobs, "n_jobs", most=1024)
    if hasattr(source, "to_delayed"):
        yield from _partitions(source, recipe, client, n_jobs or usable_cores())
        return
    cost = (
        1 + SELECTION_COST * (recipe.specification is None) + CHECK_COST * recipe.check + ANALYSIS_COST * recipe.analyze
    )
    cluster = None if client is None else client.get_executor(pure=False)
    total, chunks = _chunks(source, cluster, keep, options or Options(), max(1, CHUNK // cost))
    workers = (
        sum(client.nthreads().values()) if client else n_jobs or (usable_cores() if total * cost > WORTH_A_POOL else 1)
    )
    with showing_progress("Fitting", total, progress) as report:
        done = 0
        for rows in in_order(lambda: cluster or local_pool(workers), recipe.fit_chunk, chunks, 8 * max(workers, 1)):
            done += len(rows)
            report(f"{done:,} of {total:,} series", len(rows))
            yield rows


def _chunks(
    source: Any, cluster: Executor | None, keep: Callable[[Any], bool], options: Options, size: int
) -> tuple[int, Iterator[Chunk]]:
    if not isinstance(source, str | os.PathLike):
        return _loaded(list(split(source)), keep, size)
    from . import parquet

    if (pieces := parquet.open_long(Path(source).expanduser(), options)) is None:
        total, chunks = _loaded(read_members(os.fspath(source), options), keep, size)
    else:
        total, chunks = parquet.plan(pieces, cluster.map if cluster else map, keep, size)
    return total, (FromFile(chunk, options) for chunk in chunks)


def _loaded(members: list[Member], keep: Callable[[Any], bool], size: int) -> tuple[int, Iterator[Chunk]]:
    if not members:
        raise DataError("The table holds no series.")
    members = [member for member in members if keep(member.name)]
    return len(members), (Loaded(list(each)) for each in batched(members, max(1, min(size, len(members) // 16))))


def _fit_partition(partition: pd.DataFrame, recipe: Recipe) -> list[Row]:
    return recipe.fit_chunk(Loaded(list(split(partition))))


def _partitions(frame: Any, recipe: Recipe, client: Any, workers: int) -> Iterator[list[Row]]:
    import dask

    frame = frame.reset_index() if frame.index.name in set(LONG) - set(frame.columns) else frame
    require_long(frame.columns)
    # The shuffle brings each series' rows into one partition, on the workers.
    partitions = frame[list(LONG)].shuffle("unique_id", shuffle_method="tasks").to_delayed()
    tasks = [dask.delayed(_fit_partition)(partition, dask.delayed(recipe, traverse=False)) for partition in partitions]
    if client is None:
        yield from dask.compute(*tasks, scheduler=local_pool(workers) or "synchronous")
        return
    from distributed import KilledWorker

    try:
        yield from client.gather(client.compute(tasks))
    except KilledWorker:
        raise DataError(
            "Workers keep dying on one partition, perhaps for lack of memory. Pass the table as a Parquet folder or "
            "a pandas DataFrame instead: a series that kills its worker then fails alone."
        ) from None
