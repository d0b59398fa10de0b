"""A cross-check as one HTML file that needs nothing else."""

import base64
import io
import os
import platform
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from itertools import combinations
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from armacheck.analyses.check import Judgement
from armacheck.analyses.figures import PANEL, WIDE, chains, estimates, residual_checks, series
from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.mle.display import interval, number, probability
from armacheck.models.data import describe, model_source
from armacheck.posterior.result import Posterior, draws_of
from armacheck.support.basics import DataError
from armacheck.support.files import atomic_write

MOST_PARAMETERS, MOST_PAIRS = 12, 6
SIZES = (WIDE, (PANEL[0], 3.2))
PACKAGES = ("armacheck", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy", "pandas")
TESTS = {
    "ljung_box": "Ljung-Box: no autocorrelation",
    "jarque_bera": "Jarque-Bera: normal",
    "heteroskedasticity": "Constant variance",
    "arch": "No ARCH",
}


@dataclass(frozen=True)
class Picture:
    description: str
    source: str


@dataclass(frozen=True, eq=False)
class Story:
    """What an analysis adds to its cross-check. `Analysis` describes the fields."""

    decisions: pd.DataFrame
    outliers: pd.DataFrame
    candidates: pd.DataFrame
    code: str
    score: str
    caveat: str
    forecast: Callable[[int, Any, float], pd.DataFrame]


def write_report(
    fit: BaseFit,
    posterior: Posterior,
    judgement: Judgement,
    path: str | os.PathLike[str],
    steps: int | None,
    exog: Any,
    command: str | None,
    story: Story | None = None,
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.globals.update(number=number, interval=interval, probability=probability)
    record = record_of(fit)
    try:
        diagnostics = fit.diagnostics(arch=True).rename(index=TESTS).to_dict("index")
    except DataError:  # Too few residuals, which is among the findings.
        diagnostics = {}
    with atomic_write(path) as draft, plt.ioff():
        page = environment.get_template("report.html").render(
            check=judgement,
            fit=fit,
            story=story,
            intervals=judgement.intervals.to_dict("index"),
            title=describe(record.design),
            note=record.design.observations.note,
            rows=judgement.table.to_dict("index"),
            fixed=record.specification.fixed_values,
            diagnostics=diagnostics,
            orders=None if record.order_table is None else record.order_table.to_dict("records"),
            has_forecast=exog is not None or not record.design.observations.exog_names,
            sampling=posterior.idata.attrs
            | dict(zip(("chains", "draws"), draws_of(posterior).chains.shape, strict=False)),
            command=command or _script(posterior, judgement.estimator),
            versions={"Python": platform.python_version()} | {name: metadata.version(name) for name in PACKAGES},
            pictures=_pictures(fit, posterior, judgement.table, steps, exog, story),
        )
        draft.write_text(page, encoding="utf-8", errors="replace")


def _picture(description: str, draw: Callable[..., Figure], *arguments: Any) -> Picture:
    figure, buffer = draw(*arguments), io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About glyphs that the font lacks; the page's own text has them.
            figure.savefig(buffer, format="png", dpi=170, facecolor="white")
    finally:
        plt.close(figure)
    return Picture(description, "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode())


def _pictures(
    fit: BaseFit, posterior: Posterior, table: pd.DataFrame, steps: int | None, exog: Any, story: Story | None
) -> dict[str, list[Picture]]:
    record = record_of(fit)
    free = table[record.specification.free]
    # A large model shows its most troubled parameters, and its most correlated pairs.
    names = [name for name in free.index if name in free["wald_mass"].nsmallest(MOST_PARAMETERS)]
    correlations = posterior.draws[names].corr().abs()
    pairs = sorted(combinations(names, 2), key=lambda pair: -correlations.loc[pair])[:MOST_PAIRS]
    by_chain = {"Trace": chains.trace, "Ranks": chains.rank, "Effective sample size": chains.ess}
    if len(draws_of(posterior).chains) == 1:
        del by_chain["Ranks"]
    overall = [("Posterior predictive check", chains.predictive, posterior)]
    overall += [("Energy", chains.energy, posterior)] * ("energy" in posterior.idata["sample_stats"])
    fan = ("mixture", story.forecast) if story else ("posterior", posterior.forecast)
    wanted: dict[str, list[Any]] = {
        "series": [
            ("The series and its outliers", series.outliers, record.design, story.outliers, size)
            for size in SIZES
            if story
        ],
        "forecast": [
            ("The series and its forecasts", series.forecast, record.design, fan, fit, steps, exog, size)
            for size in SIZES
        ],
        "posteriors": [(f"Posterior of {name}", estimates.marginal, fit, posterior, name) for name in names],
        "pairs": [
            (f"Draws of {first} and {second}", estimates.pair, fit, posterior, first, second) for first, second in pairs
        ],
        "roots": [("Inverse roots in the unit circle", estimates.roots, fit, posterior)]
        * bool(record.specification.coefficient_names),
        "residuals": [
            ("Residuals", residual_checks.residuals, fit),
            ("Their autocorrelations", residual_checks.acf, fit),
            ("Their quantiles", residual_checks.qq, fit),
        ],
        "overall": overall,
        "chains": [(f"{kind} of {name}", draw, posterior, name) for name in names for kind, draw in by_chain.items()],
    }
    return {section: [_picture(*each) for each in entries] for section, entries in wanted.items()}


def _script(posterior: Posterior, estimator: str) -> str:
    attributes, (chains, draws, _) = posterior.idata.attrs, draws_of(posterior).chains.shape
    sample = (
        f"draws={draws}, chains={chains}, seed={attributes['seed']}, sampler={attributes['sampler']!r}"
        + ", priors=priors" * bool(attributes["priors"])
    )
    fit = "fit()" if estimator == "ML" else "fit_map(priors)" if attributes["priors"] else "fit_map()"
    return f"model = {model_source(draws_of(posterior).design)}\nac.cross_check(model.{fit}, model.sample({sample}))"
