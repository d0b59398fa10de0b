"""`analyze`, which goes from a raw series to a model that can be reported, in one call.

This module checks the arguments. The decisions are made by `choose_model` in `analyses/automatic/choice.py`.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from armacheck.analysis_arguments import check_bounds, check_holidays, check_periods
from armacheck.models.data import Observations, as_observations, build_design
from armacheck.models.process import specify
from armacheck.models.terms import Term, as_time, check_terms, locate
from armacheck.support.basics import PROGRESS_DELAY, DataError, check_seed, keeping_warning_filters, showing_progress
from armacheck.support.dates import as_dates, usual_period, working_week

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis

# On each side of an intervention a line is fitted, and two values would fit it exactly.
MIN_VALUES_PER_SEGMENT = 3


@keeping_warning_filters
def analyze(
    y: Any,
    exog: Any = None,
    period: float | Iterable[float] | None = None,
    *,
    order: Iterable[int] | None = None,
    seasonal_order: Iterable[int] | None = None,
    boxcox: float | Literal["auto", "mle"] | None = "auto",
    terms: Iterable[Term] = (),
    outliers: bool = True,
    calendar: bool = True,
    seed: int = 1,
    intervention: Any = None,
    holidays: str | None = None,
    bounds: Iterable[float | None] | Literal["auto"] | None = "auto",
) -> "Analysis":
    """Choose the transform, the season, the calendar effects, the differencing, the outliers and the orders.

    Whatever you give is kept, and the rest is chosen by a modified BIC. The result holds one model to report, the
    reasons for each decision, and effects and forecasts that average over the plausible models. A run of zeros
    at the start, such as the time before a product's launch, is treated as missing.

    Args:
        y: The series, in any form that `ARIMA` takes.
        exog: Regressors for every model, with one row for each value of `y`.
        period: The seasonal period, which may be fractional; or several, such as (24, 168); or 1 for none. None
            reads it from the dates.
        order: The orders (p, d, q). None chooses them.
        seasonal_order: The seasonal orders and period (P, D, Q, s). None chooses how to treat the season.
        boxcox: "auto" chooses between no transform and logs, which for a series with zeros are those of y plus a
            small shift. Otherwise it is the Box-Cox power: 0 for logs, None for no transform, or "mle" to estimate it.
        terms: Regressors from `armacheck.terms` for every model, such as a known level shift.
        outliers: Whether to search for pulses (additive outliers), steps (level shifts) and decays (temporary
            changes).
        calendar: Whether to try calendar effects: weekdays and Easter for dated months and quarters, a yearly cycle
            for days, and a weekly cycle for hours. Any `holidays` or longer periods that you give are tried regardless.
        seed: The seed of all random draws. The same seed gives the same result.
        intervention: The first time under a new law, treatment or price, as a date, a year, a label or a position. It
            adds a trend, and a step and a ramp at that time, with the coefficients `trend`, `level_change` and
            `slope_change`. If your orders take two differences, they remove any trend, so none is added.
        holidays: A country or region, such as "GB" or "US-CA", whose public holidays are tried. It needs dates.
        bounds: The lowest and the highest value that the series can take, such as (0, 100) or (0, None). No forecast
            lies outside them. "auto" is (0, None) if the series has no negative value. None sets no bounds.

    Returns:
        An `Analysis`, with the chosen model in `fit`, the reasons in `decisions`, and the coefficients of your
        regressors in `effects`.

    Raises:
        DataError: The series is constant, deterministic, too short or outside `bounds`; it or its regressors cannot be
            used; the intervention is too near one of its ends; or it has no dates for `holidays`.
        ModelError: An argument is out of range, or `period` contradicts `seasonal_order`.

    Examples:
        >>> analysis = ac.analyze(ac.datasets.load("nile"))
        >>> analysis.fit.order
        (0, 0, 0)
        >>> step = analysis.outliers.iloc[0]
        >>> step["kind"], step["time"].year, round(step["size"])
        ('step', 1899, -248)
    """
    # These are imported here so that `import armacheck` does not load the samplers.
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.candidates import AnalysisOptions
    from armacheck.analyses.record import run_analysis

    if intervention is not None:
        differences = specify((0, 0, 0) if order is None else order, seasonal_order, constant=False).difference_lags
        terms = _with_intervention(check_terms(terms), as_observations(y), intervention, len(differences))
    observations = as_observations(y, exog, terms)
    chooses_transform = isinstance(boxcox, str) and boxcox == "auto"

    # Building the smallest model that the arguments allow checks them, with the same messages as `ARIMA`.
    given = specify(
        order=(0, 0, 0) if order is None else order,
        seasonal_order=seasonal_order,
        constant=False,
        regressors=observations.regressors,
        boxcox=None if chooses_transform else boxcox,
        rates=observations.rate_names,
    )
    build_design(given, observations)

    periods = check_periods(period, given.period)
    period_of_dates = max(usual_period(observations.index), working_week(observations.index))
    options = AnalysisOptions(
        period=given.period or min(periods, default=period_of_dates),
        order=None if order is None else given.order,
        seasonal_order=None if seasonal_order is None else given.seasonal_order,
        boxcox="auto" if chooses_transform else given.boxcox,
        find_outliers=bool(outliers),
        find_calendar_effects=bool(calendar),
        seed=check_seed(seed),
        longer_periods=periods[1:],
        holidays=check_holidays(holidays),
        bounds=check_bounds(bounds),
    )
    if options.holidays is not None and as_dates(observations.index) is None:
        raise DataError(
            "holidays needs dates, and y has none. Give it as a Series with a DatetimeIndex or PeriodIndex."
        )

    with showing_progress("Analysing", delay=PROGRESS_DELAY) as report_progress:
        return Analysis(run_analysis(observations, options, report_progress))


def _with_intervention(
    terms: tuple[Term, ...], observations: Observations, intervention: Any, n_differences: int
) -> list[Term]:
    """Add the terms of an interrupted time series: a trend, and a step and a ramp at that time.

    The trend is left out if `terms` has one, or if the orders that the user gave take two differences, which remove it.

    Raises:
        DataError: The time names no row, or has too few values before it or from it on.
    """
    at = as_time(intervention, "intervention")
    subject = f"The intervention at {at}"
    row = int(locate(observations.index, observations.anchor, at, subject)[0])

    is_observed = ~np.isnan(observations.values)
    counts = {"start": int(is_observed[:row].sum()), "end": int(is_observed[row:].sum())}
    for end, count in counts.items():
        if count < MIN_VALUES_PER_SEGMENT:
            side = "before it" if end == "start" else "from it on"
            raise DataError(
                f"{subject} is too near the {end} of the series. A level and a slope need at least "
                f"{MIN_VALUES_PER_SEGMENT} values {side}, and y has {count}. Check the date, or estimate a change of "
                f"level alone with terms.step({at!r}), which is --term step={at} on the command line."
            )

    has_trend = any(term.kind == "trend" for term in terms)
    trend = [] if has_trend or n_differences >= 2 else [Term("trend")]
    return [*terms, *trend, Term("step", at, name="level_change"), Term("ramp", at, name="slope_change")]
