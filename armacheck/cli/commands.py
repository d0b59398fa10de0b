"""The commands for one series."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer
from typer import Option

from ..arima import ARIMA
from ..mle.display import Summary, number
from ..mle.fit import record_of
from ..models.basics import DataError, ModelError, check_count, working
from ..models.data import describe
from .job import Job, takes_job
from .options import Level
from .output import check_fields, fit_fields, show, show_json, tell

app = typer.Typer(
    help="ARIMA models by maximum likelihood, checked against the posterior of the same likelihood.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
@takes_job
def check(
    job: Job,
    report: Annotated[Path | None, Option(help="Also write an HTML report here.")] = None,
    draws: Annotated[int, Option(help="Draws to keep from each chain.")] = 1000,
    chains: Annotated[int, Option(help="The number of chains.")] = 4,
) -> None:
    """Fit a model, sample its posterior, and say whether the ML table can be reported as it stands."""
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise ModelError(f"--report {report} must name a file in a folder that exists.")
    if report and job.file and report.resolve() == job.file.resolve():
        raise ModelError("--report names the data file, which it would overwrite. Choose another name.")
    result = job.fit()
    with working("Sampling"):
        from ..analyses.crosscheck import cross_check

        checked = cross_check(result, ARIMA.from_fit(result).sample(draws, chains, job.seed))
    if report:
        with working("Drawing the report"):
            import matplotlib

            matplotlib.use("agg")
            checked.to_html(report, exog=job.future, command=shlex.join(["armacheck", *sys.argv[1:]]))
        tell(f"Wrote {report}.")
    if job.as_json:
        show_json(check_fields(checked) | {"seed": job.seed})
    else:
        show(checked.summary())


@app.command()
@takes_job
def fit(job: Job) -> None:
    """Fit a model by maximum likelihood."""
    result = job.fit()
    if job.as_json:
        show_json(fit_fields(result))
    else:
        show(result.summary())


@app.command()
@takes_job
def select(
    job: Job,
    max_p: Annotated[int, Option(help="The largest AR order.")] = 3,
    max_q: Annotated[int, Option(help="The largest MA order.")] = 3,
    d: Annotated[int | None, Option("--d", help="The number of differences. Default: by KPSS tests.")] = None,
    criterion: Annotated[str, Option(help="aicc, aic or bic.")] = "aicc",
) -> None:
    """Choose the orders, and show the models that were compared."""
    selection = job.select(max_p=max_p, max_q=max_q, d=d, criterion=criterion)
    if job.as_json:
        show_json(fit_fields(selection.best) | {"table": selection.table.to_dict("records")})
    else:
        show(selection.summary())
        show(selection.best.summary())


@app.command()
@takes_job
def forecast(
    job: Job,
    steps: Annotated[int, Option(help="How many periods ahead.")] = 12,
    level: Level = 0.95,
) -> None:
    """Forecast, with intervals. Regressors' future values go in rows at the end of FILE, with the series empty."""
    future = job.future
    if job.exog and (known := 0 if future is None else len(future)) < check_count(steps, "--steps"):
        raise DataError(
            f"Forecasting {steps} steps needs {job.exog} for each, but FILE has them for {known}. Add rows at "
            "its end with the series left empty, or lower --steps."
        )
    result = job.fit()
    table = result.forecast(steps, None if future is None else future.head(steps), level)
    labels = list(table.index.astype(str))
    if job.as_json:
        rows = table.set_axis(pd.Index(labels, name="time")).reset_index().to_dict("records")
        show_json(fit_fields(result) | {"level": level, "forecast": rows} | table.attrs)
    else:
        text = table.map(number, error=table["se"].iloc[0]).set_axis(labels)
        show(
            Summary(
                describe(record_of(result).design), [f"Forecasts with {level:.0%} intervals"], text, result.findings
            )
        )
