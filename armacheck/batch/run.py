"""Running a batch: dividing the series into chunks, choosing the workers, and gathering the rows of results."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import batched
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from armacheck.models.terms import Term
from armacheck.reading import LONG_COLUMNS, require_long_columns
from armacheck.support.basics import DataError, check_count, showing_progress, usable_cores
from armacheck.tables import ReadOptions

from .cleaning import CleaningChunk
from .fitting import Row, fit_chunk
from .inputs import (
    Chunk,
    InMemoryChunk,
    InputSeries,
    name_sort_key,
    read_all_series,
    require_regressors,
    split_into_series,
)
from .settings import BatchSettings, make_settings
from .workers import local_pool, map_chunks

# Work is measured in fits of a model whose orders are given. These are the approximate costs of the other tasks.
SELECTION_COST = 50
CHECK_COST = 500
ANALYSIS_COST = 200
# A worker takes a second or two to start, in which this much work could be done. A smaller batch starts none.
MAX_COST_WITHOUT_WORKERS = 1000
# A chunk holds about this much work, but a small batch is still divided into about `MIN_CHUNKS` chunks.
CHUNK_COST = 100
MIN_CHUNKS = 16
# At most this many chunks for each worker are submitted and not yet collected.
MAX_PENDING_CHUNKS_PER_WORKER = 8
# The largest `n_jobs` that is accepted.
MAX_JOBS = 1024


def fit_many(
    frame: Any,
    order: Iterable[int] | Literal["auto"] = "auto",
    n_jobs: int | None = None,
    client: Any = None,
    check: bool = False,
    *,
    seasonal_order: Iterable[int] = (0, 0, 0, 0),
    period: float | Iterable[float] | None = None,
    constant: bool | None = None,
    likelihood: Literal["exact", "conditional", "conditional-mean", "restricted"] = "exact",
    boxcox: float | Literal["mle", "auto", "none"] | None = None,
    steps: int = 0,
    level: float = 0.95,
    seed: int = 1,
    progress: bool = True,
    terms: Iterable[Term] = (),
    analyze: bool = False,
    exog: Iterable[str] = (),
    shift: float = 0.0,
    holidays: str | None = None,
    bounds: Iterable[float | None] | Literal["auto"] | None = "auto",
) -> pd.DataFrame:
    """Fit an ARIMA model to every series of a table.

    A series that cannot be fitted gets a message in the `error` column, and does not stop the others. The results
    are the same for any number of workers.

    Args:
        frame: A long table with the columns `unique_id`, `ds` (the time) and `y`, or a wide table with a column for
            each series. It may be a pandas or polars DataFrame, or the path of a file. A long Dask DataFrame or
            Parquet folder is read by the workers.
        order: The orders (p, d, q), or "auto" to run `select_order` on each series.
        n_jobs: The number of local processes, or -1 for one on each core. By default all cores are used, if the batch
            is large enough to repay starting them.
        client: A `dask.distributed.Client`, to run on its cluster instead of locally.
        check: Whether to sample each posterior too, and add the `verdict` of the cross-check.
        seasonal_order: The seasonal orders and period (P, D, Q, s). With automatic orders, give `period` instead.
        period: The seasonal period for automatic orders or an analysis. By default it comes from the dates. An
            analysis takes several too, such as (24, 168).
        constant: Whether the model has a mean, or a drift if it is differenced. See `ARIMA` for the default.
        likelihood: "exact", "conditional", "conditional-mean" or "restricted", as in `ARIMA`. Automatic orders need
            "exact".
        boxcox: A Box-Cox power (0 takes logs), or "mle" to estimate it. By default there is no transform, but an
            analysis chooses one for itself unless this is "none".
        steps: The number of periods to forecast, up to 1000.
        level: The coverage of the forecast intervals, between 0 and 1.
        seed: The seed for sampling. Each cross-check combines it with the name of its series.
        progress: Whether to show a progress bar.
        terms: Regressors from `armacheck.terms` to include in every model.
        analyze: Whether to run `analyze` on each series, with `period`, `terms` and any orders that are given.
        exog: The columns that hold regressors. In a wide table, all the series share them. Their future values, which
            a forecast needs, go in rows after a series' last value, with the series itself left empty.
        shift: What is added to each series before its Box-Cox transform, if `order` is given and `analyze` is not.
        holidays: A country or region, such as "GB", whose public holidays each analysis tries.
        bounds: The lowest and the highest possible value for each analysis, as `analyze` takes them.

    Returns:
        A DataFrame with a row for each series, sorted by `unique_id`. Its columns are the orders, each estimate and
        its standard error (`ar1`, `ar1_se`), `loglik`, `aic`, `aicc`, `bic`, `nobs`, the codes of the `findings`, and
        `error`, which is null unless the series failed. Forecasts add `forecast_1`, `lower_1`, `upper_1` and so on.
        An analysis adds `model`, `boxcox`, `terms` and `median_1` and so on. For each of your regressors and terms it
        adds the row of `Analysis.effects`, as `NAME_effect`, `NAME_lower`, `NAME_upper` and `NAME_pvalue`.

    Raises:
        DataError: If the table cannot be read, is neither long nor wide, holds no series, or lacks a regressor.
        ModelError: If an argument is invalid, or contradicts another.

    Examples:
        >>> import pandas as pd
        >>> wide = pd.DataFrame({"huron": ac.datasets.load("lake_huron").to_numpy(), "flat": 1.0})
        >>> results = ac.fit_many(wide, order=(2, 0, 0), progress=False).set_index("unique_id")
        >>> round(float(results.loc["huron", "ar1"]), 2)
        1.04
        >>> results["error"].notna().to_dict()
        {'flat': True, 'huron': False}
    """
    settings = make_settings(
        order=order,
        seasonal_order=seasonal_order,
        period=period,
        constant=constant,
        likelihood=likelihood,
        boxcox=boxcox,
        check=check,
        seed=seed,
        steps=steps,
        level=level,
        terms=terms,
        analyze=analyze,
        exog=exog,
        shift=shift,
        holidays=holidays,
        bounds=bounds,
    )

    rows: list[Row] = []
    for chunk_rows in run_batch(frame, settings, n_jobs, client, progress=progress):
        rows.extend(chunk_rows)
    rows.sort(key=lambda row: name_sort_key(row["unique_id"]))

    columns = {}
    for name, dtype in settings.column_types.items():
        columns[name] = pd.Series([row.get(name) for row in rows], dtype=dtype)
    table = pd.DataFrame(columns)
    return table.assign(unique_id=table["unique_id"].infer_objects())


def run_batch(
    source: Any,
    settings: BatchSettings,
    n_jobs: int | None,
    client: Any,
    is_wanted: Callable[[Any], bool] = lambda name: True,
    options: ReadOptions | None = None,
    progress: bool = True,
) -> Iterator[list[Row]]:
    """Fit the series of a table, and yield their rows a chunk at a time.

    Args:
        source: A table, or the path of a file or a Parquet folder.
        settings: What to do to each series.
        n_jobs: The number of local processes, as `fit_many` takes it.
        client: A Dask client, or None to work locally.
        is_wanted: Tells from a series' name whether to fit it. A resumed batch skips the finished ones in this way.
        options: The user's choices for reading a file.
        progress: Whether to show a progress bar.
    """
    if n_jobs is not None:
        n_jobs = usable_cores() if n_jobs == -1 else check_count(n_jobs, "n_jobs", 1, MAX_JOBS)
    is_dask_frame = hasattr(source, "to_delayed")
    if is_dask_frame:
        yield from _fit_dask_frame(source, settings, client, n_jobs or usable_cores())
        return

    cost_per_series = _cost_per_series(settings)
    chunk_size = max(1, CHUNK_COST // cost_per_series)
    cluster = None if client is None else client.get_executor(pure=False)
    n_series, chunks = _divide_into_chunks(
        source, cluster, is_wanted, options or ReadOptions(), chunk_size, settings.exog
    )

    n_workers = _count_workers(client, n_jobs, total_cost=n_series * cost_per_series)
    max_pending = MAX_PENDING_CHUNKS_PER_WORKER * max(n_workers, 1)
    task = partial(fit_chunk, settings)
    with showing_progress("Fitting", n_series, progress) as report_progress:
        n_done = 0
        for rows in map_chunks(lambda: cluster or local_pool(n_workers), task, chunks, max_pending):
            n_done += len(rows)
            report_progress(f"{n_done:,} of {n_series:,} series", len(rows))
            yield rows


def _cost_per_series(settings: BatchSettings) -> int:
    """Estimate the work for one series, in fits of a model whose orders are given."""
    cost = 1
    if settings.specification is None:
        cost += SELECTION_COST
    if settings.check:
        cost += CHECK_COST
    if settings.analyze:
        cost += ANALYSIS_COST
    return cost


def _count_workers(client: Any, n_jobs: int | None, total_cost: int) -> int:
    """Return the number of threads in the cluster, or else the number of local processes to use."""
    if client:
        return int(sum(client.nthreads().values()))
    if n_jobs:
        return n_jobs
    return usable_cores() if total_cost > MAX_COST_WITHOUT_WORKERS else 1


def _divide_into_chunks(
    source: Any,
    cluster: Executor | None,
    is_wanted: Callable[[Any], bool],
    options: ReadOptions,
    chunk_size: int,
    exog: tuple[str, ...],
) -> tuple[int, Iterator[Chunk]]:
    """Return the number of wanted series in a table or file, and chunks of about `chunk_size` of them."""
    if not isinstance(source, str | os.PathLike):
        return _chunks_in_memory(split_into_series(source, exog), is_wanted, chunk_size)

    from . import parquet  # Arrow's dataset module is imported only when it may be needed.

    row_groups = parquet.open_long_table(Path(source).expanduser(), options, exog)
    if row_groups is None:
        n_series, chunks = _chunks_in_memory(read_all_series(os.fspath(source), options, exog), is_wanted, chunk_size)
    else:
        n_series, chunks = parquet.plan_chunks(row_groups, cluster.map if cluster else map, is_wanted, chunk_size, exog)
    return n_series, (CleaningChunk(chunk, options, has_raw_cells=row_groups is not None) for chunk in chunks)


def _chunks_in_memory(
    all_series: list[InputSeries], is_wanted: Callable[[Any], bool], max_chunk_size: int
) -> tuple[int, Iterator[Chunk]]:
    """Return the number of wanted series among those in memory, and chunks of them."""
    if not all_series:
        raise DataError("The table holds no series.")
    wanted_series = [series for series in all_series if is_wanted(series.name)]
    chunk_size = max(1, min(max_chunk_size, len(wanted_series) // MIN_CHUNKS))
    chunks = (InMemoryChunk(list(group)) for group in batched(wanted_series, chunk_size))
    return len(wanted_series), chunks


def _fit_partition(partition: pd.DataFrame, settings: BatchSettings) -> list[Row]:
    """Fit all the series in one partition of a Dask DataFrame."""
    return fit_chunk(settings, InMemoryChunk(split_into_series(partition, settings.exog)))


def _fit_dask_frame(frame: Any, settings: BatchSettings, client: Any, n_workers: int) -> Iterator[list[Row]]:
    """Fit the series of a long Dask DataFrame with a task for each partition, and yield each partition's rows."""
    import dask

    if frame.index.name in set(LONG_COLUMNS) - set(frame.columns):
        frame = frame.reset_index()
    require_long_columns(frame.columns)
    require_regressors(frame.columns, settings.exog)

    # The shuffle brings each series' rows into one partition, on the workers.
    partitions = frame[[*LONG_COLUMNS, *settings.exog]].shuffle("unique_id", shuffle_method="tasks").to_delayed()
    tasks = [
        dask.delayed(_fit_partition)(partition, dask.delayed(settings, traverse=False)) for partition in partitions
    ]
    if client is None:
        yield from dask.compute(*tasks, scheduler=local_pool(n_workers) or "synchronous")
        return

    from distributed import KilledWorker

    try:
        yield from client.gather(client.compute(tasks))
    except KilledWorker:
        raise DataError(
            "Workers keep dying on one partition, perhaps for lack of memory. Pass the table as a Parquet folder or "
            "a pandas DataFrame instead: a series that kills its worker then fails alone."
        ) from None
