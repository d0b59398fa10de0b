"""What an analysis is given: the series, and the options that the user has set."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from armacheck.mle.checks import Searched
from armacheck.models.data import Observations
from armacheck.models.terms import shortest_label
from armacheck.support.basics import Vector
from armacheck.support.dates import usual_period

from .bounds import Bounds, bounds_for, require_within_bounds
from .zeros import rows_before_launch, shift_for_logs, without_rows

# A series changes rarely if more than this share of its values repeat the one before.
MIN_REPEATED_SHARE = 2 / 3
# Neighbouring values that differ by less than this share of their size count as equal.
RELATIVE_TOLERANCE = 1e-11
# Counts are small if their median is at most this. Rounding the forecasts of larger ones would change little.
MAX_MEDIAN_OF_SMALL_COUNTS = 10
# The longer cycle that usually goes with each of these periods: the year for days, and the week for parts of a day.
USUAL_LONGER_PERIODS: dict[float, float] = {7: 365.25, 24: 168, 48: 336, 96: 672}


@dataclass(frozen=True)
class AnalysisOptions:
    """The arguments of `analyze`, after they have been checked.

    The fields are saved in users' files under these names.

    Attributes:
        period: The number of rows in a seasonal cycle, which may be fractional. Below 2 there is no season.
        order: The user's (p, d, q), or None to choose them.
        seasonal_order: The user's (P, D, Q, s), or None to choose them.
        boxcox: "auto" to choose between logs and no transform, "mle" to estimate the Box-Cox power, a number to fix
            it, or None for no transform.
        find_outliers: Whether to search for outliers.
        find_calendar_effects: Whether to try the effects of weekdays, of Easter and of the usual longer cycle.
        seed: The seed of all random draws.
        longer_periods: The longer cycles that the user gave, such as the week of 168 hours, from the shortest up.
        holidays: The code of the region whose public holidays are tried, or None.
        bounds: The user's bounds, or "auto" to keep a series that was never negative from becoming so.
    """

    period: float
    order: tuple[int, int, int] | None
    seasonal_order: tuple[int, int, int, int] | None
    boxcox: float | Literal["auto", "mle"] | None
    find_outliers: bool
    find_calendar_effects: bool
    seed: int
    longer_periods: tuple[float, ...] = ()
    holidays: str | None = None
    bounds: Bounds | Literal["auto"] = "auto"

    @property
    def seasonal_lag(self) -> int:
        """The lag s of a seasonal difference or polynomial. It is 0 unless the period is a whole number above 1."""
        return int(self.period) if self.period > 1 and self.period % 1 == 0 else 0

    @property
    def searched(self) -> Searched:
        """What these options leave to the analysis."""
        return Searched(orders=self.order is None, outliers=self.find_outliers, transform=self.boxcox == "auto")


@dataclass(frozen=True, eq=False)
class Problem:
    """A series to analyse, with the facts about it that several steps need.

    Attributes:
        observations: The series, with the user's regressors and terms.
        options: What the user has set.
        shift: What is added to the series before a Box-Cox transform.
        launch_rows: The rows of the zeros before a launch, which `observations` has as missing values.
        fixed: The regression coefficients and rates that every model takes as known, by name.
    """

    observations: Observations
    options: AnalysisOptions
    shift: float = 0.0
    launch_rows: tuple[int, ...] = ()
    fixed: Mapping[str, float] = field(default_factory=dict)
    _row_labels: dict[int, str | int] = field(default_factory=dict, init=False)

    @cached_property
    def observed_values(self) -> Vector:
        """The values that are not missing."""
        values = self.observations.values
        return values[~np.isnan(values)]

    @property
    def n_observed(self) -> int:
        """The number of values that are not missing."""
        return self.observed_values.size

    @cached_property
    def changes(self) -> Vector:
        """The difference between each observed value and the one before it, wherever the two are not equal."""
        values = self.observed_values
        is_repeat = np.isclose(values[1:], values[:-1], rtol=RELATIVE_TOLERANCE, atol=0)
        return np.diff(values)[~is_repeat]

    @property
    def changes_rarely(self) -> bool:
        """Whether most values repeat the one before, as those of a list price or of sparse counts do."""
        return self.changes.size < (1 - MIN_REPEATED_SHARE) * (self.n_observed - 1)

    @cached_property
    def usual_value(self) -> float | None:
        """The value that the series has in most rows and returns to after leaving it, or None if there is none."""
        values = self.observed_values
        median = float(np.median(values))
        rows_at_median = np.flatnonzero(np.isclose(values, median, rtol=RELATIVE_TOLERANCE, atol=0))
        returns = bool((np.diff(rows_at_median) > 1).any())
        return median if returns and 2 * rows_at_median.size > values.size else None

    @property
    def has_small_counts(self) -> bool:
        """Whether the values are whole numbers from zero up, and most of them are small."""
        values = self.observed_values
        are_counts = values.min() >= 0 and not (values % 1).any()
        return bool(are_counts and np.median(values) <= MAX_MEDIAN_OF_SMALL_COUNTS)

    @property
    def has_every_season(self) -> bool:
        """Whether each season of the `seasonal_lag` has a value. A seasonal difference cannot forecast one without."""
        lag = self.options.seasonal_lag
        observed_rows = np.flatnonzero(~np.isnan(self.observations.values))
        return np.unique(observed_rows % lag).size == lag

    @cached_property
    def longer_periods(self) -> tuple[float, ...]:
        """The user's longer cycles, or else the one that usually goes with the dates or with the period, if any."""
        options = self.options
        if options.longer_periods or not options.find_calendar_effects:
            return options.longer_periods
        period_of_dates = usual_period(self.observations.index)
        usual = USUAL_LONGER_PERIODS.get(period_of_dates if period_of_dates > 1 else options.period, 0)
        return (usual,) if usual > options.period else ()

    @cached_property
    def bounds(self) -> Bounds:
        """The bounds of the forecasts."""
        return bounds_for(self.observations, self.options.bounds)

    def row_label(self, row: int) -> str | int:
        """Return a row's date or label, as a term's `at` spells it. Spelling dates is slow, so the result is kept."""
        if row not in self._row_labels:
            self._row_labels[row] = shortest_label(self.observations.index, row)
        return self._row_labels[row]


def prepare_problem(observations: Observations, options: AnalysisOptions) -> Problem:
    """Leave out any zeros before a launch, and choose the shift if the transform is to be chosen too.

    Raises:
        DataError: A value lies outside the user's bounds.
    """
    require_within_bounds(observations, options.bounds)
    launch_rows = rows_before_launch(observations)
    launched = without_rows(observations, launch_rows)
    shift = shift_for_logs(launched.values) if options.boxcox == "auto" else 0.0
    return Problem(launched, options, shift, tuple(launch_rows.tolist()))
