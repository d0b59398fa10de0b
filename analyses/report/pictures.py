"""The report's figures: which ones it shows, and their conversion to images that are embedded in the page."""

import base64
import io
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

from armacheck.analyses.effects import Effects
from armacheck.analyses.figures import (
    PANEL_SIZE,
    WIDE_SIZE,
    Fan,
    chains,
    estimates,
    forecasts,
    impacts,
    residual_checks,
    series,
)
from armacheck.mle.base_fit import BaseFit, record_of
from armacheck.posterior.external import is_mismatched
from armacheck.posterior.result import Posterior, draws_of, groups_of
from armacheck.support.basics import ignoring_warnings

# To keep the report of a large model short, it draws at most this many parameters and pairs of parameters.
MAX_PARAMETERS = 12
MAX_PAIRS = 6

# The size in inches at which a full-width figure is drawn a second time, for a phone's screen.
NARROW_SIZE = (PANEL_SIZE[0], 3.2)
NARROW_IMPACT_SIZE = (PANEL_SIZE[0], 5.4)
DOTS_PER_INCH = 170


@dataclass(frozen=True)
class Picture:
    """An image in the report.

    Attributes:
        description: Its alternative text.
        source: The PNG image as a data URL.
    """

    description: str
    source: str


class ResponsivePicture(NamedTuple):
    """One figure at two sizes, of which the style sheet shows the one that suits the screen.

    Attributes:
        wide: The version for a computer's screen and for print.
        narrow: The version for a phone's screen.
    """

    wide: Picture
    narrow: Picture


@dataclass(frozen=True)
class Pictures:
    """All the images of a report, by section.

    Attributes:
        series: The series with its outliers. It is None unless the report is of an automatic analysis.
        forecast: The fan chart.
        posteriors: Each parameter's posterior.
        pairs: The draws of pairs of parameters.
        roots: The inverse roots. It is empty if the model has no AR or MA coefficients.
        residuals: The checks of the residuals.
        whole_posterior: The checks that concern all the parameters: the predictive check and the energy plot.
        chains: The checks of each parameter's chains.
    """

    series: ResponsivePicture | None
    forecast: ResponsivePicture
    posteriors: list[Picture]
    pairs: list[Picture]
    roots: list[Picture]
    residuals: list[Picture]
    whole_posterior: list[Picture]
    chains: list[Picture]


def draw_pictures(
    fit: BaseFit,
    posterior: Posterior,
    table: pd.DataFrame,
    *,
    fan: Fan,
    steps: int | None,
    exog: Any,
    n_outliers: int | None,
) -> Pictures:
    """Draw every figure of a report.

    Args:
        fit: The fit that was checked.
        posterior: The posterior that it was checked against.
        table: The cross-check's table of parameters.
        fan: The forecasts to shade in the fan chart.
        steps: The number of steps to forecast, or None for the default.
        exog: The regressors' future values, or None.
        n_outliers: The number of outliers that an automatic analysis found, or None for a plain cross-check.
    """
    names = _parameters_to_draw(fit, table)
    return Pictures(
        series=None if n_outliers is None else _series_picture(fit, n_outliers),
        forecast=_forecast_picture(fit, fan, steps, exog),
        posteriors=[_embed(f"Posterior of {name}", estimates.marginal(fit, posterior, name)) for name in names],
        pairs=_pair_pictures(fit, posterior, names),
        roots=_root_pictures(fit, posterior),
        residuals=[
            _embed("Residuals", residual_checks.residuals(fit)),
            _embed("Autocorrelations of the residuals", residual_checks.acf(fit)),
            _embed("Normal Q-Q plot of the residuals", residual_checks.qq(fit)),
        ],
        whole_posterior=_whole_posterior_pictures(posterior),
        chains=_chain_pictures(posterior, names),
    )


def impact_picture(effects: Effects) -> ResponsivePicture:
    """Draw the impact of the user's events, at both sizes."""
    description = "The series, what it would have been without the event, and the difference"
    return ResponsivePicture(
        wide=_embed(description, impacts.impact(effects)),
        narrow=_embed(description, impacts.impact(effects, size=NARROW_IMPACT_SIZE)),
    )


def _parameters_to_draw(fit: BaseFit, table: pd.DataFrame) -> list[str]:
    """List the free parameters in order. Of too many, keep those whose Wald intervals hold the fewest draws."""
    free_rows = table[record_of(fit).specification.free]
    worst = free_rows["wald_mass"].nsmallest(MAX_PARAMETERS).index
    return [name for name in free_rows.index if name in worst]


def _series_picture(fit: BaseFit, n_outliers: int) -> ResponsivePicture:
    """Draw the series with its outliers, at both sizes."""
    design = record_of(fit).design
    description = "The series and its outliers"
    return ResponsivePicture(
        wide=_embed(description, series.outliers(design, n_outliers, WIDE_SIZE)),
        narrow=_embed(description, series.outliers(design, n_outliers, NARROW_SIZE)),
    )


def _forecast_picture(fit: BaseFit, fan: Fan, steps: int | None, exog: Any) -> ResponsivePicture:
    """Draw the fan chart, at both sizes."""
    design = record_of(fit).design
    description = "The series and its forecasts"
    return ResponsivePicture(
        wide=_embed(description, forecasts.fan_chart(design, fan, fit, steps, exog, WIDE_SIZE)),
        narrow=_embed(description, forecasts.fan_chart(design, fan, fit, steps, exog, NARROW_SIZE)),
    )


def _pair_pictures(fit: BaseFit, posterior: Posterior, names: list[str]) -> list[Picture]:
    """Draw the pairs of these parameters whose draws are the most correlated, the strongest first."""
    correlations = posterior.draws[names].corr().abs()
    ranked_pairs = sorted(combinations(names, 2), key=lambda pair: -correlations.loc[pair])
    return [
        _embed(f"Draws of {first} and {second}", estimates.pair(fit, posterior, first, second))
        for first, second in ranked_pairs[:MAX_PAIRS]
    ]


def _root_pictures(fit: BaseFit, posterior: Posterior) -> list[Picture]:
    """Draw the inverse roots, if the model has any."""
    if not record_of(fit).specification.coefficient_names:
        return []
    return [_embed("Inverse roots in the unit circle", estimates.roots(fit, posterior))]


def _whole_posterior_pictures(posterior: Posterior) -> list[Picture]:
    """Draw the posterior predictive check, and the energy plot if the sampler recorded energies.

    Neither is drawn for draws that are not from the posterior, which may not even allow a series to be simulated.
    """
    if is_mismatched(groups_of(posterior).attrs):
        return []
    pictures = [_embed("Posterior predictive check", chains.predictive(posterior))]
    if "energy" in posterior.idata["sample_stats"]:
        pictures.append(_embed("Energy", chains.energy(posterior)))
    return pictures


def _chain_pictures(posterior: Posterior, names: list[str]) -> list[Picture]:
    """Draw each parameter's trace, its ranks if there are several chains, and its effective sample size."""
    n_chains = len(draws_of(posterior).chains)
    pictures = []
    for name in names:
        pictures.append(_embed(f"Trace of {name}", chains.trace(posterior, name)))
        if n_chains > 1:
            pictures.append(_embed(f"Ranks of {name}", chains.rank(posterior, name)))
        pictures.append(_embed(f"Effective sample size of {name}", chains.ess(posterior, name)))
    return pictures


def _embed(description: str, figure: Figure) -> Picture:
    """Convert a figure to a PNG image in a data URL, and close the figure."""
    png = io.BytesIO()
    try:
        with ignoring_warnings():
            # matplotlib warns if its font lacks a character of a user's name. The page's own text shows it correctly.
            figure.savefig(png, format="png", dpi=DOTS_PER_INCH, facecolor="white")
    finally:
        plt.close(figure)

    encoded = base64.b64encode(png.getvalue()).decode()
    return Picture(description, f"data:image/png;base64,{encoded}")
