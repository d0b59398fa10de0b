"""Writing the report: one HTML file that holds its own images and styles, and so works offline."""

import os
import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import jinja2
import pandas as pd

from armacheck.analyses.check import Judgement
from armacheck.analyses.effects import IMPACT_ASSUMPTION, Effects, describe_impact, describe_method, effect_cells
from armacheck.analyses.figures import Fan, drawing_off_screen
from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.display import interval, number, probability
from armacheck.models.data import describe, model_source
from armacheck.posterior.external import describe_sampler, is_mismatched
from armacheck.posterior.result import Posterior, draws_of, groups_of
from armacheck.support.basics import DataError
from armacheck.support.files import atomic_write

from .pictures import draw_pictures, impact_picture

# The report lists the versions of these packages, since its numbers may depend on them.
REPORTED_PACKAGES = ("armacheck", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "pandas")
# The label of each row of `Fit.diagnostics`, which states the test's null hypothesis.
RESIDUAL_TEST_LABELS = {
    "ljung_box": "Ljung-Box: no autocorrelation",
    "jarque_bera": "Jarque-Bera: normal",
    "heteroskedasticity": "Constant variance",
    "arch": "No ARCH",
}


@dataclass(frozen=True, eq=False)
class AnalysisContent:
    """What the report of an automatic analysis shows in addition to the cross-check of the chosen model.

    Attributes:
        decisions: The steps by which the model was chosen, as in `Analysis.decisions`.
        outliers: The outliers that were found, as in `Analysis.outliers`.
        candidates: The models that the forecasts average over, with their weights, as in `Analysis.candidates`.
        code: Python that fits the chosen model.
        criterion_note: The text that explains the criterion by which the models were compared.
        caveat: The text that says which intervals allow for the choice of the model.
        fan: The forecasts of the mixture of models, with the level to draw.
        effects: The user's coefficients and the impact of their events, averaged over models.
    """

    decisions: pd.DataFrame
    outliers: pd.DataFrame
    candidates: pd.DataFrame
    code: str
    criterion_note: str
    caveat: str
    fan: Fan
    effects: Effects


def write_report(
    fit: BaseFit,
    posterior: Posterior,
    judgement: Judgement,
    path: str | os.PathLike[str],
    steps: int | None,
    exog: Any,
    command: str | None,
    analysis: AnalysisContent | None = None,
) -> None:
    """Write the report of a cross-check, or of an automatic analysis.

    Args:
        fit: The fit that was checked.
        posterior: The posterior that it was checked against.
        judgement: The outcome of the cross-check.
        path: The file to write.
        steps: The number of steps to forecast, or None for the default.
        exog: The regressors' future values, or None.
        command: The command that reproduces the result, or None to show the equivalent Python.
        analysis: The further content of an automatic analysis, or None for a plain cross-check.
    """
    record = record_of(fit)
    observations = record.design.observations
    n_chains, n_draws, _ = draws_of(posterior).chains.shape
    residual_tests = _residual_tests(fit)
    has_wrong_draws = is_mismatched(groups_of(posterior).attrs)
    if analysis is None:
        fan = Fan("forecast", fit.forecast) if has_wrong_draws else Fan("posterior", posterior.forecast)
        n_outliers = None
    else:
        fan = analysis.fan
        n_outliers = len(analysis.outliers)

    # The file is opened first, so that a bad path fails before the slow drawing.
    with atomic_write(path) as temporary_path, drawing_off_screen():
        pictures = draw_pictures(
            fit, posterior, judgement.table, fan=fan, steps=steps, exog=exog, n_outliers=n_outliers
        )
        page = _load_template().render(
            title=describe(record.design),
            data_note=observations.remarks,
            fit=fit,
            check=judgement,
            analysis=analysis,
            effects=None if analysis is None else _effects_section(analysis.effects),
            intervals=judgement.intervals.to_dict("index"),
            parameters=judgement.table.to_dict("index"),
            fixed=record.specification.fixed_values,
            residual_tests=residual_tests,
            orders=None if record.order_table is None else record.order_table.to_dict("records"),
            has_forecast=exog is not None or not observations.exog_names,
            has_wrong_draws=has_wrong_draws,
            sampling=groups_of(posterior).attrs | {"chains": n_chains, "draws": n_draws},
            sampler=describe_sampler(groups_of(posterior).attrs),
            command=command or _reproducing_code(posterior, judgement.estimator),
            versions=_versions(),
            pictures=pictures,
        )
        temporary_path.write_text(page, encoding="utf-8", errors="replace")


def _effects_section(effects: Effects) -> dict[str, Any] | None:
    """Return the content of the section on the user's effects, or None if the user gave no regressor."""
    if not effects.has_regressors:
        return None
    section: dict[str, Any] = {"rows": effect_cells(effects), "method": describe_method(effects), "impact": None}
    if effects.events:
        section["impact"] = describe_impact(effects)
        section["assumption"] = IMPACT_ASSUMPTION
        section["picture"] = impact_picture(effects)
    return section


def _load_template() -> jinja2.Template:
    """Load the page's template, with the functions that it uses to format numbers."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,  # The names of series and regressors are users' text, and must never be taken as HTML.
        undefined=jinja2.StrictUndefined,
    )
    environment.globals.update(number=number, interval=interval, probability=probability)
    return environment.get_template("report.html")


def _residual_tests(fit: BaseFit) -> dict[str, dict[str, float]]:
    """Return each residual test's statistic, degrees of freedom and p-value, under its label in the report."""
    try:
        table = fit.diagnostics(arch=True)
    except DataError:  # There are too few residuals, which the findings already say.
        return {}
    return dict(table.rename(index=RESIDUAL_TEST_LABELS).to_dict("index"))


def _versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that the results depend on."""
    package_versions = {name: metadata.version(name) for name in REPORTED_PACKAGES}
    return {"Python": platform.python_version()} | package_versions


def _reproducing_code(posterior: Posterior, estimator: str) -> str:
    """Return Python that repeats the cross-check, given the user's own `y`, and any `priors` and `idata`."""
    settings = groups_of(posterior).attrs
    n_chains, n_draws, _ = draws_of(posterior).chains.shape
    has_user_priors = bool(settings["priors"])

    if settings.get("source") == "tree":
        method = "posterior_from"
        arguments = "idata"
    else:
        method = "sample"
        arguments = f"draws={n_draws}, chains={n_chains}, seed={settings['seed']}, sampler={settings['sampler']!r}"
    if has_user_priors:
        arguments += ", priors=priors"

    if estimator == "ML":
        fit_call = "fit()"
    elif has_user_priors:
        fit_call = "fit_map(priors)"
    else:
        fit_call = "fit_map()"

    model = model_source(draws_of(posterior).design)
    return f"model = {model}\nac.cross_check(model.{fit_call}, model.{method}({arguments}))"
