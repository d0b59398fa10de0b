"""The commands for one series."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import pandas as pd
import typer
from typer import Option

from armacheck.arima import ARIMA
from armacheck.mle.base_fit import record_of
from armacheck.models.data import describe
from armacheck.support.basics import ModelError, check_count, check_level, showing_progress

from .job import Job, takes_job
from .options import Level
from .output import check_fields, fit_fields, forecast_fields, forecast_summary, show, show_json, tell

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.crosscheck import CrossCheck

app = typer.Typer(
    help="ARIMA models by maximum likelihood, checked against the posterior of the same likelihood.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
Report = Annotated[Path | None, Option(help="Also write an HTML report here.")]
# These findings say that the model itself can be bettered.
CURABLE = {"autocorrelated_residuals", "boundary", "multimodal", "near_cancellation", "near_unit_root", "non_gaussian"}
CURABLE |= {"outliers", "singular_hessian", "underfitted"}


def _require_place(report: Path | None, job: Job) -> None:
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise ModelError(f"--report {report} must name a file in a folder that exists.")
    if report and job.file and report.resolve() == job.file.resolve():
        raise ModelError("--report names the data file, which it would overwrite. Choose another name.")


def _write(report: Path | None, result: "Analysis | CrossCheck", steps: int | None, exog: pd.DataFrame | None) -> None:
    if report:
        with showing_progress("Drawing the report"):
            import matplotlib

            matplotlib.use("agg")
            result.to_html(report, steps=steps, exog=exog, command=shlex.join(["armacheck", *sys.argv[1:]]))
        tell(f"Wrote {report}.")


@app.command()
@takes_job
def analyze(
    job: Job,
    steps: Annotated[
        int | None, Option(help="How many periods to forecast. Default: 12, or as far as --exog goes.")
    ] = None,
    level: Level = 0.95,
    report: Report = None,
    outliers: Annotated[bool, Option(help="Look for pulses, steps and decays.")] = True,
    calendar: Annotated[bool, Option(help="Try weekdays, Easter and a second cycle.")] = True,
) -> None:
    """Choose a model that can be reported, cross-check it, and forecast with the doubt in that choice."""
    _require_place(report, job)
    if steps is None:
        steps = 12 if not job.exog else 0 if job.future is None else len(job.future)
    future, level = job.future_for(steps) if check_count(steps, "--steps", 0) else None, check_level(level)
    result = job.analyze(outliers, calendar)
    table = result.forecast(steps, future, level) if steps else None
    with showing_progress("Sampling"):
        checked = result.check
    _write(report, result, steps or None, future)
    if job.as_json:
        tables = {"decisions": result.decisions, "outliers": result.outliers.astype({"time": str})}
        fields = {name: each.to_dict("records") for name, each in (tables | {"candidates": result.candidates}).items()}
        others = {"boxcox": result.fit.boxcox, "code": result.code, "seed": job.seed}
        show_json(check_fields(checked) | fields | others | ({} if table is None else forecast_fields(table, level)))
        return
    show(result.summary())
    if table is not None:
        show(forecast_summary(f"A mixture of {len(result.candidates)} models", table, level))


@app.command()
@takes_job
def check(
    job: Job,
    report: Report = None,
    draws: Annotated[int, Option(help="Draws to keep from each chain.")] = 1000,
    chains: Annotated[int, Option(help="The number of chains.")] = 4,
) -> None:
    """Fit a model, sample its posterior, and say whether the ML table can be reported as it stands."""
    _require_place(report, job)
    result = job.fit()
    with showing_progress("Sampling"):
        from armacheck.analyses.crosscheck import cross_check

        checked = cross_check(result, ARIMA.from_fit(result).sample(draws, chains, job.seed))
    _write(report, checked, None, job.future)
    if job.as_json:
        show_json(check_fields(checked) | {"seed": job.seed})
    else:
        show(checked.summary())
    if job.order is None and CURABLE & {finding.code for finding in checked.findings}:
        tell(
            "`armacheck analyze` acts on such findings: it also chooses the transform, the outliers and the calendar.",
            "",
        )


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
    future, result = job.future_for(steps), job.fit()
    table = result.forecast(steps, future, level)
    if job.as_json:
        show_json(fit_fields(result) | forecast_fields(table, level))
    else:
        show(replace(forecast_summary(describe(record_of(result).design), table, level), findings=result.findings))
