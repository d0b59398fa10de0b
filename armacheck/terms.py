"""Regressors that the library builds: interventions, trends, seasons, calendar effects and transfer functions.

Pass them to a model as a list, such as `terms=[terms.step(1899), terms.trend()]`. All but `transfer` depend only on
time, so a forecast needs no future values of them.

The interventions `pulse`, `step` and `decay` are the additive outlier, the level shift and the temporary change of the
literature on outliers, and `ramp` is a change of slope. Their time, `at`, is a date such as "1951-05", a year, or
another label of the series' index. An integer that is neither a year nor a label of the series is a position, counted
from 0. `at` is looked up when the model is built, which raises `DataError` if the series has no such time.
"""

from numbers import Real
from typing import Any, Literal

import numpy as np

from armacheck.models.process import MAX_LAG, MAX_REGRESSORS
from armacheck.models.terms import DEFAULT_DECAY_RATE, Term, as_time
from armacheck.support.basics import ModelError, check_count
from armacheck.support.dates import public_holidays

__all__ = [
    "decay",
    "easter",
    "fourier",
    "holidays",
    "pulse",
    "ramp",
    "seasons",
    "step",
    "transfer",
    "trend",
    "weekdays",
]

# The longest run of days before Easter that `easter` accepts.
MAX_EASTER_DAYS = 60
# The most days before each public holiday that `holidays` gives coefficients.
MAX_DAYS_BEFORE_HOLIDAY = 7


def pulse(at: Any, name: str | None = None) -> Term:
    """Make the regressor of an additive outlier: 1 at one time, and 0 at all others.

    Args:
        at: The time of the outlier, as a date, a year, a label of the series' index, or a position from 0.
        name: The name of its coefficient. None gives a name such as "pulse_1913".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `at` is not a date, text or an integer, or `name` is not text.
    """
    return Term("pulse", as_time(at, "at"), name=_check_name(name))


def step(at: Any, name: str | None = None, *, rate: float | Literal["mle"] | None = None) -> Term:
    """Make the regressor of a level shift: 0 before a time, and 1 from then on.

    With a rate, the shift is gradual: 1, 1 + rate, 1 + rate + rate², and so on. Its coefficient is then the effect in
    the first row, and the final effect is that coefficient divided by 1 − rate.

    Args:
        at: The first time at the new level, as a date, a year, a label of the series' index, or a position from 0.
        name: The name of its coefficient. None gives a name such as "step_1899".
        rate: The ratio of each row's further change to the one before, strictly between −1 and 1. "mle" estimates it,
            as a parameter with a name such as "step_1899_rate". None gives an abrupt shift.

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `rate` is out of range, `at` is not a date, text or an integer, or `name` is not text.

    Examples:
        The flow of the Nile dropped in 1899.

        >>> nile = ac.datasets.load("nile")
        >>> fit = ac.ARIMA(nile, order=(0, 0, 0), terms=[ac.terms.step(1899)]).fit()
        >>> round(fit.params["step_1899"])
        -248
    """
    checked_rate = None if rate is None else _check_rate(rate)
    return Term("step", as_time(at, "at"), rate=checked_rate, name=_check_name(name))


def ramp(at: Any, name: str | None = None) -> Term:
    """Make the regressor of a change of slope: 0 before a time, and then 1, 2, 3, and so on.

    Args:
        at: The first time on the new slope, as a date, a year, a label of the series' index, or a position from 0.
        name: The name of its coefficient. None gives a name such as "ramp_2014_01".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `at` is not a date, text or an integer, or `name` is not text.
    """
    return Term("ramp", as_time(at, "at"), name=_check_name(name))


def decay(at: Any, rate: float | Literal["mle"] = DEFAULT_DECAY_RATE, name: str | None = None) -> Term:
    """Make the regressor of a temporary change: 0 before a time, and then 1, rate, rate², and so on.

    Args:
        at: The time of the change, as a date, a year, a label of the series' index, or a position from 0.
        rate: The share of the effect that remains after each step, strictly between −1 and 1. Under a negative
            rate, the effect changes its sign at each step. "mle" estimates it, as a parameter with a name such as
            "decay_1913_rate".
        name: The name of its coefficient. None gives a name such as "decay_1913".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `rate` is out of range, `at` is not a date, text or an integer, or `name` is not text.
    """
    return Term("decay", as_time(at, "at"), rate=_check_rate(rate), name=_check_name(name))


def transfer(
    column: str,
    delay: int = 0,
    lags: int = 0,
    rate: float | Literal["mle"] | None = None,
    name: str | None = None,
    *,
    before: float | None = None,
) -> Term:
    """Make a transfer function, through which a column of `exog` acts with a delay and over several rows.

    With L the lag operator and x the column, the term is

        (w₀ + w₁ L + … + w_lags L^lags) L^delay / (1 − rate · L) x.

    It takes the place of the column's plain slope. A lasting rise of 1 in x changes the series in the end by the sum of
    the w, divided by 1 − rate. See Box and Jenkins, Time Series Analysis, part 3, whose w₁, w₂, … have the other sign.

    Args:
        column: The name of the column of `exog`. Columns without names are called "x1", "x2", and so on.
        delay: The number of rows before a change in x has any effect.
        lags: The number of further lags that have a coefficient of their own.
        rate: The share of the effect that is carried over to the next row, strictly between −1 and 1. "mle" estimates
            it, as a parameter with a name such as "gas_rate". With None, the effect ends at the last lag.
        name: The start of the parameters' names. None takes the column's, for names such as "gas_lag3".
        before: The value that x had before its first row. None takes 0, unless the jump from 0 to the first value would
            be larger than any change of x in the sample. It then takes the first value.

    Returns:
        A term for the `terms` argument of a model, with lags + 1 coefficients.

    Raises:
        ModelError: `column` or `name` is not text, or another argument is out of range.

    Examples:
        >>> ac.terms.transfer("gas", delay=3, lags=2, rate="mle").names
        ('gas_lag3', 'gas_lag4', 'gas_lag5')
    """
    if not (isinstance(column, str) and column):
        raise ModelError(f"column must be the name of a column of exog, such as 'price' or 'x1', not {column!r}.")
    if before is not None and not (isinstance(before, Real) and np.isfinite(float(before))):
        raise ModelError(f"before must be a finite number, not {before!r}.")
    return Term(
        "transfer",
        column=column,
        delay=check_count(delay, "delay", 0, MAX_LAG),
        lags=check_count(lags, "lags", 0, MAX_REGRESSORS - 1),
        rate=None if rate is None else _check_rate(rate),
        name=_check_name(name),
        before=None if before is None else float(before),
    )


def trend(name: str | None = None) -> Term:
    """Make the regressor of a linear trend: 1, 2, 3, and so on.

    In a model with one difference, its coefficient is the drift.

    Args:
        name: The name of its coefficient. None gives "trend".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `name` is not text.
    """
    return Term("trend", name=_check_name(name))


def seasons(period: int, name: str | None = None) -> Term:
    """Make seasonal dummy variables, one for each season but the first.

    The first season is the baseline. It is January, the first quarter, Monday or midnight if the series has dates that
    match the period, and otherwise the season of the first row.

    Args:
        period: The number of seasons in a cycle, from 2 to 200.
        name: The prefix of the coefficients' names. None gives "season_2", "season_3", and so on.

    Returns:
        A term for the `terms` argument of a model, with period − 1 coefficients.

    Raises:
        ModelError: `period` is not a whole number in that range, or `name` is not text.
    """
    period = check_count(period, "period", 2, MAX_REGRESSORS)
    return Term("seasons", period=period, name=_check_name(name))


def fourier(period: float, pairs: int = 1, name: str | None = None) -> Term:
    """Make a smooth seasonal pattern from pairs of sines and cosines.

    The regressors are sin(2πkt / period) and cos(2πkt / period) for k = 1, …, pairs, with t = 1 in the first row.
    If k is exactly half the period, the sine is always zero and is left out.

    Args:
        period: The length of the cycle in rows, at least 2. It need not be a whole number: a year of weeks is 52.18.
        pairs: The number of harmonics, at most half the period and at most 100. More pairs allow a sharper pattern.
        name: The prefix of the coefficients' names. None gives names such as "fourier_12_sin1" and "fourier_12_cos1".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `period` or `pairs` is out of range, or `name` is not text.
    """
    if not (isinstance(period, Real) and 2 <= float(period) < np.inf):
        raise ModelError(f"period must be a number of rows, 2 or more, not {period!r}.")
    max_pairs = min(int(period // 2), MAX_REGRESSORS // 2)
    pairs = check_count(pairs, "pairs", most=max_pairs)

    # A whole period is stored as an integer, so that 12 and 12.0 print and save alike.
    stored_period = int(period) if period % 1 == 0 else float(period)
    return Term("fourier", period=stored_period, pairs=pairs, name=_check_name(name))


def weekdays(name: str | None = None) -> Term:
    """Make the regressor of a trading-day effect, for a series with dates.

    Its value is the number of Mondays to Fridays in the period that a row covers, such as a month, minus 2.5 times the
    number of Saturdays and Sundays. It is therefore 0 for any whole number of weeks.

    Args:
        name: The name of its coefficient. None gives "weekdays".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `name` is not text.
    """
    return Term("weekdays", name=_check_name(name))


def easter(days: int = 1, name: str | None = None) -> Term:
    """Make the regressor of an Easter effect, for a series with dates.

    The effect lasts for some days before Western Easter Sunday. The regressor is the share of those days that fall in
    the period that a row covers, such as a month.

    Args:
        days: The number of days that the effect lasts, from 1 to 60.
        name: The name of its coefficient. None gives "easter".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: `days` is not a whole number in that range, or `name` is not text.
    """
    days = check_count(days, "days", most=MAX_EASTER_DAYS)
    return Term("easter", days=days, name=_check_name(name))


def holidays(region: str, days: int = 0, name: str | None = None) -> Term:
    """Make a regressor for each public holiday of a country or a region, for a series with dates.

    Each regressor is the number of that holiday's days in the period that a row covers, so it is 0 or 1 in daily and
    hourly data. A day off in place of a holiday that fell on a weekend counts as that holiday too. The days come from
    the package `holidays`, which also knows their future.

    A holiday gets a coefficient only if it falls in a row that has a value. If two always have the same number of
    days in every row, the first in the alphabet gets the effect of both. The term is meant for hours, days and weeks.
    In monthly data most holidays cannot be told from the season.

    Args:
        region: The ISO 3166 code of a country, such as "GB", or of a part of one, such as "GB-SCT" or "US-CA". A
            country has only the holidays that all its parts share.
        days: The number of days before each holiday that get coefficients too, from 0 to 7. Christmas Eve's is then
            "holiday_christmas_day_minus_1". A day that is a holiday itself, or is nearer to another, counts only there.
        name: The prefix of the coefficients' names. None gives names such as "holiday_christmas_day".

    Returns:
        A term for the `terms` argument of a model.

    Raises:
        ModelError: The region is unknown, `days` is not a whole number in that range, or `name` is not text.

    Examples:
        >>> ac.terms.holidays("GB").names[:2]
        ('holiday_boxing_day', 'holiday_christmas_day')
    """
    if not isinstance(region, str):
        raise ModelError(f"The holidays' region must be a code such as 'GB' or 'US-CA', not {region!r}.")
    code = region.strip().upper()
    public_holidays(code)  # This refuses an unknown region now, and not when a model is built.
    days = check_count(days, "days", least=0, most=MAX_DAYS_BEFORE_HOLIDAY)
    return Term("holidays", region=code, days=days or None, name=_check_name(name))


def _check_rate(rate: Any) -> float | Literal["mle"]:
    """Return a user's rate, after checking that it is "mle" or gives an effect that settles down."""
    if isinstance(rate, str) and rate == "mle":
        return "mle"
    if isinstance(rate, Real) and -1 < float(rate) < 1:
        return float(rate)
    raise ModelError(
        f"rate must be between -1 and 1, or 'mle', not {rate!r}. At 1, a decay is a step, and a step is a ramp."
    )


def _check_name(name: Any) -> str | None:
    """Return a user's name for a term, after checking that it is None or non-empty text."""
    if name is None or (isinstance(name, str) and name):
        return name
    raise ModelError(f"name must be text, not {name!r}.")
