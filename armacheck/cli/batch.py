"""The command for many series."""

from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from armacheck.batch import DIED, as_cell, make_recipe, open_ledger, run
from armacheck.support.basics import DataError, ModelError, console
from armacheck.tables import Options, as_conditions

from . import options as o
from .output import show_json, tell

REPORT_EVERY = 5000


def batch(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A long or wide table, or one with periods across; or a Parquet folder.")
    ],
    out: Annotated[Path, Option(help="The CSV file for the results. Run the same command again to resume.")],
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    day_first: o.DayFirst = None,
    encoding: o.Encoding = None,
    missing: o.Missing = None,
    where: o.Where = None,
    frequency: o.Frequency = None,
    order: o.Order = None,
    seasonal: o.Seasonal = None,
    period: o.Period = None,
    likelihood: o.Likelihood = "exact",
    constant: o.Constant = None,
    boxcox: o.BoxCox = None,
    terms: o.Terms = None,
    analyze: Annotated[bool, Option("--analyze", help="Analyse each series, as armacheck analyze does.")] = False,
    check: Annotated[bool, Option("--check", help="Also cross-check each fit.")] = False,
    steps: Annotated[int, Option(help="Also forecast so many periods ahead.")] = 0,
    level: o.Level = 0.95,
    jobs: Annotated[int | None, Option(help="Local processes. Default: all cores, for a large batch.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Start afresh, replacing --out.")] = False,
    seed: o.Seed = 1,
    as_json: o.Json = False,
) -> None:
    """Fit many series, writing a row for each as it goes."""
    automatic = order in (None, "auto")
    plain, seasonal_order = o.orders("0,0,0" if automatic else str(order), seasonal)
    model = (
        "auto" if automatic else plain,
        seasonal_order,
        o.period(period),
        constant,
        likelihood,
        "none" if analyze and boxcox == "none" else o.power(boxcox),
    )
    recipe = make_recipe(*model, check, seed, steps, level, o.parse_terms(terms), analyze)
    conditions = as_conditions(o.conditions(where))
    options = Options((), sheet, decimal, day_first, encoding, tuple(missing or ()), conditions, frequency)
    if str(file) != "-" and not file.exists():
        raise DataError(f"{file} does not exist.")
    with _connected(scheduler) as client, open_ledger(out, file, recipe, options, overwrite) as ledger:
        if count := len(ledger.done):
            tell(f"Resuming: {out} has {count:,} series already.")
        try:
            for rows in run(file, recipe, jobs, client, lambda name: as_cell(name) not in ledger.done, options):
                ledger.append(rows)
                count += len(rows)
                if count % REPORT_EVERY < len(rows) and not console().is_terminal:
                    tell(f"{count:,} series done.")
        except BrokenExecutor:
            raise DataError(f"{DIED} Then run the command again to resume.") from None
    if as_json:
        show_json({"out": str(out), "series": count, "failed": ledger.failed})
    else:
        tell(
            f"{out} has {count:,} series, of which {ledger.failed:,} failed."
            + " See its error column." * bool(ledger.failed),
            "",
        )


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ModelError("--scheduler needs Dask: install armacheck with its `dask` extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ModelError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client
