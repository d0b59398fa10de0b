"""The commands for one series. Each command's docstring is its help text."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from armacheck.arima import ARIMA
from armacheck.mle.base_fit import record_of
from armacheck.models.data import describe
from armacheck.support.basics import ModelError, check_count, check_level, making_lasting_objects, showing_progress

from .job import Job, with_job_options
from .options import Bounds, Holidays, Level, Report
from .output import (
    analysis_fields,
    check_fields,
    fit_fields,
    forecast_fields,
    forecast_summary,
    print_json,
    print_message,
    print_summary,
)

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.crosscheck import CrossCheck

app = typer.Typer(
    help="Fit ARIMA models by maximum likelihood, and check them against the posterior of the same likelihood.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

# The number of periods that are forecast unless --steps is given.
DEFAULT_STEPS = 12
# These findings mean that a better model may exist, so `check` suggests `analyze` when it meets one.
MISSPECIFICATION_CODES = {
    "autocorrelated_residuals",
    "boundary",
    "multimodal",
    "near_cancellation",
    "near_unit_root",
    "non_gaussian",
    "outliers",
    "singular_hessian",
    "underfitted",
}


@app.command()
@with_job_options
def analyze(
    job: Job,
    steps: Annotated[
        int | None,
        Option(help="The number of periods to forecast. Default: 12, or with --exog as many as FILE has values for."),
    ] = None,
    level: Level = 0.95,
    report: Report = None,
    outliers: Annotated[
        bool, Option(help="Whether to look for additive outliers, level shifts and temporary changes.")
    ] = True,
    calendar: Annotated[
        bool, Option(help="Whether to try weekday effects, Easter and a second seasonal cycle.")
    ] = True,
    intervention: Annotated[
        str | None,
        Option(help="The first date under a new law or treatment. Its change of level and of slope is estimated."),
    ] = None,
    holidays: Holidays = None,
    bounds: Bounds = "auto",
) -> None:
    """Choose a model, cross-check it, and forecast with intervals that allow for uncertainty in that choice."""
    _check_report_path(report, job)
    if steps is None:
        steps = _default_analysis_steps(job)
    check_count(steps, "--steps", 0)
    future_regressors = job.regressors_for_forecast(steps) if steps else None
    level = check_level(level)

    analysis = job.analyze(outliers, calendar, intervention, holidays, bounds)
    forecasts = analysis.forecast(steps, future_regressors, level) if steps else None
    with showing_progress("Sampling"):
        cross_check = analysis.check  # The posterior is sampled when this is first used.
    _write_report(report, analysis, steps=steps or None, exog=future_regressors, level=level)

    if job.as_json:
        fields = check_fields(cross_check) | analysis_fields(analysis) | {"seed": job.seed}
        if forecasts is not None:
            fields |= forecast_fields(forecasts, level)
        print_json(fields)
        return
    print_summary(analysis.summary())
    if forecasts is not None:
        print_summary(forecast_summary(f"A mixture of {len(analysis.candidates)} models", forecasts, level))


@app.command()
@with_job_options
def check(
    job: Job,
    report: Report = None,
    draws: Annotated[int, Option(help="The number of draws to keep from each chain.")] = 1000,
    chains: Annotated[int, Option(help="The number of chains.")] = 4,
    sampler: Annotated[
        str,
        Option(
            help="nuts is armacheck's own sampler, and the fastest. smc is PyMC's sequential Monte Carlo. pymc, "
            "nutpie, numpyro and blackjax are the NUTS samplers of pm.sample; the last two need the extra jax."
        ),
    ] = "nuts",
) -> None:
    """Fit a model, sample its posterior, and say whether its maximum-likelihood estimates can be reported as usual."""
    _check_report_path(report, job)
    fitted = job.fit()
    with showing_progress("Sampling"):
        with making_lasting_objects():
            from armacheck.analyses.crosscheck import cross_check
            from armacheck.posterior.samplers import sampling_once

        sampler_name: Any = sampler  # The library checks the name.
        with sampling_once():
            posterior = ARIMA.from_fit(fitted).sample(draws, chains, job.seed, sampler=sampler_name)
        result = cross_check(fitted, posterior)
    _write_report(report, result, exog=job.future_regressors)

    if job.as_json:
        print_json(check_fields(result) | {"seed": job.seed})
    else:
        print_summary(result.summary())

    may_be_misspecified = any(finding.code in MISSPECIFICATION_CODES for finding in result.findings)
    if job.order is None and may_be_misspecified:
        print_message(
            "`armacheck analyze` acts on such findings: it also chooses the transform, the outliers and the calendar.",
            style="",
        )


@app.command()
@with_job_options
def fit(job: Job) -> None:
    """Fit a model by maximum likelihood."""
    fitted = job.fit()
    if job.as_json:
        print_json(fit_fields(fitted))
    else:
        print_summary(fitted.summary())


@app.command()
@with_job_options
def select(
    job: Job,
    max_p: Annotated[int, Option(help="The largest AR order to try.")] = 3,
    max_q: Annotated[int, Option(help="The largest MA order to try.")] = 3,
    d: Annotated[int | None, Option("--d", help="The number of differences. Default: chosen by KPSS tests.")] = None,
    criterion: Annotated[str, Option(help="The information criterion to minimise: aicc, aic or bic.")] = "aicc",
) -> None:
    """Choose the orders, and show the models that were compared."""
    selection = job.select(max_p=max_p, max_q=max_q, d=d, criterion=criterion)
    if job.as_json:
        print_json(fit_fields(selection.best) | {"table": selection.table.to_dict("records")})
    else:
        print_summary(selection.summary())
        print_summary(selection.best.summary())


@app.command()
@with_job_options
def forecast(
    job: Job,
    steps: Annotated[int, Option(help="The number of periods to forecast.")] = DEFAULT_STEPS,
    level: Level = 0.95,
) -> None:
    """Fit a model, and forecast with intervals.

    With --exog, put the regressors' future values in rows at the end of FILE, and leave the series empty there.
    """
    future_regressors = job.regressors_for_forecast(steps)
    fitted = job.fit()
    forecasts = fitted.forecast(steps, future_regressors, level)
    if job.as_json:
        print_json(fit_fields(fitted) | forecast_fields(forecasts, level))
    else:
        title = describe(record_of(fitted).design)
        summary = forecast_summary(title, forecasts, level)
        print_summary(replace(summary, findings=fitted.findings))


def _default_analysis_steps(job: Job) -> int:
    """Return the number of periods that `analyze` forecasts by default. With regressors, their future values decide."""
    if not job.exog:
        return DEFAULT_STEPS
    future_regressors = job.future_regressors
    return 0 if future_regressors is None else len(future_regressors)


def _check_report_path(path: Path | None, job: Job) -> None:
    """Refuse an unusable --report before any time is spent on fitting."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise ModelError(f"--report {path} must name a file in a folder that exists.")
    if job.file and path.resolve() == job.file.resolve():
        raise ModelError("--report names the data file, which it would overwrite. Choose another name.")


def _write_report(path: Path | None, result: "Analysis | CrossCheck", **forecast_options: Any) -> None:
    """Write the HTML report, if the user asked for one. Further keyword arguments are passed to `to_html`."""
    if path is None:
        return
    with showing_progress("Drawing the report"):
        import matplotlib

        matplotlib.use("agg")  # This back end needs no display.
        command = shlex.join(["armacheck", *sys.argv[1:]])
        result.to_html(path, command=command, **forecast_options)
    print_message(f"Wrote {path}.")
