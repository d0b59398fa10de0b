"""From a raw series to a model that can be reported, in one call."""

from collections.abc import Iterable
from numbers import Real
from typing import TYPE_CHECKING, Any

from armacheck.models.data import as_observations, build_design
from armacheck.models.process import specify
from armacheck.models.terms import Term
from armacheck.support.basics import PROGRESS_DELAY, ModelError, check_seed, showing_progress
from armacheck.support.dates import usual_period, working_week
from armacheck.support.native import reusing_workspace

if TYPE_CHECKING:
    from armacheck.analyses.analysis import Analysis


def analyze(
    y: Any,
    exog: Any = None,
    period: float | None = None,
    *,
    order: Iterable[int] | None = None,
    seasonal_order: Iterable[int] | None = None,
    boxcox: float | str | None = "auto",
    terms: Iterable[Term] = (),
    outliers: bool = True,
    calendar: bool = True,
    seed: int = 1,
) -> "Analysis":
    """Choose the transform, the season, the calendar terms, the differencing, the outliers and the orders.

    What is given is kept, and the rest is chosen. The result is the same for the same `seed`.

    Args:
        y: The series, as `ARIMA` takes it. So are `exog`, `order`, `seasonal_order` and `terms`.
        period: The seasonal period, which may be fractional, or 1 for none. None: from the dates.
        boxcox: "auto" chooses between logs and no transform. Otherwise as in `ARIMA`.
        outliers: Whether to look for pulses, steps and decays.
        calendar: Whether to try weekdays and Easter, or a yearly or weekly cycle, where there are dates.

    Raises:
        DataError: The series is constant or deterministic, or cannot be used.
        ModelError: What is given is impossible.
    """
    from armacheck.analyses.analysis import Analysis
    from armacheck.analyses.cycle import Bench, Brief, choose
    from armacheck.analyses.mixture import mix

    observations, is_automatic = as_observations(y, exog, terms), isinstance(boxcox, str) and boxcox == "auto"
    given = specify(
        (0, 0, 0) if order is None else order,
        seasonal_order,
        False,
        observations.regressors,
        boxcox=None if is_automatic else boxcox,
    )
    build_design(given, observations)  # What the data cannot carry is refused here, in the words of `ARIMA`.
    period = check_period(period, given.period)
    dated = max(usual_period(observations.index), working_week(observations.index))
    brief = Brief(
        given.period or (dated if period is None else period),
        None if order is None else given.order,
        None if seasonal_order is None else given.seasonal_order,
        "auto" if is_automatic else given.boxcox,
        bool(outliers),
        bool(calendar),
        check_seed(seed),
    )
    with showing_progress("Analysing", delay=PROGRESS_DELAY) as report, reusing_workspace():
        choice = choose(bench := Bench(observations, brief, report))
        return Analysis(choice.fit, tuple(choice.decisions), len(choice.trial.form.events), mix(bench, choice))


def check_period(period: Any, seasonal_period: int) -> float | None:
    if period is not None and not (isinstance(period, Real) and 0 <= float(period) < 1e9 and not 1 < float(period) < 2):
        raise ModelError(f"period must be 1 for none, or a number of rows from 2 up, not {period!r}.")
    if seasonal_period and period not in (None, seasonal_period):
        raise ModelError(f"period is {period:g}, but seasonal_order has {seasonal_period}. Give only one.")
    return None if period is None else max(float(period), 1.0)
