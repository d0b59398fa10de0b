"""The command for many series. Its docstring is its help text."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from armacheck.batch import WORKERS_KEEP_DYING, as_csv_cell, make_settings, open_results_file, run_batch
from armacheck.support.basics import DataError, ModelError, console
from armacheck.tables import ReadOptions, as_conditions, as_marked_values

from . import options
from .output import print_json, print_message
from .parsing import (
    parse_bounds,
    parse_boxcox,
    parse_conditions,
    parse_list,
    parse_order,
    parse_period,
    parse_seasonal_order,
    parse_terms,
    parse_values,
)

# Where there is no terminal for a progress bar, a message is printed each time that this many more series are done.
N_SERIES_PER_MESSAGE = 5000
# How long to wait for a Dask scheduler to answer.
CONNECTION_TIMEOUT_SECONDS = 10

FILE_HELP = (
    "A long table, with the columns unique_id (the series' name), ds (the time) and y (the value); a table with a "
    "column or a row for each series; or a folder of Parquet files. Give - to read standard input."
)


def batch(
    file: Annotated[Path, Argument(metavar="FILE", help=FILE_HELP)],
    out: Annotated[Path, Option(help="The CSV file for the results. Run the same command again to resume.")],
    exog: options.Exog = None,
    sheet: options.Sheet = None,
    decimal: options.Decimal = None,
    day_first: options.DayFirst = None,
    encoding: options.Encoding = None,
    missing: options.Missing = None,
    where: options.Where = None,
    frequency: options.Frequency = None,
    dated_by: options.DatedBy = None,
    values: options.Values = None,
    repeated: options.Repeated = None,
    order: options.Order = None,
    seasonal: options.Seasonal = None,
    period: options.Period = None,
    likelihood: options.Likelihood = "exact",
    constant: options.Constant = None,
    boxcox: options.BoxCox = None,
    shift: options.Shift = 0.0,
    terms: options.Terms = None,
    analyze: Annotated[bool, Option("--analyze", help="Analyse each series, as `armacheck analyze` does.")] = False,
    holidays: options.Holidays = None,
    bounds: options.Bounds = "auto",
    check: Annotated[bool, Option("--check", help="Also cross-check each fit against its posterior.")] = False,
    steps: Annotated[int, Option(help="The number of periods to forecast for each series.")] = 0,
    level: options.Level = 0.95,
    jobs: Annotated[
        int | None, Option(help="The number of local processes. Default: one for each core, if the batch is large.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler, instead of locally.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the --out file, instead of resuming.")] = False,
    seed: options.Seed = 1,
    as_json: options.Json = False,
) -> None:
    """Fit many series, and write a row of results for each as soon as it is done."""
    # An analysis chooses a transform by default, so for it "none" must stay distinct from an absent option.
    forbids_transform = analyze and boxcox == "none"
    settings = make_settings(
        order="auto" if order is None or order == "auto" else parse_order(order),
        seasonal_order=parse_seasonal_order(seasonal),
        period=parse_period(period),
        constant=constant,
        likelihood=likelihood,
        boxcox="none" if forbids_transform else parse_boxcox(boxcox),
        check=check,
        seed=seed,
        steps=steps,
        level=level,
        terms=parse_terms(terms, day_first),
        analyze=analyze,
        exog=parse_list(exog),
        shift=shift,
        holidays=holidays,
        bounds=parse_bounds(bounds),
    )
    read_options = ReadOptions(
        sheet=sheet,
        decimal=decimal,
        day_first=day_first,
        encoding=encoding,
        missing=tuple(missing or ()),
        where=as_conditions(parse_conditions(where)),
        frequency=frequency,
        dated_by=dated_by,
        values=as_marked_values(parse_values(values)),
        repeated=repeated,
    )
    if str(file) != "-" and not file.exists():
        raise DataError(f"{file} does not exist.")

    with _dask_client(scheduler) as client, open_results_file(out, file, settings, read_options, overwrite) as results:
        n_done = len(results.finished_names)
        if n_done:
            print_message(f"Resuming: {out} has {n_done:,} series already.")

        def is_unfinished(name: Any) -> bool:
            """Tell whether a series still has to be fitted."""
            return as_csv_cell(name) not in results.finished_names

        try:
            for rows in run_batch(file, settings, jobs, client, is_unfinished, read_options):
                results.append(rows)
                n_done += len(rows)
                passed_a_multiple = n_done % N_SERIES_PER_MESSAGE < len(rows)
                if passed_a_multiple and not console().is_terminal:
                    print_message(f"{n_done:,} series done.")
        except BrokenExecutor:
            raise DataError(f"{WORKERS_KEEP_DYING} Then run the command again to resume.") from None

    _print_outcome(out, n_done, results.n_failed, as_json)


def _print_outcome(out: Path, n_series: int, n_failed: int, as_json: bool) -> None:
    """Say how many series the file of results holds, and how many of them failed."""
    if as_json:
        print_json({"out": str(out), "series": n_series, "failed": n_failed})
        return
    message = f"{out} has {n_series:,} series, of which {n_failed:,} failed."
    if n_failed:
        message += " See its error column."
    print_message(message, style="")


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
    """Connect to the Dask scheduler at an address, and yield its client. Without an address, yield None."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ModelError("--scheduler needs Dask: install armacheck with its `dask` extra.") from None
    try:
        client = Client(address, timeout=CONNECTION_TIMEOUT_SECONDS)
    except (OSError, ValueError) as error:
        raise ModelError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client
